"""Captures of every tick around a trigger. Each is saved as a short log, and so is shown as any earlier run is."""

import csv
import itertools
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from chargebench.client import Bench
from chargebench.client.capture import Capture, trigger_command
from chargebench.files import outfile
from chargebench.logs import names
from chargebench.logs.write import as_text
from chargebench.panel import wording
from chargebench.panel.fields import Field
from chargebench.panel.history import CHANNELS, TRACKS
from chargebench.runs.results import Showing

_CHANNELS, _TRACKS = ("volts", "amperes", "bat"), ("state", "protector_state", "pins")
_TICK_S = 200e-6


class Saved(NamedTuple):
    """A capture's file, and what set it off. `t` is None if the run ended first."""

    name: str
    trigger: str
    t: float | None


def _rows(capture: Capture) -> Iterator[list[object]]:
    yield [names.TIME, *map(CHANNELS.get, _CHANNELS), *map(TRACKS.get, _TRACKS), names.PRODUCT_PINS, "Event"]
    events, edges, showing, product_pins = deque(capture.events), deque(capture.edges), Showing(), ""
    for t, *readings in zip(capture.t, capture.volts, capture.amperes, capture.bat, strict=True):
        notes = [f"capture trigger: {capture.trigger}"] if t == capture.trigger_t else []
        while events and round(events[0].t - t, 6) < _TICK_S:  # an event is timed at its pins, late in its tick
            event = events.popleft()
            note = showing.take(event)
            notes += [note] if event.t >= capture.t[0] else []
        while edges and edges[0].t <= t:
            product_pins = str(edges.popleft())
        labels = (showing.labels.get(track, "") for track in _TRACKS)
        yield [f"{t:.6f}", *readings, *labels, product_pins, as_text("; ".join(notes))]


def save(capture: Capture, log: Path) -> Path:
    """Beside the log of its run."""
    paths = (log.with_name(f"{log.stem.removesuffix('.bdf')}.capture-{n}.csv") for n in itertools.count(1))
    path = next(path for path in paths if not path.exists())
    with outfile.create(path) as file:
        csv.writer(file, lineterminator="\n").writerows(_rows(capture))
    return path


class Captures:
    """The trigger is armed when it is set in mid-run, and at each Start. `saved` are those of the latest run."""

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self.fields = {"trigger": Field("Trigger", hint="volts < 3.0")}
        self.values = {"trigger": ""}
        self.is_armed = False
        self.saved: tuple[Saved, ...] = ()

    def set(self, text: str, running: bool) -> None:
        """An empty trigger disarms it."""
        text = text.strip()
        with wording.about(self.fields["trigger"].label):
            if text:
                trigger_command(text)
        if running:
            self._arm(text)
        self.values = {"trigger": text}

    def begin(self) -> None:
        """The board is set up for a run, which is about to start."""
        self._arm(self.values["trigger"])
        self.saved = ()

    def _arm(self, trigger: str) -> None:
        with wording.about(self.fields["trigger"].label):
            if trigger:
                self._bench.capture.arm(trigger)
            elif self.is_armed:
                self._bench.write("CAPT:CLE")
        self.is_armed = bool(trigger)

    def poll(self, log: Path) -> None:
        """Saves the capture as soon as it is complete, while the board still has the events around it."""
        if self.is_armed and (capture := self._bench.capture.fetch()):
            self.is_armed = False
            self.saved = (*self.saved, Saved(save(capture, log).name, capture.trigger, capture.trigger_t))
