"""How many ticks may be skipped in a run on a virtual cell.

The firmware moves the cell in steps, and between two of them every tick finds the same signals. Late in a quiet run,
its main loop is run less often too, which makes those steps longer.
"""

import math
from typing import Any

from chargebench.chips import lookahead
from chargebench.sim.cpython.pace import LONGEST_US, TICK_US
from chargefw import signals as s
from chargefw.engine import comparators

CYCLE_US = 50_000  # the main loop's
_VOLTAGES = (s.BAT, s.CELL, s.HEADROOM, s.DROPOUT_MARGIN)  # they move as the cell does
_LEAST_VOLTS, _MOST_VOLTS = 0.0003, 0.008  # that the cell may move in one step
_MOST_SHARE = 0.01  # of the current, in one step, while the charger holds a voltage
_SUDDEN_SHARE = 0.02  # of the current limit. After a greater change, the steps grow again from one cycle


class VirtualPace:
    def __init__(self) -> None:
        self._seen: object = None
        self._events = self._limit_ua = 0
        self._reach: float = CYCLE_US

    def stir(self) -> None:
        """A command has come."""
        self._seen, self._reach = None, CYCLE_US

    def longest(self, run: Any, run_us: int) -> float:
        """The longest step from `run_us` into the run."""
        signals, tick = run.signals, run.tick
        if self._is_moving(run):
            return TICK_US
        if tick.events.total != self._events or abs(signals[s.LIMIT] - self._limit_ua) > _SUDDEN_SHARE * self._limit_ua:
            self._reach = CYCLE_US
        self._events, self._limit_ua = tick.events.total, signals[s.LIMIT]
        edge_us, wait = run.agenda.next_edge_us(), lookahead.wait(tick.table, run_us & comparators.TIME_MASK)
        to_an_edge = math.inf if edge_us is None else edge_us - run_us - TICK_US  # the tick before it is run too
        to_a_flip = min(chip.die.seconds_to_flip() for chip in run.machines()) * 1e6 + 1000
        to_a_flip = min(to_a_flip, lookahead.to_temp_threshold(run, run.cell.speed if run.cell else 1.0))
        step = min(max(to_a_flip, CYCLE_US), self._cell_step(run, run_us))
        self._reach = min(2 * max(step, CYCLE_US), LONGEST_US)
        return min(step, to_an_edge, math.inf if wait is None else wait)

    def skip(self, run: Any, micros: int) -> None:
        """Called as a step of this length is about to leave its ticks out."""

    def _causes_in(self, run: Any) -> tuple[object, ...]:
        """What changes when the charger's limit, the cell or the world does."""
        return run.signals[s.LIMIT], run.stepped[s.COUNT], run.agenda.words[:]

    def _is_moving(self, run: Any) -> bool:
        """After any change, the next tick must show whether more follows."""
        before, self._seen = self._seen, (run.signals[: s.CUT], *self._causes_in(run))
        return before != self._seen

    def _cell_step(self, run: Any, run_us: int) -> float:
        """The longest in which the cell moves little, or else the time until the firmware next moves it."""
        if not run.cell:
            return self._reach
        amperes = run.signals[s.CELL_CURRENT] / 1e6
        emf, ohm = run.cell.source(run.step_us / 1e6)
        allowed, step = _allowed_volts(run, ohm), self._reach
        while step > run.step_us:
            later_emf, later_ohm = run.cell.source(step / 1e6)
            if abs(later_emf - emf + (later_ohm - ohm) * amperes) <= allowed:
                return step
            step /= 2
        return run.step_us - ((run_us - run.stepped_us) & comparators.TIME_MASK)


def _allowed_volts(run: Any, cell_ohm: float) -> float:
    signals = run.signals
    if 0 < signals[s.CURRENT] < signals[s.LIMIT]:
        return _MOST_SHARE * signals[s.CURRENT] / 1e6 * cell_ohm
    windows = [window for window in lookahead.tick_windows(run.tick) if window[0] in _VOLTAGES]
    distances = [min(signals[signal] - low, high - signals[signal]) for signal, low, high in windows]
    distances += [abs(run.charger.float_uv - signals[s.BAT])] if run.charger else []
    return max(_LEAST_VOLTS, min(_MOST_VOLTS, min(distances) / 2e6))
