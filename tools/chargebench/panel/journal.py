"""A run's events, or the lines of its console, in order of time. The page has room for only a part of a long list."""

import bisect
from typing import NamedTuple

from chargebench.report.timeline import Event

MOST_SHOWN = 200
_MOST_KEPT = 200_000


class Excerpt(NamedTuple):
    """Some entries, the newest first, and how many others come before and after them."""

    entries: list[Event]
    before: int
    after: int


class Journal:
    """One thread may add while others read."""

    def __init__(self) -> None:
        self._kept: tuple[list[Event], int] = ([], 0)  # the entries, and how many older ones have been dropped

    def __len__(self) -> int:
        entries, dropped = self._kept
        return len(entries) + dropped

    def add(self, entry: Event) -> None:
        entries, dropped = self._kept
        entries.append(entry)
        if len(entries) > _MOST_KEPT:
            self._kept = (entries[_MOST_KEPT // 2 :], dropped + _MOST_KEPT // 2)

    def excerpt(self, around: float | None = None) -> Excerpt:
        """The entries nearest to a time, or with None, the latest."""
        entries, dropped = self._kept
        count = len(entries)
        middle = count if around is None else bisect.bisect(entries, around, hi=count, key=lambda entry: entry.t)
        first = max(0, min(middle - MOST_SHOWN // 2, count - MOST_SHOWN))
        last = min(count, first + MOST_SHOWN)
        return Excerpt(entries[first:last][::-1], dropped + first, count - last)
