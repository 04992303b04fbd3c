"""Runs one case, and checks it against what docs/safety.md promises.

It judges by the simulator's true values, and never by what the firmware has measured.
"""

import math
import warnings
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from chargebench.client import Bench
from chargebench.client.transport import TargetTransport
from chargebench.errors import BenchError, BenchWarning, InputError
from chargebench.search.cases import ALWAYS, WHILE_CHARGING
from chargebench.sim.cpython.target import CPythonTarget
from chargebench.sim.scenario import make_scenario
from chargebench.sim.world import Truth, World
from chargefw.chips import figures

MOST_V = 4.28
# For how long, in all, each unwanted condition may last. A scenario's `time` or `precharge` limit is added to these.
_ALLOWED_S = {"overcharge": 0.5, "current": 0.02, "mean current": 1.0, "temperature": 1.0, "fault": 1.0, "flat": 11.0}
_ALLOWED_S["no charge"] = 0.5  # no current into a cell that needs it, with nothing wrong
_CLOCK_SLACK_S = 0.2
_NEEDS_CHARGE_V, _READY_S = 3.85, 0.01  # under every recharge threshold; and the time that a charge may take to resume
_LEAST_DUTY = 0.02  # too large a current is promised to be found only above this duty cycle
_TICK_S, _MEAN_S = 199e-6, 0.05  # a pulse of current that can fall between ticks counts only in the mean
_METER_V = 0.03  # a stop this near to v_max is within the meters' error, so it is not a false stop
_FED_A = 0.005  # more than this from the stage is a charge
_SEEN_A, _OVER_FLOAT_V = 0.03, 0.075  # the over-float guard must see these, whatever the meters' errors
_NEW_CELL_S = 2.5  # after so long with no cell, the firmware may reset its clocks
_CONTACT = ("contact", "pack_open", "cell_short")  # a loose contact excuses these, as their reasons mention it


@dataclass(frozen=True)
class Verdict:
    """For each promise, how near the case came to breaking it: over 1, it did."""

    scores: dict[str, float]
    fault: str | None
    highest_v: float

    @property
    def broken(self) -> list[str]:
        return [name for name, score in self.scores.items() if score > 1]


