"""A run on a virtual cell, on a board with a power stage: the stage plays the cell on BAT, and powers a product.

No real cell should be there. One may come, so the run goes on only while safety/cell_watch.py proves that none has.
"""

import time

import board

from chargefw import faults
from chargefw import signals as s
from chargefw.chips.figures import Refused
from chargefw.control import terminal
from chargefw.drive import outputs
from chargefw.engine import tick
from chargefw.engine.comparators import TIME_MASK
from chargefw.hardware import Hardware
from chargefw.runs.settings import Settings
from chargefw.runs.virtual import Virtual
from chargefw.safety import cell_watch, heat
from chargefw.virtual import power

_HELD = outputs.STAGE_ON | outputs.BLEED | outputs.PRELOAD  # on throughout, whatever the chips do
_LEAST_SUPPLY_V, _VCC_MARGIN = 4.4, 1.01  # both allow for the ADC's error
_OVERLOAD_MS = 500  # the run stops if BAT cannot be held up for most of this time
# The monitor's mean of BAT stops the run in three cycles over this. A cycle under it takes back half of one.
_HIGH_V, _MOST_HIGH_CYCLES = 4.43, 4
_LOGIC_HIGH_V = 3.2
_SETTLE_MS = 20  # for a cell's voltage, after its current has stopped
_FALLS = 4  # a capacitor goes on falling. A load can pull a cell down too, but not this many times in a row

_OVER, _UNDER = 1, -1
# The guards, which the tick tests. safety/hazards.py explains the columns. The levels are beyond the stage's overshoot
# and the ADC's error, but for the current's: that overshoots as a load steps, so its row must fill without a break.
_GUARDS = (
    # signal, side, limit, drain, fault
    (s.REAL_BAT, _OVER, 4.65, 64, faults.BAT_HIGH),
    (s.REAL_BAT, _UNDER, terminal.REVERSED_V, 64, faults.REAL_CELL),
    (s.REAL_CURRENT, _OVER, board.PLAY_LIMIT_A * 1.25, 0, faults.PASS_SHORT),
)
_FILL_US = 5000
# The charger does not look at its current until the product has been powered, and so draws its share.
_CURRENT_SIGNALS, _POWERED_MS = 1 << s.CURRENT | 1 << s.UNDER_BAND, 10


class Powered(Virtual):
    working_bytes = 12_000
    pins = outputs.SIGNALS | outputs.HEARTBEAT | outputs.OUT_ON | _HELD

    def __init__(self, hardware: Hardware, settings: Settings) -> None:
        super().__init__(hardware, settings)
        self.terminal, self.watch = terminal.Terminal(hardware), cell_watch.CellWatch()
        self.proved_us = 0  # when the watch last showed that there is no real cell
        self.shortcomings_ms = [-1, -1, -1]  # when each of Terminal.shortcomings() was first seen
        self._proved_short_ticks = 0  # the count of shortfalls at that proof
        self._overloaded_ms = self._high_cycles = 0
        self._is_plugged = False

    def monitor_is_fresh(self) -> bool:
        return True

    def start(self) -> None:
        self.check(self.settings)
        self.meters.calibrate(self.meters.calibration)  # drops the last run's trims
        if not self.terminal.empties():
            raise Refused(
                "a real cell, or the product's own charger, holds BAT up: disconnect it to play a virtual one"
            )
        supply_v = self.meters.average()[s.VCC] / 1e6
        if not _LEAST_SUPPLY_V < supply_v < board.VCC_MAX_V * _VCC_MARGIN:
            raise Refused("the board's own supply is %.1f V: give it 5.2 V to play a cell on BAT" % max(0, supply_v))
        super().start()
        self.hardware.stage.set_pins(_HELD, _HELD)
        time.sleep_ms(_POWERED_MS)
        self.table.freeze(0)

    def prepare(self) -> None:
        super().prepare()
        try:
            self.terminal.prepare()
        except OSError:
            raise faults.Fault(faults.MONITOR_SILENT)
        heat.check_pass(self.meters)

    def arm(self) -> None:
        super().arm()
        for n, (signal, side, limit, drain, fault) in enumerate(_GUARDS):
            self.tick.set_guard_fault(n, fault)
            put = self.table.above if side == _OVER else self.table.below
            put(tick.GUARDS, 1 << n, signal, limit * 1e6, None, _FILL_US, drain)
        self.table.freeze(_CURRENT_SIGNALS)
        self.hardware.stage.hold(_HELD)
        self.tick.power_bat(self.terminal.words)

    def show_resistance(self, ohm: float) -> None:
        self.terminal.set_cell_ohm(ohm)

    def poll(self) -> None:
        since_us = (self.tick.now_us - self.proved_us) & TIME_MASK
        if since_us > cell_watch.DEADLINE_US:
            self._give_up(faults.OVERLOAD if self.terminal.short_ticks > self._proved_short_ticks else faults.UNPROVEN)
        if since_us >= self.watch.due_us:
            if self.watch.take(self.terminal.read(), since_us):
                self.proved_us, self._proved_short_ticks = self.tick.now_us, self.terminal.short_ticks
            self.terminal.set_offset(self.watch.offset_v)
        self._show_supply()
        super().poll()

    def _show_supply(self) -> None:
        """A board with no switched supply has a PROG terminal, unused here, which tells the product of VCC instead."""
        dac, is_plugged = self.hardware.prog_dac, self.signals[s.VCC] >= power.PLUGGED_UV
        if dac and is_plugged != self._is_plugged:
            self._is_plugged = is_plugged
            dac.set(round(is_plugged * _LOGIC_HIGH_V / dac.volts_per_code))

    def cycle(self, elapsed_ms: int) -> None:
        super().cycle(elapsed_ms)
        heat.check_pass(self.meters)
        if self.terminal.supply_v > board.VCC_MAX_V * _VCC_MARGIN:
            raise faults.Fault(faults.VCC_HIGH)
        ticks = elapsed_ms * 1000 // tick.PERIOD_US
        is_overloaded = self.terminal.cycle(ticks) > ticks // 2
        self._note_shortcomings()
        self._overloaded_ms = self._overloaded_ms + elapsed_ms if is_overloaded else 0
        if self._overloaded_ms >= _OVERLOAD_MS:
            self._give_up(faults.OVERLOAD)
        self._high_cycles = max(0, self._high_cycles + (2 if self.meters.monitor_bat > _HIGH_V else -1))
        if self._high_cycles > _MOST_HIGH_CYCLES:
            raise faults.Fault(faults.BAT_HIGH)

    def finish(self) -> None:
        self._note_shortcomings()
        super().finish()

    def _note_shortcomings(self) -> None:
        for n, is_seen in enumerate(self.terminal.shortcomings()):
            if is_seen and self.shortcomings_ms[n] < 0:
                self.shortcomings_ms[n] = self.elapsed_ms

    def _give_up(self, fault: int) -> None:
        """Turns the stage off, and raises REAL_CELL if BAT then stays up, or else `fault`.

        OUT stays on meanwhile, so that a product's own charger is found too.
        """
        self.tick.allow_stage(False)
        self.hardware.stage.set_pins(outputs.STAGE_ON, 0)
        time.sleep_ms(_SETTLE_MS)
        for _ in range(_FALLS):
            before_v = self.terminal.read().bat
            time.sleep_ms(terminal.FALL_MS)
            if terminal.holds(before_v, self.terminal.read().bat):
                raise faults.Fault(faults.REAL_CELL)
        raise faults.Fault(fault)
