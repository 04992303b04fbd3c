"""Timing on the emulated RP2040, measured from outside: python -m benchmarks.timing [SECONDS] [--board NAME]

A charger, and the protector if the board has one, run while the host polls flat out, which keeps the garbage
collector at work. Code in flash runs through a model of the cache.
"""

import argparse
import bisect
import itertools
import statistics
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from unittest import mock

from benchmarks.table import Table
from chargebench import boards
from chargebench.build import build_firmware
from chargebench.build.loader import inert, sources
from chargebench.client import Bench, TickStatistics
from chargebench.client.transport import TargetTransport
from chargebench.errors import InputError
from chargebench.files import resources
from chargebench.sim.rp2040.cores import cached_core
from chargebench.sim.rp2040.emulator import Emulator
from chargebench.sim.rp2040.image import find_image
from chargebench.sim.rp2040.probe import TickProbe, TickTimes
from chargebench.sim.rp2040.target import RP2040Target
from chargebench.sim.scenario import make_scenario

QUIET_US, WORST_US, DELAY_ERROR_US = 55, 150, 150
ROUND_S = 0.5
PHASE_STEP_S = 37e-6  # each round starts this much later against the tick
_SPARE_ROM_ADDRESS = 0x3FFC
_CHARGER = {"chip": "cst5356", "cell": {"model": "fixed", "voltage": 3.7}}
_BOTH = _CHARGER | {"protector": "hx3080a"}
_OWN_SETTINGS = {"tp4056": {"temp_r1": "6k2"}}  # so that TEMP is in use

# The bench's own charger holds a charge overcurrent until the cell is near float, so that step ends there.
# A round: name, start, what changes, end, what changes back, and the pin that must answer.
_Stimulus = tuple[str, float, dict[str, Any], float, dict[str, Any], str]
STIMULI: tuple[_Stimulus, ...] = (
    ("overcurrent1", 0.020, {"load": 10}, 0.030, {"load": 0}, "DISCHARGE_ON"),
    ("overcurrent2", 0.045, {"load": 13}, 0.050, {"load": 0}, "DISCHARGE_ON"),
    ("short", 0.065, {"load": 30}, 0.070, {"load": 0}, "SHORT_OK"),
    ("pulse", 0.085, {"load": 30}, 0.0851, {"load": 0}, "SHORT_OK"),
    ("charge_overcurrent", 0.100, {"load": -9}, 0.110, {"load": 0, "cell_voltage": 4.15}, "CHARGE_ON"),
    ("termination", 0.180, {"cell_voltage": 4.22}, 0.199, {}, "STDBY"),
    ("recharge", 0.200, {"cell_voltage": 4.0}, 0.210, {}, "STDBY"),
    ("overdischarge", 0.220, {"cell_voltage": 2.3}, 0.325, {"cell_voltage": 3.7}, "DISCHARGE_ON"),
    ("overcharge", 0.350, {"ce": False, "cell_voltage": 4.35}, 0.455, {"cell_voltage": 3.7, "ce": True}, "CHARGE_ON"),
)
_CHARGER_STIMULI: tuple[_Stimulus, ...] = (
    ("trickle", 0.020, {"cell_voltage": 2.5}, 0.040, {"cell_voltage": 3.7}, "CHRG"),
    ("shutdown", 0.060, {"ce": False}, 0.070, {"ce": True}, "CHRG"),
    ("sleep", 0.085, {"vcc": 0}, 0.100, {"vcc": 5}, "CHRG"),
    ("termination", 0.180, {"cell_voltage": 4.22}, 0.199, {}, "STDBY"),
    # The main loop's next turn after `done`, up to 0.2 s later, probes for a cell. The chip is blind meanwhile.
    ("recharge", 0.410, {"cell_voltage": 4.0}, 0.420, {}, "STDBY"),
    ("reverse", 0.430, {"cell": "reversed"}, 0.450, {"cell": "connected", "cell_voltage": 3.7}, "CHRG"),
)
DELAYS_US = {
    "termination": 1800,
    "recharge": 1800,
    "overcurrent2": 2000,
    "overcurrent1": 6000,
    "charge_overcurrent": 6000,
    "overdischarge": 100_000,
    "overcharge": 100_000,
}

