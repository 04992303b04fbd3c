"""Ticks one chip over given inputs. It and the tests beside it run under CPython and under MicroPython."""

import sys

from chargefw import signals as s
from chargefw.chips import built_in, charger
from chargefw.engine import comparators, machines

if sys.implementation.name == "micropython":
    from micropython import heap_lock, heap_unlock
else:
    heap_lock = heap_unlock = int

TICK_US = 200
_INPUTS = {"amps": (s.CURRENT, s.CELL_CURRENT), "vcc": (s.VCC,), "vm": (s.VM,), "volts": (s.BAT,), "fold": (s.FOLD,)}
_INPUTS["temp"] = (s.TEMP,)  # as a share of VCC
_LEVELS = {"ce": s.CE, "no_cell": s.NO_CELL, "hot": s.PROTECTOR_HOT, "cut": s.CUT, "die_hot": s.CHARGER_HOT}


def near(value, expected, tolerance):
    return abs(value - expected) <= tolerance


class Rig:
    """`volts` is BAT, and the protector's cell."""

    def __init__(self, name, corner="typ", start_us=0, **figures):
        self.chip, self.now = built_in(name), start_us
        self.signals = s.new_signals()
        self.table = comparators.Table(charger.ROWS, s.ZERO, early=TICK_US // 2)
        kind = machines.Charger if self.chip.kind == "charger" else machines.Protector
        self.machine = kind(self.chip, self.table, self.signals)
        self.group = self.machine.group
        self.machine.tune(self.chip.resolve(corner, figures))
        self.hold(0, vcc=5 if self.chip.cells == 1 else 13.5, volts=3.7 * self.chip.cells)
        self.table.words[comparators.CHANGED] = 1 << self.group

    def tick(self):
        words, signals, machine = self.table.words, self.signals, self.machine
        heap_lock()
        try:
            s.limit(signals)
            s.derive(signals)
            if comparators.scan(words, signals, self.now):
                words[comparators.CHANGED] = 0
                machine.decide(self.now)
                s.limit(signals)
        finally:
            heap_unlock()
        self.now = (self.now + TICK_US) & comparators.TIME_MASK

    def hold(self, milliseconds=1, **inputs):
        """Holds these inputs, and returns the state."""
        for name, value in inputs.items():
            for signal in _INPUTS.get(name) or (_LEVELS[name],):
                self.signals[signal] = round(value * 1e6) if name in _INPUTS else value
        if "fold" in inputs:  # as the main loop does
            self.table.words[comparators.CHANGED] = 1 << self.group
        self.signals[s.SENSE] = self.signals[s.BAT] - self.signals[s.VM]
        for _ in range(round(milliseconds * 1000 / TICK_US)):
            self.tick()
        return self.state if milliseconds else None

    def delay_ms(self, most_ms, **inputs):
        """How long after these inputs the status changes, or None."""
        before = self.machine.status
        self.hold(0, **inputs)
        for ticks in range(round(most_ms * 1000 / TICK_US) + 1):
            self.tick()
            if self.machine.status != before:
                return ticks * TICK_US / 1000
        return None

    @property
    def state(self):
        return machines.state_name(self.chip, self.machine.status)

    @property
    def pins(self):
        return tuple(level for _, level in machines.pins(self.chip, self.machine.status))

    @property
    def amps(self):
        return self.signals[s.LIMIT] / 1e6

    @property
    def thermal(self):
        return bool(self.machine.status & charger.THERMAL)