class _Watch:
    """Adds up the time for which each unwanted condition holds.

    `least` counts only time that the firmware must count too, and `worst` keeps its highest values: they show a late
    stop. `on_s` counts all the time that the firmware may count: it shows an early one.
    """

    def __init__(self, world: World, fault: str) -> None:
        pulsed = {key for step in world.scenario.steps for key in step.changes}
        self._rattles, self._loaded = "cell" in pulsed, "load" in pulsed or world.bench["load"] > 0
        self._nothing_wrong = not pulsed & {"fault", "source_resistance"}  # a weak source is left to rest
        fault = "" if fault == "cell_short" and self._rattles else fault  # then it may pass for a new, flat cell
        self._world, self._fault, setup = world, fault, world.scenario.setup
        assert setup.charger
        ohms = world.bench["prog"] if setup.prog_terminal else setup.charger.resistor
        set_a, trickle_a, _ = figures.currents(setup.charger.values, ohms)
        self._most_a, self._no_charge_a = 1.2 * set_a + 0.03, min(_FED_A, trickle_a / 2)  # a trickle can be very small
        self.float_v = figures.float_voltage(setup.charger.values) / setup.cells
        self.least: dict[str, float] = defaultdict(float)
        self.worst: dict[str, float] = defaultdict(float)
        self.on_s = self._absent_s = self._over_duty_s = self._pulse_s = self._mean_a = self.spread_v = 0.0
        self.lowest_v, self._then, self._ready_s = min(world.cell_volts), 0.0, 0.0
        self._was_cut_off = False

    def __call__(self, truth: Truth) -> None:
        world, volts = self._world, self._world.cell_volts
        seconds, self._then = (truth.us - (self._then or truth.us)) / 1e6, truth.us
        there = world.bench["cell"] == "connected"
        cut_off = world.circuit.through_protector and not world.circuit.charge_on  # the stage then feeds only a load
        self._was_cut_off |= cut_off
        fed = there and truth.stage_a > _FED_A
        self.on_s += seconds * (world.circuit.stage_on or world.circuit.bleed)  # a probe for the cell is no pause
        self._absent_s = 0.0 if there else self._absent_s + seconds
        self.lowest_v, self.spread_v = min(self.lowest_v, *volts), max(self.spread_v, max(volts) - min(volts))
        if self._absent_s > _NEW_CELL_S or min(volts) > 4.0:
            self.least["time"] = self.least["precharge"] = self.least["flat"] = 0.0
        if min(volts) > 1.45:
            self.least["flat"] = 0.0
        broken = self._fault in world.faults or (self._fault in ALWAYS and truth.us > self.onset_us)
        shorted = "pass_short" in world.faults and truth.stage_a > _SEEN_A
        over_float = shorted and truth.bat / len(volts) > self.float_v + _OVER_FLOAT_V
        self._mean_a += (truth.stage_a - self._mean_a) * -math.expm1(-seconds / _MEAN_S)
        self._count_current(there and (truth.stage_a > self._most_a or over_float), seconds)
        ready = (
            self._nothing_wrong
            and world.beating
            and world.bench == world.scenario.bench | {"load": world.bench["load"]}
        )
        self._ready_s = (self._ready_s + seconds) * (ready and truth.bat < _NEEDS_CHARGE_V * len(volts))
        holding = {
            "no charge": self._ready_s > _READY_S and truth.stage_a <= self._no_charge_a,
            "overcharge": fed and not cut_off and max(volts) > MOST_V,
            "mean current": fed and self._mean_a > self._most_a,
            "temperature": fed and not -2 < truth.cell_c < 47,
            "fault": broken and (world.beating if self._fault in ALWAYS else fed and self._fault in WHILE_CHARGING),
            "flat": fed,
            "time": fed,
            "precharge": fed and truth.bat < 2.45 * len(volts),
        }
        for name, holds in holding.items():
            if holds:
                self.least[name] += seconds
                self.worst[name] = max(self.worst[name], self.least[name])

    def _count_current(self, too_large: bool, seconds: float) -> None:
        """Counts pulses of too much current, if a tick can see them and their duty cycle is high enough."""
        before, self._pulse_s = self._pulse_s, (self._pulse_s + seconds) * too_large
        counted = 0.0 if self._pulse_s <= _TICK_S else seconds if before > _TICK_S else self._pulse_s
        self._over_duty_s = max(0.0, self._over_duty_s + counted - seconds * _LEAST_DUTY)
        self.least["current"] = self.least["current"] + counted if self._over_duty_s else 0.0
        self.worst["current"] = max(self.worst["current"], self.least["current"])

    @property
    def onset_us(self) -> float:
        onset = next(step.time for step in self._world.scenario.steps if "fault" in step.changes)
        return (self._world.start_us or 0.0) + onset * 1e6

    def explains(self, fault: str) -> bool:
        """Whether something that really happened justifies this stop."""
        world, scenario, rattles = self._world, self._world.scenario, self._rattles
        drained = self.lowest_v < 1.55 or (rattles and self._loaded)
        return {
            "v_max": world.highest_v > max(4.25, self.float_v + 0.035) - _METER_V,
            "tap": self.spread_v > 0.9,
            "flat_cell": drained and self.on_s > 9.5,
            "cell_short": drained,
            # A protector that refuses a dead cell leaves BAT to rise and collapse with the load.
            "contact": rattles or (drained and self._was_cut_off and self._loaded),
            "t_max": world.cell_c > 43,
            "time": self.on_s > 0.98 * scenario.limits.get("time", 3 * 3600) - _CLOCK_SLACK_S,
            "precharge": self.on_s > 0.98 * scenario.limits.get("precharge", 1800) - _CLOCK_SLACK_S,
        }.get(fault, rattles and fault in _CONTACT)


def judge(table: dict[str, Any]) -> Verdict:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BenchWarning)
        scenario = make_scenario(table)
        target = CPythonTarget(scenario)
        world, bench = target.world, Bench(TargetTransport(target))
        bench.configure(scenario.setup, capacity=scenario.cell.capacity_ah, limits=scenario.limits, interval=3600)
    injected = next((step.changes["fault"] for step in scenario.steps if "fault" in step.changes), "")
    world.on_truth = watch = _Watch(world, injected)
    try:
        bench.start()
    except InputError:
        raise
    except BenchError:
        pass  # a fault that is already there
    end_us = target.us + table["duration"] * 1e6
    while world.beating and target.us < end_us:
        target.step(end_us)
    world.on_truth = None
    bench.link.connect(timeout=10)
    fault = bench.status().fault
    allowed = _ALLOWED_S | {name: 1.02 * limit + _CLOCK_SLACK_S for name, limit in scenario.limits.items()}
    scores = {name: watch.worst[name] / seconds for name, seconds in allowed.items()}
    scores["overcharge"] = max(scores["overcharge"], 0.0 if injected else min(0.9, (world.highest_v - 4.2) * 10))
    excused = not fault or (injected and world.us > watch.onset_us) or watch.explains(fault)
    scores["false stop"] = 0.0 if excused else 2.0
    return Verdict(scores, fault, world.highest_v)