_SOFT_TIMER = b"""
import time
from chargefw.engine import tick
ticker = app.hardware.tick
def poll(timer):
    ticker.words[%d] = time.ticks_us() & 0x1FFFFFFF  # or the first late tick would stop the run
    tick.run(timer)
ticker.timer.deinit()
ticker.timer.init(freq=5000, callback=poll, hard=False)
app.run()
"""


class Rig:
    """An emulated board with a logic analyser on its pins."""

    def __init__(
        self,
        image: Path,
        files: dict[str, bytes] | None = None,
        board: str = resources.DEFAULT_BOARD,
        chips: dict[str, str] | None = None,
    ) -> None:
        """`chips` may name another `chip` or `protector` than the usual."""
        self.board, self.protected = board, boards.has(board, boards.PROTECTOR)
        self.chips, self.stimuli = (_BOTH, STIMULI) if self.protected else (_CHARGER, _CHARGER_STIMULI)
        self.is_usual = not chips
        self.chips = self.chips | (chips or {})
        self.chips["set"] = _OWN_SETTINGS.get(str(self.chips["chip"]), {})
        with mock.patch.object(Emulator, "core", cached_core()):
            self.target = RP2040Target(make_scenario(self.chips | {"board": {"name": board}}), image, files)
        self.costs: list[tuple[float, int, float]] = []  # each tick's end, its misses, and its microseconds in flash
        self.target.emulator.mcu.on_timer_return = lambda misses, clocks: self.costs.append(
            (self.target.us, misses, clocks / 125)
        )
        self.world, self.bench = self.target.world, Bench(TargetTransport(self.target))
        self.probe = TickProbe(self.target)
        self._samples, probed = list[float](), self.world.on_sample

        def on_sample() -> None:
            self._samples.append(self.target.us)
            probed()

        self.world.on_sample = on_sample
        self._edges: dict[str, list[float]] = {}
        for name in ("SHORT_OK", "DISCHARGE_ON", "CHARGE_ON", "STDBY", "CHRG", "HEARTBEAT"):
            times = self._edges[name] = []
            if mask := self.world.mask(name):
                pin = self.target.emulator.mcu.gpio[mask.bit_length() - 1]
                pin.add_listener(lambda _new, _old, times=times: times.append(self.target.us))

    def start(self, table: dict[str, Any]) -> float:
        """Starts a scenario, and returns its time 0 on the emulator's clock."""
        scenario = make_scenario(table | {"board": {"name": self.board}})
        self.bench.stop()
        self.world.load(scenario)
        self.bench.configure(scenario.setup, capacity="fixed", limits={"v_max": 4.5})  # over the protector's level
        self.bench.start()
        assert self.world.start_us is not None
        return self.world.start_us

    def poll_until(self, us: float) -> None:
        while self.target.us < us:
            status = self.bench.status()
            if not status.running:
                raise RuntimeError(f"the run stopped: {self.bench.fault()}")
            self.bench.new_measured_events(status)
            self.bench.new_samples(status)

    def cost(self, tick: TickTimes) -> str:
        _, misses, flash_us = self.costs[bisect.bisect(self.costs, (tick.sampled,))]
        return f"{misses} misses, {flash_us:.0f} µs in flash"

    def edges(self, pin: str, first_us: float, last_us: float = float("inf")) -> list[float]:
        times = self._edges[pin]
        return times[bisect.bisect(times, first_us) : bisect.bisect(times, last_us)]

    def worst_latency(self, first_us: float, last_us: float) -> float:
        """From a sample, which a change may just miss, to the end of the next tick."""
        samples = [us for us in self._samples if us >= first_us]
        beats = self.edges("HEARTBEAT", first_us + 1000, last_us)
        return max(beat - samples[at - 2] for beat in beats if (at := bisect.bisect(samples, beat)) >= 2)


@dataclass
class Soak:
    """`answers` has each stimulus's delay in each round, in microseconds, or None where its pin did not move."""

    zero_us: float
    ticks: list[TickTimes]
    board_count: TickStatistics
    latency_us: float
    free_bytes: list[int]
    answers: dict[str, list[float | None]] = field(default_factory=dict)
    quiet_us: list[float] = field(default_factory=list)

    @property
    def missed(self) -> int:
        return sum(round((b.sampled - a.sampled) / 200) > 1 for a, b in itertools.pairwise(self.ticks))


