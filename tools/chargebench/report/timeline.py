"""What happened in a log: its states, lamps and events, from its own columns or from a replay."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chargebench import units
from chargebench.chips.events import Event as ChipEvent
from chargebench.logs import names
from chargebench.logs.notes import KINDS, SETTINGS
from chargebench.logs.read import Log
from chargebench.logs.write import from_text
from chargebench.report.gaps import NO_GAPS, Gaps

STATE, PROTECTOR, THERMAL = "State", "Protector", "Thermal limit"
MOST_PINS = 8
_OWN_WORDS = "|".join(("gap", *KINDS))  # these, and a fault, have no chip's name before them
_EVENT_START = re.compile(rf"; (?=(?:{_OWN_WORDS}):|[\w.+-]+ \w+:)")  # a cause may itself hold "; "
_EVENT = re.compile(rf"(?:([\w.+-]+) )??({_OWN_WORDS}|fault \w+|(?<= )\w+): (.*)", re.DOTALL)


@dataclass(frozen=True, slots=True)
class Event:
    t: float
    chip: str
    state: str
    why: str
    is_console: bool = False  # `why` is then the product's own line, which is shown and never parsed

    @property
    def is_alarm(self) -> bool:
        return self.state.startswith(("fault", "gap"))


@dataclass(frozen=True)
class Track:
    """A value that holds from each of `starts` until the next: values[codes[k]]."""

    name: str
    starts: NDArray[np.float64]
    codes: NDArray[np.intp]
    values: list[str]
    is_pin: bool = False

    def codes_at(self, times: Any) -> NDArray[np.intp]:
        return self.codes[np.maximum(np.searchsorted(self.starts, times, "right") - 1, 0)]

    def without(self, gaps: Gaps) -> "Track":
        """With an empty value in each gap."""
        if not len(gaps):
            return self
        starts = np.unique(np.concatenate([self.starts, gaps.starts, gaps.stops]))
        codes = np.where(gaps.covers(starts), len(self.values), self.codes_at(starts))
        return Track(self.name, starts, codes, [*self.values, ""], self.is_pin)

    def between(self, start: float, stop: float) -> "Track":
        first = max(int(np.searchsorted(self.starts, start, "right")) - 1, 0)
        rows = slice(first, max(first + 1, int(np.searchsorted(self.starts, stop, "right"))))
        return Track(self.name, np.maximum(self.starts[rows], start), self.codes[rows], self.values, self.is_pin)


@dataclass(frozen=True)
class Timeline:
    source: str  # where the states come from, in a sentence
    tracks: list[Track] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    gaps: Gaps = field(default_factory=lambda: NO_GAPS)
    settings: list[str] = field(default_factory=list)  # as the run began

    def between(self, start: float, stop: float) -> "Timeline":
        events = [event for event in self.events if start <= event.t <= stop]
        tracks = [track.between(start, stop) for track in self.tracks]
        return replace(self, tracks=tracks, events=events, gaps=self.gaps.between(start, stop))

    def with_product(self, log: Log) -> "Timeline":
        """With the product's pins and console. Pins that all stayed low, in silence, had no product on them."""
        lines = log.extra.get(names.PRODUCT_CONSOLE, np.array([], dtype=object))
        said = [Event(float(log.time[n]), "product", "", from_text(lines[n]), True) for n in np.flatnonzero(lines)]
        pins = _pin_tracks(log, names.PRODUCT_PINS)
        pins = pins if said or any("high" in track.values for track in pins) else []
        return replace(self, tracks=self.tracks + pins, events=sorted(self.events + said, key=lambda event: event.t))

    def with_gaps(self, gaps: Gaps) -> "Timeline":
        """Each gap is an event too, unless the log's own note is at its end."""
        noted = {event.t for event in self.events if event.state == "gap"}
        added = [
            Event(start, "", "gap", f"the log has no rows for the next {units.show(stop - start, 's')}")
            for start, stop in zip(gaps.starts.tolist(), gaps.stops.tolist(), strict=True)
            if stop not in noted
        ]
        return replace(self, events=sorted(self.events + added, key=lambda event: event.t), gaps=gaps)

    def with_settings_apart(self, start: float) -> "Timeline":
        """Those that the run began with, at this time, are no events."""
        first = [event for event in self.events if event.state == SETTINGS and not event.chip and event.t <= start]
        events = [event for event in self.events if event.t > start or event not in first]
        return replace(self, events=events, settings=[event.why for event in first])


