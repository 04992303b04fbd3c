"""Copies one run from a board into a log: its events, its samples or their thinned record, and its notes."""

import dataclasses
import math
import warnings
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from chargebench.chips import Setup
from chargebench.chips.events import Event, parse_pins
from chargebench.client import Bench, Sample, Status
from chargebench.client.product import Edge
from chargebench.errors import BenchWarning
from chargebench.logs.notes import STOP, Note, stop_note
from chargebench.logs.resume import Earlier
from chargebench.logs.write import THINNED, LogWriter
from chargebench.runs.diary import Diary
from chargebench.runs.rows import at_event, repeated, with_cells, with_means

_KEPT_EDGES = 10_000
_SLOW = ("ambient_c", "cell_c", "die_c", "soc", "cells")  # what a sample has and an event lacks


class _Row(NamedTuple):
    sample: Sample
    event: Event | None = None
    note: str = ""
    thinned: bool = False  # whether samples are missing before this one
    product: tuple[str, str] | None = None  # the product's new pins, or a line of its console. `sample` has only a time
    told: tuple[Note, Setup] | None = None  # a note, and the chips as it leaves them. `sample` has only a time

    @property
    def is_sample(self) -> bool:
        return not (self.event or self.product or self.told)


def _only_time(t: float) -> Sample:
    return Sample(t, 0.0, 0.0, 0.0, 0.0, 0.0)


def _product_row(t: float, pins: str = "", line: str = "", note: str = "") -> _Row:
    return _Row(_only_time(t), note=note, product=(pins, line))


