"""Timing with a virtual cell on the emulated RP2040: python -m benchmarks.virtual_timing [SECONDS] [--board NAME]

It plays timing.py's rounds behind a charger and the protector, while a train of pulses runs, a capture records, the
product's inputs change, and the host polls flat out. Code in flash runs through a model of the cache.
"""

import argparse
import statistics
import sys
from collections import deque
from pathlib import Path
from unittest import mock

from benchmarks.table import Table
from benchmarks.timing import DELAY_ERROR_US, DELAYS_US, PHASE_STEP_S, ROUND_S, STIMULI, span_row
from chargebench.build.loader import inert, sources
from chargebench.client import Bench, Event
from chargebench.client.transport import TargetTransport
from chargebench.client.world import step_commands
from chargebench.errors import InputError
from chargebench.files import resources
from chargebench.scenarios.steps import Step
from chargebench.sim.rp2040.cores import cached_core
from chargebench.sim.rp2040.emulator import Emulator
from chargebench.sim.rp2040.image import find_image
from chargebench.sim.rp2040.probe import TIMER_EXCEPTION, TIMER_IRQ
from chargebench.sim.rp2040.target import RP2040Target
from chargebench.sim.scenario import make_scenario

WORST_US = 160
_BATCH = 2  # rounds whose steps the board holds at once
_LEAD_S = 1.0  # from handing those over to the first of them. A board with a stage takes over 0.2 s to queue them
_INPUT_US = 1370  # between two changes of the product's inputs
_RIPPLE = Step(0.0, {"vcc": 5.1}, length=577e-6, every=4.615e-3)
_STATES = {"termination": "done", "recharge": "cc"}  # the other stimuli are named after the protector's states


class Rig:
    """`ticks` has the times at which each tick was requested and returned, and `lamp_edges` those of STDBY."""

    def __init__(self, image: Path, board: str) -> None:
        with mock.patch.object(Emulator, "core", cached_core()):
            table = {"chip": "cst5356", "board": {"name": board}, "cell": {"virtual": True}}
            self.target = RP2040Target(make_scenario(table), image)
        self.world, self.bench, mcu = self.target.world, Bench(TargetTransport(self.target)), self.target.emulator.mcu
        self.ticks: list[tuple[float, float]] = []
        self.lamp_edges: list[float] = []
        self.events: list[Event] = []
        self._requests: deque[float] = deque(maxlen=1)
        self._set_interrupt, mcu.set_interrupt = mcu.set_interrupt, self._on_interrupt
        mcu.on_timer_return = lambda _misses, _clocks: self.ticks.append((self._requests[-1], self.target.us))
        self._requests.append(self.target.us)
        mcu.gpio[self.world.board.PIN_STDBY].add_listener(lambda *_: self.lamp_edges.append(self.target.us))

    def _on_interrupt(self, irq: int, level: bool) -> None:
        if irq == TIMER_IRQ and level and self.target.emulator.mcu.core.ipsr != TIMER_EXCEPTION:
            self._requests.append(self.target.us)
        self._set_interrupt(irq, level)

    def _change_an_input(self, count: int) -> list[tuple[str, object]]:
        self.world.set_input(count % 4, count % 8 < 4)
        self.world.agenda.add_call(self.world.us + _INPUT_US, lambda: self._change_an_input(count + 1))
        return []

    def start(self) -> float:
        """Returns the run's time 0 on the emulator's clock, from the board's own clock at the last tick."""
        bench = self.bench
        bench.configure("cst5356", protector="hx3080a", virtual_cell={"model": "fixed", "voltage": 3.7})
        bench.world.send([_RIPPLE])
        bench.capture.arm("volts > 19")
        bench.start()
        if self.world.board.INPUT_PINS:
            self._change_an_input(0)
        mcu, tick = self.target.emulator.mcu, inert(sources(bench.board))["engine.tick"]
        while mcu.core.ipsr:
            self.target.advance(self.target.us + 5)
        seconds, micros = (mcu.read_uint32(mcu.read_uint32(tick.ROOT) + 4 * n) for n in (tick.SECONDS, tick.MICROS))
        return float(self.ticks[-1][0] - seconds * 1e6 - micros)

    def poll_until(self, seconds: float) -> None:
        edge = 0
        while (status := self.bench.status()).t < seconds:
            self.bench.require_running(status)
            self.events += [event for event, _ in self.bench.new_measured_events(status)]
            self.bench.new_samples(status)
            if self.world.board.INPUT_PINS:
                edge = int(self.bench.query(f"DATA:EDG? {edge}").split(",")[0]) + 16
        self.events += self.bench.new_events()


def _play_rounds(rig: Rig, count: int) -> list[float]:
    """Returns the run's time at which each round began."""
    starts: list[float] = []
    while len(starts) < count:
        offsets = [n * ROUND_S + (len(starts) + n) * PHASE_STEP_S % 200e-6 for n in range(_BATCH)]
        for offset in offsets:
            steps = [Step(offset + at, keys) for row in STIMULI for at, keys in (row[1:3], row[3:5])]
            rig.bench.write_all([command for step in steps for command in step_commands(step)])
        zero = float(rig.bench.query(f"WORL:PLAY? {rig.bench.status().t + _LEAD_S:.3f}"))
        starts += [zero + offset for offset in offsets]
        rig.poll_until(zero + _BATCH * ROUND_S)
    return starts


def _delay_us(rig: Rig, zero_us: float, name: str, began_s: float, ends_s: float) -> float | None:
    """A charger's is timed at its lamp. A virtual protector has no pin, so its event's time stands for one."""
    if name in _STATES:
        times = [(us - zero_us) / 1e6 for us in rig.lamp_edges]
    else:
        times = [event.t for event in rig.events if event.state == name]
    return next(((t - began_s) * 1e6 for t in times if began_s < t < ends_s + 0.001), None)


def main(seconds: float, board: str) -> int:
    table = Table()
    try:
        rig = Rig(find_image(), board)
    except InputError as error:
        table.skip("timing with a virtual cell on the emulated RP2040", str(error))
        return table.finish()
    table.heading(f"{board} with a virtual cell: emulated with cache misses, {rig.target.image.name}")
    zero_us = rig.start()
    starts = _play_rounds(rig, max(1, round(seconds / ROUND_S)))
    own = rig.bench.tick_statistics()
    lengths = [returned - requested for requested, returned in rig.ticks if requested >= zero_us]
    table.figure("median tick", statistics.median(lengths), "µs")
    table.figure("worst tick", max(lengths), "µs", at_most=WORST_US)
    table.figure(f"overruns, of {len(lengths):,}, by the board's own count", own.overruns, at_most=0)
    table.figure("events lost", rig.bench.events_lost, at_most=0)
    for name, start, _, end, _, _ in STIMULI:
        if nominal := DELAYS_US.get(name):
            delays = [_delay_us(rig, zero_us, name, began + start, began + end) for began in starts]
            errors = [None if delay is None else delay - nominal for delay in delays]
            span_row(table, f"{name}, less its {nominal / 1000:g} ms", errors, -DELAY_ERROR_US, DELAY_ERROR_US)
    return table.finish()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seconds", type=float, nargs="?", default=20.0, help="emulated, of the rounds; default 20")
    parser.add_argument("--board", choices=resources.BOARDS, default="pico")
    given = parser.parse_args()
    sys.exit(main(given.seconds, given.board))
