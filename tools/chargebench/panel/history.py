"""What a run has done. Memory holds an outline of it for the live chart, and a temporary file every row."""

import bisect
import itertools
import tempfile
import threading
import weakref
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from chargebench.chips.samples import Sample
from chargebench.logs import names
from chargebench.panel.journal import MOST_SHOWN, Journal
from chargebench.report.timeline import Event, parse_events

# The numbers and the texts that are kept of each row, with the label of each one's column in a log.
CHANNELS = {
    "volts": names.VOLTAGE,
    "amperes": names.CURRENT,
    "bat": "BAT / V",
    "stage_a": "Charger Current / A",
    "cell_c": "Temperature T1 / degC",
    "die_c": "Die Temperature / degC",
    "vcc": "VCC / V",
    "charge_ah": "Net Capacity / Ah",
    "soc": names.SOC,
    **{f"cell_{number}": label for number, label in enumerate(names.CELLS, 1)},
}
TRACKS = {
    "state": names.STATE,
    "thermal": "Thermal Limiting / 1",
    "protector_state": "Protector State",
    "pins": "Pins",
    "product_pins": names.PRODUCT_PINS,
}
LIMITING = "limiting"  # the text of the thermal track, which is otherwise empty
MOST_ROWS = 20_000
MOST_EVENTS = MOST_SHOWN
_SPANS = 300  # about one for every two or three pixels
_NEIGHBOURS = 15  # the rows on each side of an event that are shown with it
_FIRST_TRACK = 1 + len(CHANNELS)
_WIDTH = _FIRST_TRACK + len(TRACKS)

Rows = NDArray[np.float64]  # the time, the channels, then a code for each track. A channel that a run lacks is NaN
Stay = tuple[str, str, float, float]  # in one state: the track, the state, from and to


def outline(rows: Rows, spans: int = _SPANS) -> Rows:
    """In each span of time: the ends, each channel's extremes, and every state once. So no spike or trip is lost."""
    if len(rows) <= 2 * spans or rows[-1, 0] <= rows[0, 0]:
        return np.array(rows)
    times = rows[:, 0]
    starts = [bisect.bisect_left(times, t) for t in np.linspace(times[0], times[-1], spans, endpoint=False)]
    kept = []
    for first, last in itertools.pairwise(sorted({*starts, len(rows)})):
        columns = rows[first:last].T.copy()
        channels, tracks = columns[1:_FIRST_TRACK], columns[_FIRST_TRACK:]
        places = [[0, last - first - 1], channels.argmin(axis=1), channels.argmax(axis=1)]
        for codes in tracks[np.ptp(tracks, axis=1) > 0]:
            entered = np.flatnonzero(np.diff(codes)) + 1
            places.append(entered[np.unique(codes[entered], return_index=True)[1]])
        kept.append(first + np.concatenate(places))
    return rows[np.unique(np.concatenate(kept))]


def _channels(row: Sample) -> list[float]:
    known = vars(row) | {f"cell_{number}": volts for number, volts in enumerate(row.cells, 1)}
    return [np.nan if known.get(name) is None else known[name] for name in CHANNELS]


def _covering(rows: Rows, start: float, end: float) -> slice:
    """The rows between two times, and one more on each side, so that a line reaches the edges."""
    times = rows[:, 0]
    return slice(max(0, bisect.bisect_left(times, start) - 1), bisect.bisect_right(times, end) + 1)


