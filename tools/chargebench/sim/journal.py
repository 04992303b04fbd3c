"""What only the simulator knows of a run: how its surroundings began and changed, and the state of charge."""

import bisect
import itertools
from collections import deque

from chargebench.logs.notes import NOTE, Note, show
from chargebench.scenarios.steps import Step
from chargebench.scenarios.wording import step_note

_MOST_NOTES = 25_000
_TRACE_US, _TRACE_SHARE = 1e6, 0.001  # the state of charge is traced each second, or each such share of the run so far
_FIRST_BROWNOUTS = 3  # after these, only the 4th, the 8th, the 16th and so on are noted


class Journal:
    """Of one run, which began at `run_us`. The world calls trace() whenever `trace_us` has passed."""

    def __init__(self, run_us: float = 0.0) -> None:
        self.run_us = self.trace_us = run_us
        self._notes: deque[Note] = deque(maxlen=_MOST_NOTES)
        self.total = 0
        self._socs: list[tuple[float, float]] = []
        self._brownouts, self._is_noted = 0, False

    def _time(self, us: float) -> float:
        return max(0.0, us - self.run_us) / 1e6

    def add(self, note: Note) -> None:
        self._notes.append(note)
        self.total += 1

    def add_step(self, us: float, step: Step) -> None:
        if step.changes:
            self.add(step_note(step, self._time(us)))

    def add_text(self, us: float, what: str, kind: str) -> None:
        self.add(Note(self._time(us), what, kind))

    def add_brownout(self, us: float, cutoff_v: float) -> None:
        self._brownouts += 1
        count = self._brownouts
        self._is_noted = count <= _FIRST_BROWNOUTS or count.bit_count() == 1
        if self._is_noted:
            again = f" ({count} times so far)" if count > 1 else ""
            self.add_text(us, f"the product browns out: its load takes BAT down to {show(cutoff_v, 'V')}{again}", NOTE)

    def add_boot(self, us: float) -> None:
        if self._is_noted:
            self.add_text(us, "the product has booted, and its load is back", NOTE)

    def notes_from(self, first: int) -> list[Note]:
        """From number `first` on, as far as they are kept."""
        return list(itertools.islice(reversed(self._notes), max(0, self.total - first)))[::-1]

    def trace(self, us: float, soc: float | None) -> None:
        self.trace_us = us + max(_TRACE_US, _TRACE_SHARE * (us - self.run_us))
        if soc is not None:
            self._socs.append((self._time(us), soc))

    def socs_from(self, t: float) -> list[tuple[float, float]]:
        """Times and states of charge, from the last that is not after `t`."""
        return self._socs[max(0, bisect.bisect(self._socs, (t, 9.0)) - 1) :]
