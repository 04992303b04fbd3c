"""Turns a simulated run's true values and its events into a log, keeping only the rows that show something."""

import bisect
import heapq
import itertools
import math
from collections import deque
from collections.abc import Sequence

from chargebench import chips
from chargebench.chips.events import Event
from chargebench.client.records import Sample
from chargebench.logs.notes import Note
from chargebench.logs.write import LogWriter
from chargebench.runs.results import Showing
from chargebench.sim.boards import Board
from chargebench.sim.world import Truth

_EVENT_PINS = {False: ("CHRG", "CHRG_WEAK", "CHRG_HIGH", "STDBY", "STAGE_ON"), True: ("CHARGE_ON", "DISCHARGE_ON")}
_TICK_US = 200
_ANSWERS_US = 1000  # for a charger to fall back to trickle
_SHOWS_US = 40  # a row this soon after an event is still the one that caused it
_SAME_MOMENT_US = 1000  # a row this soon after an event can carry it. Otherwise the event gets a row at its own time


class Recorder:
    """`die_c` is the last that is known of the virtual die: set it before take()."""

    def __init__(self, world: Board, writer: LogWriter | None) -> None:
        self._world, self._writer = world, writer
        self.events: list[Event] = []
        self.die_c: float = world.bench["ambient"]
        self._showing = Showing()
        self._unlogged: list[tuple[float, int, Event | Note]] = []  # a heap, by time and then by arrival
        self._arrivals = itertools.count()
        self._fresh: list[Truth] = []  # since the die was last read
        self._rows: deque[tuple[Truth, float]] = deque()  # each with the die's temperature
        self._before: tuple[Truth, float] | None = None  # the last of those to be offered
        self._edges: list[tuple[float, int]] = []  # and the pins that changed
        self._pins = world.pins
        self._written: Truth | None = None
        self._held: Sample | None = None  # the last row, if it was not written
        self._written_t = -1.0
        self._protector = world.scenario.setup.protector
        self._healthy_us = 0.0  # when the cell was last over the protector's v_flat
        if writer:
            writer.add_cell_columns(soc=world.soc is not None, pack=len(world.cells) > 1)
        world.on_edge = self._take_edge
        world.on_truth = self._take_truth if writer or self._protector else None

    def _take_edge(self, us: float, pins: int) -> None:
        self._edges.append((us, pins ^ self._pins))
        self._pins = pins

    def _take_truth(self, truth: Truth) -> None:
        if self._protector:
            if truth.volts >= self._protector.values.get("v_flat", 0):
                self._healthy_us = truth.us
            elif truth.us > self._healthy_us + _ANSWERS_US:
                warned = chips.warn_of_flat_charge(self._protector, truth.volts, truth.amperes)
                self._protector = None if warned else self._protector
        if self._writer:
            self._fresh.append(truth)

    def _at_the_pins(self, event: Event) -> float:
        """The pins move just after the time that the board gives an event, or for a short, up to three ticks before."""
        start = self._world.start_us or 0.0
        tick = start + event.t * 1e6
        mask, first, last = self._world.mask(*_EVENT_PINS[event.is_protector]), tick - 2, tick + _TICK_US
        nearby = self._edges[bisect.bisect(self._edges, (tick - 3 * _TICK_US, 0)) :]
        cut = self._world.mask("SHORT_OK") if event.state == "short" else 0
        cuts = [us for us, changed in nearby if us < last and changed & cut]
        edges = cuts[-1:] or [us for us, changed in nearby if first <= us < last and changed & mask]
        return (edges[0] - start) / 1e6 if edges and event.t else event.t

    def take(self, events: list[Event], complete_until_s: float, notes: Sequence[Note] = ()) -> None:
        """Takes what is new. No more will come from before `complete_until_s`, so rows up to there can be written."""
        for event in events:
            event.t = max(self._at_the_pins(event), self.events[-1].t if self.events else 0.0)
            self.events.append(event)
        until = (self._world.start_us or 0.0) + complete_until_s * 1e6 - 3 * _TICK_US
        del self._edges[: bisect.bisect(self._edges, (until - _TICK_US, 0))]
        if self._writer:
            news: tuple[Event | Note, ...] = (*events, *notes)
            for each in news:
                heapq.heappush(self._unlogged, (each.t, next(self._arrivals), each))
            self._write(until)

    def _sample(self, truth: Truth, die_c: float) -> Sample:
        t = (truth.us - self._world.start_us) / 1e6 if self._written and self._world.start_us is not None else 0.0
        cells = tuple(truth.cells) if len(truth.cells) > 1 else ()
        return Sample(t, *truth[1:8], die_c, **self._showing.labels, soc=truth.soc, cells=cells)

    def _texts_until(self, us: float) -> str:
        """Takes the events and notes up to this time, and returns them as one cell of the Event column."""
        start, texts = self._world.start_us or 0.0, []
        while self._unlogged and start + self._unlogged[0][0] * 1e6 <= us:
            each = heapq.heappop(self._unlogged)[-1]
            texts.append(str(each) if isinstance(each, Note) else self._showing.take(each))
        return "; ".join(texts)

    def _write(self, until_us: float) -> None:
        self._rows.extend((truth, self.die_c) for truth in self._fresh)
        self._fresh.clear()
        start = self._world.start_us or 0.0
        while self._rows and self._rows[0][0].us <= until_us:
            truth, die_c = self._rows.popleft()
            if not self._written and truth.us < start + _TICK_US:
                continue  # the first row shows the first tick's outcome
            self._write_own_rows(truth.us)
            text = self._texts_until(truth.us - _SHOWS_US)
            self._offer(truth, self._sample(truth, die_c), text)
            self._before = truth, die_c

    def _write_own_rows(self, next_us: float) -> None:
        """For what happened just after the last row, where the next is far off."""
        start = self._world.start_us or 0.0
        while (
            self._before and self._unlogged and (us := start + self._unlogged[0][0] * 1e6) < next_us - _SAME_MOMENT_US
        ):
            truth, die_c = self._before
            truth, text = truth._replace(us=max(us, truth.us)), self._texts_until(us + _TICK_US / 2)
            self._offer(truth, self._sample(truth, die_c), text)

    def _offer(self, truth: Truth, row: Sample, note: str) -> None:
        last, held = self._written, self._held
        if not note and round(row.t, 6) <= max(self._written_t, round(held.t, 6) if held else -1):
            return  # the log's times could not tell it from the last row, so the next one shows what has changed
        jumped = held and (
            abs(row.volts - held.volts) > 0.01 or abs(row.amperes - held.amperes) > 0.002 + 0.02 * abs(held.amperes)
        )
        if held and (jumped or (note and held.t < row.t)):
            self._put(held, "")
        moved = (
            last is None
            or truth.us - last.us >= max(1e5, min(1e7, self._written_t * 2e4))
            or max(abs(truth.volts - last.volts), abs(truth.vcc - last.vcc) / 5, abs(truth.bat - last.bat) / 5) > 0.002
            or abs(truth.amperes - last.amperes) > 0.0005 + 0.005 * abs(last.amperes)
            or abs(truth.stage_a - last.stage_a) > 0.0005 + 0.005 * last.stage_a
        )
        self._held = None if note or moved else row
        if note or moved:
            self._put(row, note)
            self._written = truth

    def _put(self, row: Sample, note: str) -> None:
        if self._writer and (note or round(row.t, 6) > self._written_t):
            self._writer.add(row, note)
            self._written_t = round(row.t, 6)

    def finish(self, end_us: float, last: Truth, stop: str, is_fault: bool = False) -> None:
        """Writes the rows up to the end, and `stop` in the last. After a fault, `last` shows the bench stopped."""
        self._write(end_us)
        self._write_own_rows(end_us)
        text = self._texts_until(math.inf if is_fault else end_us + 0.001)
        if self._held and (text or is_fault):
            self._put(self._held, "")
        if is_fault:
            self._showing.stop()
        self._put(self._sample(last, self.die_c), "; ".join(filter(None, (text, stop))))