class RunLog:
    """Follows the board's present run from its start, or from where `earlier` stopped.

    It keeps its own place in the board's rings. `last` is the newest row, and `state` the charger's.
    The product's console lines before number `first_line` are left out. `planned` is as a Diary's.
    """

    def __init__(
        self,
        bench: Bench,
        writer: LogWriter | None,
        earlier: Earlier | None = None,
        first_line: int = 0,
        planned: Sequence[Note] | None = None,
    ) -> None:
        self._bench, self._writer, self._earlier = bench, writer, earlier or Earlier()
        self.events: list[Event] = []
        self.notes: list[Note] = []
        self._planned, self._has_collected = planned, False
        self._diary: Diary | None = None  # old firmware keeps no settings with a run, so its logs have no notes
        self._setup: Setup | None = None  # as at the last row
        self.edges: deque[Edge] = deque(maxlen=_KEPT_EDGES)  # the latest
        self.last = self._earlier.last or Sample(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        self.state, self.state_since, self.die_max_c = self.last.state, self.last.t, self._earlier.die_max_c
        self._logged_t = self.last.t if self._earlier.last else -math.inf  # rows up to here are in the log already
        self._fetched_t = self._logged_t  # of the newest sample
        self._counted = self._earlier.last_sample or self.last  # the newest row with the board's own count
        self._stopped: Sample | None = None  # the board's last sample, with everything off
        self._next_event = self._next_sample = self._next_edge = 0
        self._next_line = first_line
        self._product_pins = ""
        self._waiting: list[_Row] = []
        self._for_next_row: list[str] = []

    @property
    def standing(self) -> list[Note]:
        """The explanations that hold at the last row."""
        return self._diary.explainer.standing if self._diary and self._diary.explainer else []

    def note(self, text: str) -> None:
        """For the next row."""
        self._for_next_row.append(text)

    def gap(self, what: str) -> str:
        warnings.warn(f"gap in the log: {what}.", BenchWarning, stacklevel=1)
        return f"gap: {what}"

    def collect(self, status: Status) -> list[Event]:
        """Logs what the board holds up to the time of `status`, and returns the new events.

        Later samples wait, as there may still be events before them.
        """
        known = len(self.events)
        self._fetch_notes(status)
        self._fetch_events(status.events)
        self._fetch_samples(status.samples)
        self._fetch_product(status.run)
        self._write(status.t if status.running else math.inf)
        return self.events[known:]

    def _fetch_notes(self, status: Status) -> None:
        is_first = not self._has_collected
        if is_first and status.run and (settings := self._bench.run_settings()):
            self._diary, self._setup = Diary(self._bench, settings, self._planned), settings.setup
        self._has_collected = True
        if not self._diary:
            return
        told = self._diary.collect(status, soc_from=self.last.t)
        opening = self._diary.opening
        is_news = not any(opening.what in text for text in self._earlier.settings)
        if is_first and self._earlier.last and status.running and is_news:  # an older log, or they have been changed
            told.append((dataclasses.replace(opening, t=status.t), self._diary.setup))
        self._waiting += [_Row(_only_time(note.t), told=(note, setup)) for note, setup in told]

    def _fetch_events(self, total: int) -> None:
        while self._next_event < total:
            number, found = self._bench.events_from(self._next_event)
            if not found:
                return
            lost, self._next_event = number > self._next_event, number + len(found)
            for event, measured in found:
                note = f"{event.chip} {event.state}: {event.why}"
                logged = event.t == self._logged_t and any(note in text for text in self._earlier.notes)
                if event.t >= self._logged_t and not logged:
                    if lost:
                        note = self.gap(f"events before {event.t:.1f} s were overwritten unread") + f"; {note}"
                    self._waiting.append(_Row(measured, event, note))
                elif not event.is_protector:
                    self._enter(event.state, event.t)
                self.events.append(event)
                lost = False

    def _fetch_samples(self, total: int) -> None:
        while self._next_sample < total:
            number, found = self._bench.samples_from(self._next_sample)
            if not found:
                return
            rows = [_Row(sample) for sample in found if sample.t > self._fetched_t]
            if number > self._next_sample and len(rows) == len(found):
                rows[:1] = self._thinned_up_to(found[0])
            self._next_sample, self._fetched_t = number + len(found), max(self._fetched_t, found[-1].t)
            if "off" in (found[-1].state, found[-1].protector_state):
                self._stopped, rows = found[-1], [row for row in rows if row.sample is not found[-1]]
            self._waiting += rows

    def _fetch_product(self, run: int) -> None:
        product, first = self._bench.product, self._next_edge
        self._next_edge, edges = product.edges(first)
        lost = self._next_edge - len(edges) > first
        self.edges += edges
        for edge in edges:
            if edge.t > self._logged_t:
                note = self.gap(f"the product's edges before {edge.t:.1f} s were overwritten unread") if lost else ""
                self._waiting.append(_product_row(edge.t, pins=str(edge), note=note))
            else:
                self._product_pins = str(edge)
            lost = False
        lines, self._next_line = product.lines(self._next_line), product.line_count
        self._waiting += [_product_row(line.t, line=line) for line in lines if line.run == run and line]

    def _thinned_up_to(self, first_left: Sample) -> list[_Row]:
        what = f"samples from {max(0.0, self._fetched_t):.1f} s to {first_left.t:.1f} s were overwritten unread"
        kept = self._bench.thinned_samples(self._fetched_t, first_left.t)
        if kept is None:
            return [_Row(first_left, note=self.gap(what))]
        first, *rest = [_Row(sample, thinned=True) for sample in (*kept, first_left)]
        return [first._replace(note=self.gap(f"{what}, and {THINNED}")), *rest]

    def _write(self, until: float) -> None:
        waiting = self._waiting
        waiting.sort(key=lambda row: (row.sample.t, row.event is None, row.is_sample))
        while waiting:
            end = next((n for n, row in enumerate(waiting) if row.is_sample), len(waiting) - 1)
            stretch = waiting[: end + 1]  # up to the next sample
            if not self.last.vcc:  # nothing has been logged: the first events take these from it
                slow = {name: getattr(stretch[-1].sample, name) for name in _SLOW}
                self.last = dataclasses.replace(self.last, **slow)
            due = [row for row in stretch if row.sample.t <= until]
            if not due or (stretch[-1].thinned and len(due) < len(stretch)):
                break
            self._write_stretch(due)
            del waiting[: len(due)]
        if self._writer:
            self._writer.flush()

    def _write_stretch(self, rows: list[_Row]) -> None:
        """Events, and perhaps the sample that follows them."""
        samples: list[Sample] = []
        for row in rows:
            last = (samples or [self.last])[-1]
            if row.event:
                samples.append(at_event(last, row.event, row.sample, self._setup))
            else:
                samples.append(row.sample if row.is_sample else repeated(last, row.sample.t))
        means: list[list[Sample]] = [[] for _ in rows]
        if rows[-1].thinned and (self.last.state or self.last.protector_state):
            count = self._counted.charge_ah + self._counted.amperes * (self.last.t - self._counted.t) / 3600
            means = with_means(self.last, samples, samples[-1].charge_ah - count)
        for row, sample, before in zip(rows, samples, means, strict=True):
            for mean in before:
                self._put(mean)
            if not row.told:
                self._put(sample, row.note, row.product)
            if row.is_sample:
                self._counted = sample
            for note in self._notes_of(row):
                self._put_note(note)

    def _notes_of(self, row: _Row) -> list[Note]:
        """Shows a row to the explainer. Returns the row's own note, or those that the explainer then gives."""
        explainer = self._diary.explainer if self._diary else None
        if row.told:
            note, self._setup = row.told
            if explainer:
                explainer.take_change(note, self._setup)
            return [note]
        if explainer and row.event:
            explainer.take_event(row.event, row.sample)
        return explainer.take_row(row.sample) if explainer and row.is_sample else []

    def _put_note(self, note: Note) -> None:
        """In a row of its own, unless there has been none to repeat."""
        self.notes.append(note)
        if note.t <= self._logged_t:
            return
        if self.last.state or self.last.protector_state:
            self._put(repeated(self.last, note.t), str(note))
        else:
            self.note(str(note))

    def _enter(self, state: str, t: float) -> None:
        if state != self.state:
            self.state, self.state_since = state, t

    def _put(self, row: Sample, note: str = "", product: tuple[str, str] | None = None) -> None:
        if row.t < self.last.t and not (note or product):
            return  # the last cycle's sample, taken at the stop, after a later event was logged
        row = row if row.t >= self.last.t else dataclasses.replace(row, t=self.last.t)
        row = with_cells(row, self.last)
        if self._diary and (soc := self._diary.soc_at(row.t)) is not None:
            row = dataclasses.replace(row, soc=soc)
        pins, line = product or ("", "")
        self._product_pins = pins or self._product_pins
        if self._writer:
            self._writer.add(row, "; ".join(filter(None, [*self._for_next_row, note])), self._product_pins, line)
        self._for_next_row.clear()
        self._enter(row.state, row.t)
        self.last, self.die_max_c = row, max(self.die_max_c, row.die_c)

    def break_off(self, note: str) -> None:
        """Logs all that has been fetched, as nothing more will be."""
        self._write(math.inf)
        self._put(self.last, note)

    def end(self, how: str) -> None:
        """Notes an end that is no fault: `done`, `duration` or `stopped`."""
        self._write(math.inf)
        if (self.last.state or self.last.protector_state) and not any(f"{STOP}: " in n for n in self._earlier.notes):
            self._put(repeated(self.last, self.last.t), str(stop_note(self.last.t, how)))

    def end_on(self, fault: tuple[str, str]) -> tuple[str, str]:
        """Logs a fault, and returns it with the reason that the log has.

        Only after a fault does the last row show the bench stopped. A board that restarted has no such sample.
        """
        self._write(math.inf)
        start, last = f"fault {fault[0]}: ", self.last
        if logged := next((text for text in self._earlier.notes if start in text), None):
            return fault[0], logged.partition(start)[2]
        if self._diary and self._diary.explainer:
            fault = self._diary.explainer.explain_stop(fault)
        released = (f"{name}={'off' if now in ('on', 'off') else 'hiz'}" for name, now in parse_pins(last.pins).items())
        off = {"state": last.state and "off", "protector_state": last.protector_state and "off"}
        stopped = dataclasses.replace(last, amperes=0.0, stage_a=0.0, pins=" ".join(released), thermal=False, **off)  # type: ignore[arg-type]
        self._put(self._stopped or stopped, start + fault[1])
        return fault
