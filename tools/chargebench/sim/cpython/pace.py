"""How many ticks may be skipped: up to the next deadline, or to where a signal would cross a threshold.

Slopes come from the world's true values, and distances from the firmware's own comparator tables.
"""

import math
from collections.abc import Sequence
from typing import Any

from chargebench.chips import lookahead
from chargebench.sim.circuit import Point
from chargebench.sim.world import World
from chargefw import signals as s
from chargefw.engine import comparators

TICK_US = 200
LONGEST_US = 10_000_000
# Late in a long run, a step may be longer: this share of the time so far, up to a minute.
_LONGEST_SHARE, _LONGEST_LATE_US = 0.04, 60_000_000
_CYCLE_US = 50_000  # the main loop's
_WATCHFUL_US = 1_500_000  # after a sudden change, no cycle of the main loop is skipped for this long
_FILTER_US = 2000  # every tick of so short a delay is run, as noise may start it again
_CLOCK_SLOPE = 0.01  # the supervisor counts tenths of a second, and its time is in milliseconds
_CELL_READINGS = ("volts", "highest", "highest_cell")  # of the supervisor. None rises faster than BAT
_FAR_FROM_FLAT_V = 2.0  # no one step takes a cell from here to where the flat cell's clock runs
_MOST_VOLTS = 0.008  # per cell, in one step
_NEAR_VOLTS = 0.0003
_MOST_SHARE = 0.01  # of the current, in one step
_MOST_CHARGE = 0.005  # of the capacity, in one step: a warming cell's voltage can stand still for a while


def _to_cross(value: float, slope: float, low: float, high: float) -> float:
    """How long a value that is moving takes to leave its window."""
    return (high + 1 - value) / slope if slope > 0 else (low - 1 - value) / slope


