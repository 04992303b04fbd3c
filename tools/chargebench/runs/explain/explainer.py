"""Follows a run's events, changes and rows, in order of time, and gives the notes that explain it."""

from chargebench.chips import Setup
from chargebench.chips.events import Event
from chargebench.chips.samples import Sample
from chargebench.files import resources
from chargebench.logs.notes import Note
from chargebench.runs.explain import load
from chargebench.runs.explain.finding import NOTHING, Debounce, Finding
from chargebench.runs.explain.shortfall import Shortfall

_SHORTFALL_LASTS_S, _LOAD_LASTS_S = 0.4, 3.0  # before it is noted
# The stops that a note can account for, each without the firmware's guesses at its cause.
_STOPS = {
    "flat_cell": "BAT stayed under 1.5 V for 10 s",
    "precharge": "trickle outlasted the precharge limit",
    "time": "the charge outlasted its time limit",
}


class Explainer:
    """`board` names the board whose stage gives the current, and is None with a virtual cell.

    `sees_cell` says that a row's `amperes` are the cell's own, and not the charger's again.
    """

    def __init__(self, setup: Setup, board: str | None, sees_cell: bool) -> None:
        self._charger, self._sees_cell = setup.charger, sees_cell
        self._shortfall, self._inferred = Shortfall(resources.board(board) if board else None), load.Inferred()
        self._limit, self._load = Debounce(_SHORTFALL_LASTS_S), Debounce(_LOAD_LASTS_S)
        self._is_forced = False

    @property
    def standing(self) -> list[Note]:
        """The explanations that hold now: of a load, and of what limits the current."""
        return [each.standing for each in (self._load, self._limit) if each.standing]

    @property
    def is_waiting(self) -> bool:
        """Whether another row just like the last could give a note."""
        return self._limit.is_waiting or self._load.is_waiting

    def take_change(self, note: Note, setup: Setup) -> None:
        """`setup` is as the change leaves it."""
        if setup.charger is not self._charger:
            self._charger = setup.charger
            self._inferred.forget()
        shortfall = self._shortfall
        shortfall.unloaded_vcc = note.keys.get("vcc", shortfall.unloaded_vcc)
        shortfall.supply_limit_a = note.keys.get("vcc_limit", shortfall.supply_limit_a)

    def take_event(self, event: Event, measured: Sample | None = None) -> None:
        if not event.is_protector:
            self._is_forced = event.why == "forced"
            self._shortfall.take_event(event, measured)

    def take_row(self, row: Sample) -> list[Note]:
        if not (part := self._charger):
            return []
        limit = drain = NOTHING
        if not self._is_forced:
            limit = self._shortfall.find(part, row, is_short=bool(self._limit.standing))
            drain = load.measured(part, row) if self._sees_cell else self._inferred.find(part, row)
        if row.state == "cv" and row.thermal and row.stage_a < part.i_term:
            limit = Finding("heat", "the charge cannot end while the die is at its thermal limit")
        if drain is NOTHING and self._sees_cell and row.state in ("trickle", "cc", "cv"):
            drain = NOTHING._replace(what="the load no longer holds the charge back")
        return self._limit.take(row.t, limit) + self._load.take(row.t, drain)

    def explain_stop(self, fault: tuple[str, str]) -> tuple[str, str]:
        """A fault's name and reason. Where a standing note accounts for it, the reason has that note."""
        name, _ = fault
        standing = [note for note in self.standing if note.cause == "load" or name != "flat_cell"]
        if name not in _STOPS or not standing:
            return fault
        remedy = f". {load.REMEDY}" if standing[0].cause == "load" else ""
        return name, f"{_STOPS[name]}: {', and '.join(note.what for note in standing)}{remedy}"
