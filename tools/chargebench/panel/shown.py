"""The stretch of a run that the chart shows, and the same stretch of a run that is laid over it."""

import math
import re
from typing import NamedTuple

import numpy as np

from chargebench.panel.history import History, Rows, Stay

_TIME_UNITS = ((3 * 3600, 3600, "h"), (300, 60, "min"), (0, 1, "s"))
_SHORTEST_S = 0.002  # that is shown: ten ticks
_BAT_APART_V, _LOAD_A = 0.05, 0.005  # smaller differences from the cell's own line are not worth another


class Shown(NamedTuple):
    """The chart is from `start` to `end`, and can be moved between `first` and `last`. The rest is History's."""

    start: float
    end: float
    first: float
    last: float
    lines: dict[str, Rows]
    stays: list[Stay]
    texts: list[str]

    @property
    def time_unit(self) -> tuple[int, str]:
        """The seconds in it, and its symbol."""
        return next((scale, unit) for least, scale, unit in _TIME_UNITS if self.end - self.start >= least)

    @property
    def idle_inputs(self) -> set[str]:
        """Those that were low throughout the run, as they are with nothing wired to them."""
        every = " ".join(self.texts)
        return set(re.findall(r"\b(IN\d)=low", every)) - set(re.findall(r"\b(IN\d)=high", every))

    def stays_in(self, track: str) -> list[tuple[str, float, float]]:
        return [stay[1:] for stay in self.stays if stay[0] == track]

    def has(self, track: str) -> bool:
        return any(stay[0] == track for stay in self.stays)

    def measures(self, column: str) -> bool:
        """Whether the run has that column, and it is more than a copy of another.

        With a real cell only the protector's shunt sees a load. Without it, the cell's current is the charger's.
        """
        lines = self.lines
        if np.isnan(lines[column]).all():
            return False
        if column == "bat":  # after a fault the last row shows a stopped bench, which alone is no reason for a line
            return bool((abs(lines["bat"] - lines["volts"])[:-1] > _BAT_APART_V).any())
        if column == "amperes" and not self.has("protector_state"):
            return not (abs(lines["amperes"] - lines["stage_a"]) < _LOAD_A).all()
        return True


def _extent(history: History, over: History | None) -> tuple[float, float]:
    extents = [each.extent() for each in (history, over) if each and each.has_rows] or [(0.0, 0.0)]
    return min(first for first, _ in extents), max(last for _, last in extents)


def latest(history: History, seconds: float, over: History | None = None) -> Shown:
    """The last `seconds` of the run. The whole of it takes in the whole of `over` too."""
    (lines, stays), (first, last) = history.window(seconds), _extent(history, over)
    end = last if seconds == math.inf else history.extent()[1]
    start = max(end - seconds, first)
    return Shown(start, end if end > start else start + 1, first, last, lines, stays, history.texts())


def zoomed(history: History, start: float, end: float, over: History | None = None) -> Shown:
    first, last = history.extent()
    is_whole = start <= first and last <= end  # its outline is at hand
    lines, stays = history.window(math.inf) if is_whole else history.between(start, end)
    return Shown(start, max(end, start + _SHORTEST_S), *_extent(history, over), lines, stays, history.texts())