class Pace:
    def __init__(self, world: World) -> None:
        self._world = world
        self.checks: Sequence[Any] = ()  # the supervisor's rows
        self._reach: float = TICK_US
        self._disturbances = -1
        self._rise = 0.0  # of BAT, in volts a second
        self._span = self._bat_slope = 0.0  # of the last step
        self._taper = 0.0  # of the current, in amperes a second
        self._watchful_until = 0.0
        self._leap_us = -1.0
        self._last = (0.0, world.point)
        self._slow: tuple[int, list[int]] = (0, [])
        self._slow_due_ms = math.inf

    def stir(self, us: float) -> None:
        """Something has happened that the world does not know of, such as a command."""
        self._reach, self._watchful_until = TICK_US, us + _WATCHFUL_US

    def leap(self) -> None:
        """The true values have just jumped. That is no slope: the first whole tick after it gives the new ones."""
        self._leap_us, self._span = self._world.us, 0.0

    def longest(self, us: int, run: Any, run_us: int) -> float:
        """The longest step from `us`, which is `run_us` into the run."""
        world = self._world
        if world.disturbances != self._disturbances:
            self._disturbances = world.disturbances
            self._reach, self._rise, self._span = TICK_US, 0.0, 0.0
        step = self._reach
        most = min(max(LONGEST_US, _LONGEST_SHARE * run_us), _LONGEST_LATE_US)
        self._reach = min(4 * step, _CYCLE_US if us < self._watchful_until else most)
        wait = lookahead.wait(run.tick.table, run_us & comparators.TIME_MASK)
        step = min(step, self._analog(run), math.inf if wait is None else wait if wait > _FILTER_US else 0)
        return min(step, max(self._main_loop(run), _CYCLE_US) - (run_us - 1000 * run.elapsed_ms))

    def _analog(self, run: Any) -> float:
        world, (then, before) = self._world, self._last
        now, span = world.point, world.us - then
        self._last = (world.us, now)
        if span <= 0 or then <= self._leap_us:
            return TICK_US
        bat, stage, cell_a, vcc, sense, vm = [(new - old) * 1e6 / span for new, old in zip(now, before, strict=True)]
        if span < self._span / 4:
            bat = self._bat_slope  # the cell's curve is followed in straight steps, so a short one may lag a long one
        if span >= _CYCLE_US:  # a falling current can seem to stand still, and the next step would be too long
            self._taper = stage = stage if abs(stage) > abs(self._taper) / 2 else self._taper / 2
        self._span, self._bat_slope = span, bat
        slopes = {s.BAT: bat, s.CURRENT: stage, s.VCC: vcc, s.VM: vm, s.CELL_CURRENT: cell_a, s.CELL: sense + vm}
        slopes |= {s.HEADROOM: vcc - bat, s.DROPOUT_MARGIN: vcc - bat - stage * run.signals[s.R_ON] / 1024}
        slopes |= {s.UNDER_BAND: -stage, s.OVER_BAND: stage, s.FED_BAT: bat}
        step = math.inf
        for signal, low, high in lookahead.tick_windows(run.tick):
            if (slope := slopes.get(signal)) and (micros := _to_cross(run.signals[signal], slope, low, high)) < step:
                step = micros
        step = min(step, self._to_voltage_limit(now, bat), world.cells[0].seconds_for(_MOST_CHARGE) * 1e6)
        if world.bench["load_cutoff"]:
            step = min(step, world.brownout.micros_to_change(now.bat, bat))
        if now.cell_a < 0:  # an empty cell's voltage falls far faster than its slope so far would suggest
            step = min(step, *(cell.seconds_before_plunge(_MOST_VOLTS) * 1e6 for cell in world.cells))
        volts = _MOST_VOLTS * len(world.cells) if abs(now.cell_a) > 0.002 else 0.01 + 0.03 * abs(now.bat)
        amperes = 0.0002 + _MOST_SHARE * now.stage_a
        return min(step, volts * 1e6 / (abs(bat) + 1e-12), amperes * 1e6 / (abs(stage) + 1e-12))

    def _to_voltage_limit(self, now: Point, slope: float) -> float:
        """Stops where the voltage loop takes over, and then takes short steps to find how fast the current falls.

        The cell's curve has bends: BAT may speed up, so a step goes a third of the way; or fall back a little after a
        long step, so its recent rise counts too.
        """
        circuit = self._world.circuit
        self._rise = max(slope, self._rise / 2) if circuit.stage_on and now.cell_a > 0 else 0.0
        if self._rise <= 0:
            return math.inf
        return max((circuit.limit_v - now.bat) / 3, _NEAR_VOLTS) * 1e6 / self._rise

    def _main_loop(self, run: Any) -> float:
        """From its last cycle."""
        chips = run.machines() if hasattr(run, "machines") else []
        soonest = min((chip.die.seconds_to_flip() for chip in chips), default=math.inf) * 1e6 + 1000
        soonest = min(soonest, lookahead.to_temp_threshold(run, getattr(self._world.cells[0], "speed", 1.0)))
        supervisor = getattr(run, "supervisor", None)
        if supervisor and run.elapsed_ms != self._slow[0]:
            (then, before), now = self._slow, list(supervisor.signals)
            self._slow = (run.elapsed_ms, now)
            wait = lookahead.wait(supervisor.table, supervisor.now_ms)
            self._slow_due_ms = math.inf if wait is None else 0  # a row that fills is followed cycle by cycle
            for signal, low, high in lookahead.windows(supervisor.table) if before and run.elapsed_ms > then else ():
                row, slope = self.checks[signal], (now[signal] - before[signal]) / (run.elapsed_ms - then)
                if row.signal == "flat" and self._cannot_be_flat():
                    continue
                if row.unit == "s":
                    slope = _CLOCK_SLOPE  # a paused clock may go on at any time
                elif row.signal in _CELL_READINGS:
                    slope = max(slope, 1000 * self._bat_slope)  # noise can hide the rise between two readings
                if slope and (due_ms := _to_cross(now[signal], slope, low, high)) < self._slow_due_ms:
                    self._slow_due_ms = due_ms
        return min(soonest, self._slow_due_ms * 1000)

    def _cannot_be_flat(self) -> bool:
        world = self._world
        is_sound = world.bench["cell"] == "connected" and not world.faults
        return is_sound and min(world.point.bat, *world.cell_volts) > _FAR_FROM_FLAT_V
