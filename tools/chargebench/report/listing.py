"""Shortens a long list of events for reading: repeats are folded, and faults are the last to go."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from chargebench.logs.notes import KINDS, NOTE
from chargebench.report.page import clock
from chargebench.report.timeline import Event

_PATTERN = 4  # a blink or a chatter repeats within this many events
_LEAST_REPEATS = 12
_FIGURES = re.compile(r"[\d.]+")


@dataclass
class Entry:
    """An event, numbered from 1, that stands for `count` like it."""

    number: int
    event: Event
    count: int = 1
    until: float = 0.0

    @property
    def cause(self) -> str:
        more = f" (and {self.count - 1:,} more like it, until {clock(self.until)})" if self.count > 1 else ""
        return self.event.why + more


def fold(events: Sequence[Event]) -> list[Entry]:
    """One entry for each event, except that a long run of the same few has one for each of the few.

    The console is folded on its own, so that its lines do not break up a blink, and only where they are the same.
    """
    entries = [Entry(number, event) for number, event in enumerate(events, 1)]
    ours = _fold([entry for entry in entries if not entry.event.is_console])
    console = _fold([entry for entry in entries if entry.event.is_console])
    return sorted(ours + console, key=lambda entry: entry.number)


def _may_differ(event: Event) -> bool:
    """Whether events like it count as the same, though their figures differ."""
    return bool(event.chip or event.state in KINDS) and not event.is_console


def _fold(single: list[Entry]) -> list[Entry]:
    events = [entry.event for entry in single]
    kinds = [(e.chip, e.state, _FIGURES.sub("", e.why) if _may_differ(e) else e.why) for e in events]
    entries: list[Entry] = []
    latest: dict[tuple[str, str, str], Entry] = {}
    for repeats, group in groupby(range(len(events)), lambda n: kinds[n] in kinds[max(0, n - _PATTERN) : n]):
        run = list(group)
        for index in run:
            if repeats and len(run) >= _LEAST_REPEATS:
                latest[kinds[index]].count += 1
                latest[kinds[index]].until = events[index].t
            else:
                entries.append(single[index])
                latest[kinds[index]] = entries[-1]
    return entries


def shortlist(entries: list[Entry], most: int) -> list[Entry]:
    """At most `most`, in order: faults and gaps, then each chip's first entry to each state, then both ends.

    The console has what room is left. There, the first line of each wording comes before those that only differ from it
    in their figures.
    """
    if len(entries) <= most:
        return entries
    events = [entry.event for entry in entries]
    kinds = [
        (e.chip, _FIGURES.sub("", e.why) if e.is_console or e.state == NOTE else e.state, e.is_console) for e in events
    ]
    firsts = {kind: place for place, kind in reversed(list(enumerate(kinds)))}

    def priority(place: int) -> tuple[bool, bool, bool, int]:
        event, is_first = events[place], firsts[kinds[place]] == place
        return not event.is_alarm, event.is_console, not is_first, min(place, len(entries) - 1 - place)

    return [entries[place] for place in sorted(sorted(range(len(entries)), key=priority)[:most])]