def _changes(column: NDArray[Any]) -> NDArray[np.intp]:
    return np.flatnonzero(np.concatenate([[True], column[1:] != column[:-1]]))


def _track(
    name: str, times: Sequence[float] | NDArray[np.float64], texts: Iterable[str], is_pin: bool = False
) -> Track:
    known: dict[str, int] = {}
    codes = np.array([known.setdefault(text, len(known)) for text in texts], dtype=np.intp)
    rows = _changes(codes)
    return Track(name, np.asarray(times, dtype=float)[rows], codes[rows], list(known), is_pin)


def _thermal(times: Sequence[float] | NDArray[np.float64], flags: Iterable[object]) -> list[Track]:
    track = _track(THERMAL, times, ("limiting" if flag else "" for flag in flags))
    return [track] if "limiting" in track.values else []


def _pin_tracks(log: Log, label: str) -> list[Track]:
    """One for each pin in a column of cells such as "CHRG=low STDBY=hiz"."""
    if label not in log.extra:
        return []
    pins = _track(label, log.time[rows := _changes(log.extra[label])], log.extra[label][rows])
    levels = [dict(re.findall(r"(\w+)=(\w+)", text)) for text in pins.values]
    found = list(dict.fromkeys(name for level in levels for name in level))[:MOST_PINS]
    return [_track(name, pins.starts, (levels[code].get(name, "") for code in pins.codes), True) for name in found]


def parse_events(t: float, text: str) -> list[Event]:
    """The events in one cell of the Event column. Text that is not ours is kept whole, as a cause."""
    events = []
    for part in _EVENT_START.split(text):
        match = _EVENT.fullmatch(part)
        events.append(Event(t, match[1] or "", match[2], match[3]) if match else Event(t, "", "", part))
    return events


def logged_events(log: Log) -> list[Event]:
    column = log.extra.get("Event", np.array([], dtype=object))
    return [event for row in np.flatnonzero(column) for event in parse_events(float(log.time[row]), column[row])]


def from_log(log: Log) -> Timeline:
    """What the log's own State, Protector State, Thermal Limiting, Pins and Event columns say."""
    tracks = []
    for name, label in ((STATE, "State"), (PROTECTOR, "Protector State")):
        if label in log.extra and any((column := log.extra[label])[rows := _changes(log.extra[label])]):
            tracks.append(_track(name, log.time[rows], column[rows]))
    if len(tracks) == 2 and (log.extra["State"] == log.extra["Protector State"]).all():
        del tracks[0]  # a protector on its own
    without = "The log has no states: --chip derives them." if log.has_voltage else "The log has no voltage."
    source = "States as logged." if tracks else without
    if (limiting := log.extra.get("Thermal Limiting / 1")) is not None:
        tracks += _thermal(log.time[rows := _changes(limiting)], limiting[rows])
    return Timeline(source, tracks + _pin_tracks(log, "Pins"), logged_events(log))


def from_events(events: Sequence[ChipEvent], source: str) -> Timeline:
    """From events as `replay`, `sim` and `charge` give them."""
    states, thermal, pins = [], [], []
    for chip in dict.fromkeys(event.chip for event in events):
        own = [event for event in events if event.chip == chip]
        times = [event.t for event in own]
        states.append(_track(PROTECTOR if own[0].is_protector else STATE, times, (event.state for event in own)))
        thermal += _thermal(times, (event.thermal for event in own))
        pins += [_track(pin, times, (event.pins[pin] for event in own), True) for pin in own[0].pins]
    return Timeline(source, states + thermal + pins, [Event(e.t, e.chip, e.state, e.why) for e in events])