def soak(rig: Rig, seconds: float) -> Soak:
    offsets = [n * ROUND_S + n * PHASE_STEP_S % 200e-6 for n in range(max(1, round(seconds / ROUND_S)))]
    steps = [
        {"time": offset + at} | changes
        for offset in offsets
        for _, start, on, end, off, _ in rig.stimuli
        for at, changes in ((start, on), (end, off))
    ]
    first = len(rig.probe.ticks)
    zero, free = rig.start(rig.chips | {"at": steps}), []
    for share in (0.25, 0.5, 0.75, 1):
        rig.poll_until(zero + share * len(offsets) * ROUND_S * 1e6)
        free.append(int(rig.bench.query("SYST:MEM?")))
    quiet_from = rig.target.us + 50_000
    rig.poll_until(quiet_from + 200_000)
    ticks = [tick for tick in rig.probe.ticks[first:] if tick.sampled >= zero]
    result = Soak(zero, ticks, rig.bench.tick_statistics(), rig.worst_latency(zero, rig.target.us), free)
    for offset, (name, start, _, end, _, pin) in itertools.product(offsets, rig.stimuli):
        began = zero + round((offset + start) * 1e6)
        edges = rig.edges(pin, began, zero + (offset + end) * 1e6 + 900)
        result.answers.setdefault(name, []).append(edges[0] - began if edges else None)
    result.quiet_us = [tick.length for tick in ticks if tick.sampled > quiet_from]
    return result


def blink_period(rig: Rig, table: dict[str, Any], nominal_s: float) -> float:
    zero = rig.start(table)
    rig.poll_until(zero + 1.5e6 * nominal_s + 100_000)
    edges = rig.edges("CHRG", zero + 0.25e6 * nominal_s)
    return (edges[2] - edges[0]) / 1e6


