"""An explanation that fits one row, and how it becomes a note once it has lasted."""

import math
from collections import Counter
from typing import NamedTuple

from chargebench.logs.notes import Note, show

_SETTLED_SHARE = 0.1  # of a current: a finding whose current moves by more is not yet steady
_NEWS_FACTOR = 1.5  # a current that has changed by this factor is noted afresh
_NOISE_A = 0.002
_UNSTEADY_FACTOR = 5  # a cause whose current never settles is noted after this many times as long
_FIRST_NOTES = 12  # of one cause. After these, only the 16th, the 32nd and so on are noted


class Finding(NamedTuple):
    """`cause` is as a Note's. `amperes` is the current that `what` speaks of."""

    cause: str
    what: str
    amperes: float = 0.0


NOTHING = Finding("none", "")


def amps(amperes: float) -> str:
    """To as many figures as a board can measure."""
    return show(round(max(0.0, amperes), 3 if amperes > 0.01 else 4), "A")


def _differs(one: float, other: float, factor: float) -> bool:
    return max(one, other) > factor * min(one, other) + _NOISE_A


class Debounce:
    """Turns the findings of row after row into a few notes. `standing` is the note of the cause that holds now."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self.standing: Note | None = None
        self._held = self._coming = NOTHING
        self._cause_since = self._steady_since = math.inf
        self._counts: Counter[str] = Counter()
        self._was_noted = False

    @property
    def is_waiting(self) -> bool:
        """Whether a new finding is being timed."""
        return self._cause_since != math.inf

    def take(self, t: float, found: Finding) -> list[Note]:
        if found.cause == self._held.cause and not _differs(found.amperes, self._held.amperes, _NEWS_FACTOR):
            self._cause_since = math.inf
            return []
        if self._cause_since == math.inf or found.cause != self._coming.cause:
            self._cause_since = self._steady_since = t
            self._coming = found
        elif _differs(found.amperes, self._coming.amperes, 1 + _SETTLED_SHARE):
            self._steady_since, self._coming = t, found
        if t < min(self._steady_since + self._seconds, self._cause_since + _UNSTEADY_FACTOR * self._seconds):
            return []
        return self._hold(Note(t, found.what, cause=found.cause), found)

    def _hold(self, note: Note, found: Finding) -> list[Note]:
        self._held, self._cause_since = found, math.inf
        if found.cause == NOTHING.cause:
            self.standing = None
            return [note] if found.what and self._was_noted else []
        self._counts[found.cause] += 1
        count = self._counts[found.cause]
        self.standing, self._was_noted = note, count <= _FIRST_NOTES or count.bit_count() == 1
        return [note] if self._was_noted else []