class History:
    """The session's thread writes it, and the server's reads it. Its temporary file is in `folder`."""

    def __init__(self, folder: Path | None = None) -> None:
        self._lock = threading.Lock()
        self._rows, self._count = np.empty((MOST_ROWS, _WIDTH)), 0
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115 - closed below, once no request is reading it
        weakref.finalize(self, self._file.close)
        self._zoomed: tuple[slice, Rows] | None = None  # the last zoom's rows and their outline: the page asks often
        self._codes = {"": 0}
        self._states: dict[str, str] = {}  # by the chip's name
        self.journal, self.console = Journal(), Journal()
        self.last: Sample | None = None
        self.sampled: Sample | None = None  # the last row with no note: an event's shows only its own tick
        self.last_two: tuple[Sample, ...] = ()  # after a fault: the row that tripped, and the stopped bench
        self.blinked_t = -np.inf

    def fill(self, rows: Rows, texts: list[str]) -> None:
        """Takes the rows of a log, before any other. `texts` has what each code of their tracks stands for."""
        older, newer = np.split(rows, [max(0, len(rows) - MOST_ROWS // 4)])
        kept = np.concatenate([outline(older), newer])
        with self._lock:
            self._codes = {text: code for code, text in enumerate(texts)}
            self._rows[: len(kept)], self._count = kept, len(kept)
            self._file.write(rows.tobytes())

    def add(self, row: Sample, note: str = "", product_pins: str = "", console: str = "") -> None:
        """Takes a row as a log does."""
        texts = (row.state, LIMITING * row.thermal, row.protector_state, row.pins, product_pins)
        with self._lock:
            if self._count == MOST_ROWS:  # the newer half keeps every row
                kept = np.concatenate([outline(self._rows[: MOST_ROWS // 2]), self._rows[MOST_ROWS // 2 :]])
                self._rows[: len(kept)], self._count = kept, len(kept)
            codes = [self._codes.setdefault(text, len(self._codes)) for text in texts]
            self._rows[self._count] = (row.t, *_channels(row), *codes)
            self._file.write(self._rows[self._count].tobytes())
            self._count, self.last = self._count + 1, row
            self.sampled = self.sampled if note else row
            self.last_two = (*self.last_two[-1:], row)
        for event in parse_events(row.t, note) if note else ():
            self.note(event)
        if console:
            self.hear(row.t, console)

    def note(self, event: Event) -> None:
        """A blink is left to the lamps."""
        if self._states.get(event.chip) == event.state and event.why.endswith("blink"):
            self.blinked_t = event.t
        else:
            self._states[event.chip] = event.state
            self.journal.add(event)

    def hear(self, t: float, line: str) -> None:
        """A line of the product's console."""
        self.console.add(Event(t, "product", "", line, is_console=True))

    def events(self) -> list[Event]:
        """The latest, the newest first."""
        return self.journal.excerpt().entries

    def _every_row(self) -> Rows:
        with self._lock:
            self._file.flush()
            if not self._count:
                return self._rows[:0]
            return np.asarray(np.memmap(self._file, np.float64, "r")).reshape(-1, _WIDTH)

    @property
    def has_rows(self) -> bool:
        return bool(self._count)

    def extent(self) -> tuple[float, float]:
        """The times of the first row and the last."""
        with self._lock:
            return (float(self._rows[0, 0]), float(self._rows[self._count - 1, 0])) if self._count else (0.0, 0.0)

    def around(self, t: float) -> tuple[float, float]:
        """A start and an end, with `t` in the middle, between which there are few enough rows to show each."""
        times = self._every_row()[:, 0]
        at = bisect.bisect_left(times, t)
        neighbours = [float(times[n]) for n in (at - _NEIGHBOURS, at + _NEIGHBOURS) if 0 <= n < len(times)]
        first, last = self.extent()
        reach = min((abs(time - t) for time in neighbours), default=last - first)
        return max(first, t - reach), min(last, t + reach)

    def window(self, seconds: float) -> tuple[dict[str, Rows], list[Stay]]:
        """The last `seconds`: `t`, the channels and the tracks' codes by their names, and each stay in a state."""
        last = self.extent()[1]
        with self._lock:
            rows = self._rows[: self._count]
            rows = rows[_covering(rows, last - seconds, np.inf)].copy()
        return self._named(outline(rows))

    def between(self, start: float, end: float) -> tuple[dict[str, Rows], list[Stay]]:
        """As window(), but outlined afresh from every row, so that a short time has all of its detail."""
        rows = self._every_row()
        wanted, zoomed = slice(*_covering(rows, start, end).indices(len(rows))), self._zoomed
        if not (zoomed and zoomed[0] == wanted):
            self._zoomed = zoomed = (wanted, outline(rows[wanted]))
        return self._named(zoomed[1])

    def texts(self) -> list[str]:
        """Of the tracks, by their codes."""
        with self._lock:
            return list(self._codes)

    def _named(self, rows: Rows) -> tuple[dict[str, Rows], list[Stay]]:
        texts, stays = self.texts(), []
        for track, codes in zip(TRACKS, rows[:, _FIRST_TRACK:].T, strict=True):
            starts = np.flatnonzero(np.diff(codes, prepend=-1))
            for start, end in zip(starts, [*starts[1:], -1], strict=False):
                if state := texts[int(codes[start])]:
                    stays.append((track, state, float(rows[start, 0]), float(rows[end, 0])))
        return dict(zip(("t", *CHANNELS, *TRACKS), rows.T, strict=True)), stays