def short_with_python_stopped(rig: Rig) -> float:
    """Leaves the processor in an endless loop with its interrupts off."""
    rig.start(_BOTH)
    mcu = rig.target.emulator.mcu
    while mcu.core.ipsr or mcu.core.waiting:
        rig.target.advance(rig.target.us + 5)
    mcu.bootrom[_SPARE_ROM_ADDRESS // 4] = 0xE7FEE7FE  # b .
    mcu.core.pc, mcu.core.pm = _SPARE_ROM_ADDRESS, True
    began = rig.target.us + 2000
    rig.world.schedule(began, "load", 30.0)
    rig.target.advance(began + 1000)
    assert not rig.edges("HEARTBEAT", began - 1500)
    return rig.edges("SHORT_OK", began)[0] - began


def soft_timer_latency(image: Path, seconds: float) -> float:
    files = build_firmware()
    soft_timer = _SOFT_TIMER % inert(sources())["engine.tick"].DUE
    rig = Rig(image, files | {"main.py": files["main.py"].replace(b"app.run()", soft_timer)})
    zero = rig.start(_BOTH)
    while rig.target.us < zero + seconds * 1e6:
        rig.bench.status()
        rig.bench.link.poll("DATA:EVEN? 0")
    return rig.worst_latency(zero, rig.target.us)


def span_row(table: Table, name: str, values: list[float | None], low: float, high: float) -> None:
    seen = [value for value in values if value is not None]
    measured = f"{min(seen):.0f} to {max(seen):.0f} µs" if len(seen) == len(values) else "no answer"
    table.row(
        name, measured, f"{low:g} to {high:g} µs", len(seen) == len(values) and low <= min(seen) <= max(seen) <= high
    )


def _longest_ticks(table: Table, rig: Rig, run: Soak) -> None:
    table.heading("The longest ticks, each after the last step before it")
    steps = sorted(
        step for name, start, _, end, _, _ in rig.stimuli for step in ((start, name), (end, f"the end of {name}"))
    )
    for tick in sorted(run.ticks, key=lambda tick: -tick.length)[:12]:
        t = (tick.sampled - run.zero_us) / 1e6
        at, name = max(step for step in [(0.0, "the round's start"), *steps] if step[0] <= t % ROUND_S)
        table.row(
            f"{t:.4f} s, {1000 * (t % ROUND_S - at):.1f} ms after {name}",
            f"{tick.length:.0f} µs",
            f"{tick.sampled - tick.requested:.0f} µs to the sample, {rig.cost(tick)}",
        )


def _tick_rows(table: Table, run: Soak) -> None:
    rate = 1e6 * (len(run.ticks) - 1) / (run.ticks[-1].sampled - run.ticks[0].sampled)
    table.figure("tick rate", round(rate), "Hz", at_least=5000)
    table.figure("quiet tick, median", statistics.median(run.quiet_us), "µs", at_most=QUIET_US)
    table.figure("quiet tick, 99th percentile", statistics.quantiles(run.quiet_us, n=100)[-1], "µs")
    table.figure("worst tick", max(tick.length for tick in run.ticks), "µs", at_most=WORST_US)
    table.figure(f"ticks missed, of {len(run.ticks):,}", run.missed, at_most=0)
    table.figure("overruns, by the board's own count", run.board_count.overruns, at_most=0)
    table.figure("worst tick, by the board's own count", run.board_count.worst_us, "µs", at_most=WORST_US)
    table.figure("free memory, least", min(run.free_bytes), "bytes")
    table.figure("free memory, lost from first to last", run.free_bytes[0] - run.free_bytes[-1], "bytes", at_most=1000)


def _delay_rows(table: Table, run: Soak) -> None:
    """Of the usual chips. `verify` measures the others' delays."""
    if "short" in run.answers:
        span_row(table, "short circuit to SHORT_OK", run.answers["short"], 140, 150)
        table.figure("100 µs pulses that tripped", sum(delay is not None for delay in run.answers["pulse"]), at_most=0)
    for name, nominal in ((name, nominal) for name, nominal in DELAYS_US.items() if name in run.answers):
        errors = [None if delay is None else delay - nominal for delay in run.answers[name]]
        span_row(table, f"{name}, less its {nominal / 1000:g} ms", errors, -DELAY_ERROR_US, DELAY_ERROR_US)


def _other_rows(table: Table, rig: Rig, run: Soak, seconds: float) -> None:
    no_cell = blink_period(rig, {"chip": "cst5356", "bench": {"cell": "absent"}}, 2)
    table.figure("no_battery blink period", no_cell, "s", at_least=1.98, at_most=2.02)
    if not rig.protected:
        return
    abnormal = blink_period(rig, {"chip": "hm8211", "cell": {"model": "fixed", "voltage": 0.1}}, 0.5)
    table.figure("abnormal-battery blink period", abnormal, "s", at_least=0.495, at_most=0.505)
    table.figure("short circuit with Python stopped", short_with_python_stopped(rig), "µs", at_least=140, at_most=150)
    soft = soft_timer_latency(rig.target.image, min(seconds, 3))
    table.figure("worst-case latency", run.latency_us, "µs")
    table.figure("worst-case latency, polled by a soft timer", soft, "µs")
    table.figure("ratio", soft / run.latency_us, "×")


def main(seconds: float = 60.0, quick: bool = False, board: str = resources.DEFAULT_BOARD, **chips: str) -> int:
    table = Table()
    try:
        rig = Rig(find_image(), board=board, chips=chips)
    except InputError as error:
        table.skip("timing on the emulated RP2040", str(error))
        return table.finish()
    table.heading(f"{board}: emulated RP2040 at 125 MHz with cache misses, {rig.target.image.name}, for {seconds:g} s")
    run = soak(rig, seconds)
    _tick_rows(table, run)
    if rig.is_usual:
        _delay_rows(table, run)
    if rig.is_usual and not quick:
        _other_rows(table, rig, run, seconds)
    _longest_ticks(table, rig, run)
    return table.finish()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seconds", type=float, nargs="?", help="emulated; 60, or with --quick 0.5")
    parser.add_argument("--quick", action="store_true", help="only the ticks, the delays and the memory")
    parser.add_argument("--board", choices=boards.with_feature(boards.STAGE), default=resources.DEFAULT_BOARD)
    parser.add_argument("--chip", help="another single-cell charger than cst5356: only the ticks and the memory")
    parser.add_argument("--protector", help="likewise, another than hx3080a")
    given = parser.parse_args()
    others = {key: name for key in ("chip", "protector") if (name := getattr(given, key))}
    sys.exit(main(given.seconds or (ROUND_S if given.quick else 60.0), given.quick, given.board, **others))
