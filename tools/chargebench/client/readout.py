"""Reads what a run is doing and has done, and waits for what it will do."""

import json
import math
from collections.abc import Callable, Mapping
from typing import TypeVar

from chargebench import units
from chargebench.chips.events import Event, parse_pins
from chargebench.client import records
from chargebench.client.link import split_fields
from chargebench.client.records import Exposure, RunSettings, Sample, Status, TickStatistics
from chargebench.client.session import POLL_S, Session
from chargebench.errors import BenchError, InputError, unknown
from chargefw.chips import CHIPS

_LEVELS = ("low", "weak", "hiz", "high", "on", "off")
_AFTER_ANY_RUN_MS = 1 << 40

T = TypeVar("T")


def _fetch(batch: Callable[[int], tuple[int, list[T]]], first: int, total: int) -> tuple[list[T], int, int]:
    """Entries from number `first` up to `total` at least, the next number, and how many had been overwritten."""
    entries: list[T] = []
    lost = 0
    while first < total:
        number, more = batch(first)
        if not more:
            break
        entries += more
        lost, first = lost + number - first, number + len(more)
    return entries, first, lost


class Readout(Session):
    events_lost = samples_lost = 0
    _next_event = _next_sample = 0

    def fault(self) -> tuple[str, str] | None:
        """The latched fault's name and reason."""
        return self._fault("OUTP:PROT:REAS?")

    def _fault(self, query: str) -> tuple[str, str] | None:
        name, reason = split_fields(self.link.poll(query))
        return None if name == "none" else (name, reason)

    def status(self) -> Status:
        return self._status()

    def _status(self) -> Status:
        """For the calls that do not pass it on: the pytest plugin takes status() to show a test its fault."""
        status: Status = self._parsed("DATA:STAT?", Status.parse)
        return status

    def exposures(self) -> list[Exposure]:
        """The hazards that the supervisor is watching. While a fault is latched, as they were at the stop."""
        found: list[Exposure] = self._parsed("LIM:EXP?", Exposure.parse_all)
        return found

    def tick_statistics(self) -> TickStatistics:
        statistics: TickStatistics = self._parsed("SYST:TICK?", lambda fields: TickStatistics(*map(int, fields)))
        return statistics

    def states(self) -> list[str]:
        """The charger's state, the protector's, or both in that order. With no run on, each is `off`."""
        return split_fields(self.query("CHIP:STAT?"))

    def state(self) -> str:
        return self.states()[0]

    def pins(self) -> dict[str, str]:
        return parse_pins(self.query("CHIP:PINS?").strip('"'))

    def batch(self, query: str, width: int, parse: Callable[[list[str]], T]) -> tuple[int, list[T]]:
        """A reply that has the number of its first entry, their count, and then `width` fields for each."""

        def batch(fields: list[str]) -> tuple[int, list[T]]:
            return int(fields[0]), [parse(fields[2 + n * width : 2 + (n + 1) * width]) for n in range(int(fields[1]))]

        found: tuple[int, list[T]] = self._parsed(query, batch)
        return found

    def events_from(self, first: int) -> tuple[int, list[tuple[Event, Sample]]]:
        """A few events from number `first` on, or from the oldest that is left, and the number of the first."""
        return self.batch(f"DATA:EVEN? {first}", records.EVENT_FIELDS, records.parse_event)

    def samples_from(self, first: int) -> tuple[int, list[Sample]]:
        """Like events_from()."""
        return self._samples(f"DATA:SAMP? {first}")

    def _samples(self, query: str) -> tuple[int, list[Sample]]:
        if self.keeps_details():
            return self.batch(f"{query},1,1", Sample.FIELDS + 5, Sample.parse)
        if self.knows("CELL:VIRT?"):  # the same firmware keeps each sample's extremes
            return self.batch(f"{query},1", Sample.FIELDS + 2, Sample.parse)
        return self.batch(query, Sample.FIELDS, Sample.parse)

    def keeps_details(self) -> bool:
        """Whether the firmware's samples have a virtual cell's state of charge, and a pack's cells."""
        return self.knows(f"DATA:REC? {_AFTER_ANY_RUN_MS},1,1")

    def kept_events(self) -> list[Event]:
        """All of the run's events that the board still holds. It does not move new_events() on."""
        return [event for event, _ in _fetch(self.events_from, 0, self._status().events)[0]]

    def _keeps_runs(self) -> bool:
        """Older firmware has only its recent samples, and keeps no label, settings or fault with a run."""
        return self.knows("DATA:LAB?")

    def thinned_samples(self, after: float = -math.inf, before: float = math.inf) -> list[Sample] | None:
        """The whole run, or what lies between two times, in samples under 2 % of it apart. None from old firmware."""
        if not self._keeps_runs():
            return None
        found: list[Sample] = []
        from_ms = math.floor(max(0.0, after) * 1000)
        while from_ms < before * 1000 and (more := self._samples(f"DATA:REC? {from_ms}")[1]):
            found += more
            from_ms = round(more[-1].t * 1e6) // 1000 + 1
        return [sample for sample in found if after < sample.t < before]

    def run_label(self) -> str:
        """What label_run() left with the present run, or the last."""
        return "".join(split_fields(self.link.poll("DATA:LAB?"))) if self._keeps_runs() else ""

    def label_run(self, text: str) -> None:
        for command in self._labelling(text):
            self.write(command)

    def _labelling(self, text: str) -> list[str]:
        return ['DATA:LAB "{}"'.format(text.replace('"', "'"))] if self._keeps_runs() else []

    def run_fault(self) -> tuple[str, str] | None:
        """The fault that ended the last run, even if it has been cleared since."""
        return self._fault("DATA:FAUL?") if self._keeps_runs() else self.fault()

    def run_settings(self) -> RunSettings | None:
        """Those of the present run, or the last. None from old firmware."""
        if not self._keeps_runs():
            return None
        return RunSettings.parse(json.loads(split_fields(self.query("DATA:SETT?"))[0]))

    def new_measured_events(self, status: Status | None = None) -> list[tuple[Event, Sample]]:
        """Like new_events(), each with what the board measured in its tick."""
        total = (status or self._status()).events
        found, self._next_event, lost = _fetch(self.events_from, self._next_event, total)
        self.events_lost += lost
        return found

    def new_events(self, running: bool = False) -> list[Event]:
        """The events since the last call. `events_lost` counts those that the board had to overwrite.

        With `running`, raises BenchError if the run has stopped.
        """
        status = self._status()
        if running:
            self.require_running(status)
        return [event for event, _ in self.new_measured_events(status)]

    def new_samples(self, status: Status | None = None) -> list[Sample]:
        """The samples since the last call. `samples_lost` counts those that the board had to overwrite."""
        total = (status or self._status()).samples
        found, self._next_sample, lost = _fetch(self.samples_from, self._next_sample, total)
        self.samples_lost += lost
        return found

    def require_running(self, status: Status | None = None) -> None:
        """Raises BenchError, with the fault if there is one, unless a run is on."""
        if not (status or self._status()).running:
            cause = "on fault {}: {}".format(*fault) if (fault := self.fault()) else "or has not started"
            raise BenchError(f"the run has stopped {cause}.")

    def wait_for(self, state: str | None = None, timeout: float | str = 10.0, **pins: str) -> float:
        """Waits for a state of either chip, and pins such as CHRG="low". Returns the run's time when they came.

        The board's events are followed, so nothing is too brief to be seen. `timeout` is in the board's time.
        """
        seconds = units.parse(timeout, "s", "timeout")
        wanted = " ".join([state or "", *(f"{name}={level}" for name, level in pins.items())]).strip()
        with self.link.history.instead(f"wait_for({wanted}, timeout {seconds:g} s)") as entry:
            entry.reply = "it did not come"
            came = self._wait_for(state, pins, seconds, wanted)
            entry.reply = f"at {came:.4f} s"
        return came

    def _wait_for(self, state: str | None, pins: dict[str, str], seconds: float, wanted: str) -> float:
        status = self._status()
        self.require_running(status)
        began, cursor = status.t, status.events
        states, levels = self.states(), self.pins()
        _check_names(state, pins, levels)

        def met() -> bool:
            return (state is None or state in states) and pins.items() <= levels.items()

        if met():
            return began
        while True:
            status = self._status()
            found, cursor, _ = _fetch(self.events_from, cursor, status.events)
            for event, _ in found:
                states[-event.is_protector], levels = event.state, levels | event.pins
                if met() and event.t <= began + seconds:
                    return event.t
            self.require_running(status)
            if (waited := status.t - began) >= seconds:
                raise TimeoutError(f"no {wanted} within {seconds:g} s: it is {' and '.join(states)}, with {levels}.")
            self.sleep(max(POLL_S, min(waited / 50, seconds - waited, 60 if self.simulation else 1)))


def _check_names(state: str | None, pins: Mapping[str, str], present: Mapping[str, str]) -> None:
    states = dict.fromkeys(each.name for chip in CHIPS.values() for each in chip.logic.states if each.name)
    if state is not None and state not in states:
        raise unknown("state", state, states)
    if missing := pins.keys() - present.keys():
        raise InputError(f"there is no pin {', '.join(missing)}: they are {', '.join(present)}.")
    for level in pins.values():
        if level not in _LEVELS:
            raise unknown("level", str(level), _LEVELS)
