"""Gathers what a board's own record leaves out of a run: its settings, its surroundings and the changes to them."""

import bisect
import math
import warnings
from collections.abc import Sequence
from typing import Any

from chargebench import boards
from chargebench.chips import Setup
from chargebench.client import Bench, Status
from chargebench.client.records import RunSettings
from chargebench.errors import BenchWarning, InputError
from chargebench.logs.notes import CANCEL, Note, show
from chargebench.runs.explain.explainer import Explainer
from chargebench.runs.settings_record import SettingsRecord
from chargebench.scenarios.steps import Step
from chargebench.scenarios.wording import start_note, step_note
from chargefw.chips import CHIPS
from chargefw.virtual import world

_OPEN_OHM = 9e37  # SCPI's infinity is over this


def cell_columns(bench: Bench) -> tuple[bool, bool]:
    """Whether the state of charge, and whether a pack's cells, will be known in the run that the board is set for."""
    with bench.link.history.instead(None):
        if not bench.keeps_details():
            return False, False
        chip, is_virtual, is_injected = bench.query("CHIP?;:CELL:VIRT?;:INJ?").split(";")
        if is_virtual == "1":
            return bench.world.read()["soc"] is not None, False
        if is_injected == "1":
            return False, False
        is_pack = CHIPS[chip.lower()].cells > 1 and bench.query("CELL:TAPS?") == "1"
        return bool(bench.simulation and bench.simulation.truth()["soc"] is not None), is_pack


def _value(name: str, word: int) -> Any:
    return world.CELL_STATES[word] if name == "cell" else world.from_word(world.number_of(name), word)


def _virtual_notes(document: dict[str, Any]) -> list[Note]:
    """Of a virtual cell as the board has it, and of the steps that it plays from each run's start."""
    around = {"vcc": world.from_word(world.VCC, world.DEFAULTS[world.VCC])}
    around |= {name: _value(name, word) for name, word in document["world"].items()}
    cell = f"virtual cell, {show(document['model'][0], 'Ah')}" if document["model"] else "virtual fixed cell"
    notes = [start_note(cell, around)]
    for time_us, name, word, length_us, every_us, pulses in document["steps"]:
        until = (time_us + (pulses - 1) * every_us) / 1e6 if every_us and pulses != world.ENDLESS else math.inf
        step = Step(time_us / 1e6, {name: _value(name, word)}, length_us / 1e6, every_us / 1e6, until)
        notes.append(step_note(step, step.time))
    return notes


class Diary:
    """Of the board's present run. `planned` tells a virtual cell and all its steps, for a host that knows them.

    The settings are read as they stand, so make it before anything changes them.
    """

    def __init__(self, bench: Bench, settings: RunSettings, planned: Sequence[Note] | None = None) -> None:
        self._bench, self._record = bench, SettingsRecord(settings)
        self._retunings = bench.link.retunings
        is_real = not settings.virtual and bench.link.poll("INJ?") == "0"
        self._simulation = bench.simulation if is_real else None
        self._reads_terminal = bool(
            is_real
            and settings.prog != "setting"
            and "rprog" in settings.setup.parts[0].values
            and boards.has(bench.board, boards.PROG_TERMINAL)
        )
        self._read_terminal(0.0)
        self.opening = self._record.opening(bench.board)
        self.explainer = None  # injected signals are whatever their author chose
        if is_real or settings.virtual:
            sees_cell = bool(settings.virtual or settings.setup.protector)
            self.explainer = Explainer(self._record.setup, bench.board if is_real else None, sees_cell)
        if planned is None:
            planned = _virtual_notes(settings.virtual) if settings.virtual else []
        self._coming = sorted([self.opening, *planned], key=lambda note: note.t)
        self._next_simulated, self._t, self._samples = 0, 0.0, 0
        self._socs: list[tuple[float, float]] = []
        self._is_virtual, self._shortcomings = bool(settings.virtual), set[str]()

    @property
    def setup(self) -> Setup:
        return self._record.setup

    def collect(self, status: Status, soc_from: float) -> list[tuple[Note, Setup]]:
        """The notes up to the time of `status`, each with the chips as it leaves them. soc_at() then knows more."""
        link, found = self._bench.link, []
        while link.changes:
            if (note := link.changes.popleft()).keys.get(CANCEL):
                self._coming = [each for each in self._coming if each.t <= note.t]
            bisect.insort(self._coming, note, key=lambda each: each.t)
        if link.retunings != self._retunings and (settings := self._bench.run_settings()):
            self._retunings = link.retunings  # whoever logs the run has it collected just before such a command
            found += [(note, self._record.setup) for note in self._record.compare(self._t, settings)]
        if self._simulation and (status.running or status.t):  # a run that never began has an earlier one's journal
            self._next_simulated, notes, self._socs = self._simulation.journal(self._next_simulated, soc_from)
            self._coming = sorted(self._coming + notes, key=lambda note: note.t)
        due = bisect.bisect(self._coming, status.t, key=lambda note: note.t)
        for note in self._coming[:due]:
            self._record.follow(note)
            found.append((note, self._record.setup))
        del self._coming[:due]
        if status.running and status.samples > self._samples:
            found += [(note, self._record.setup) for note in self._read_terminal(status.t)]
        if self._is_virtual and (status.samples > self._samples or not status.running):
            found += [(note, self._record.setup) for note in self._new_shortcomings()]
        self._t, self._samples = status.t, status.samples
        return found

    def _new_shortcomings(self) -> list[Note]:
        """Each is also a warning, as the product did not get what the log shows."""
        new = [
            (t, sentence)
            for sentence, t in self._bench.world.shortcomings().items()
            if sentence not in self._shortcomings
        ]
        for t, sentence in new:
            self._shortcomings.add(sentence)
            warnings.warn(f"at {t:.2f} s, {sentence}.", BenchWarning, stacklevel=1)
        return [Note(t, sentence, cause="board") for t, sentence in new]

    def _read_terminal(self, t: float) -> list[Note]:
        if not self._reads_terminal:
            return []
        try:
            ohms = self._bench.measure("RES")
        except InputError:  # a test of the stage, which has no chip
            self._reads_terminal = False
            return []
        return self._record.compare_resistor(t, math.inf if ohms > _OPEN_OHM else ohms)

    def soc_at(self, t: float) -> float | None:
        """A simulated cell's."""
        if not self._socs:
            return None
        after = bisect.bisect(self._socs, (t, -math.inf))
        (t0, first), (t1, second) = self._socs[max(0, after - 1)], self._socs[min(after, len(self._socs) - 1)]
        return first + (second - first) * (t - t0) / (t1 - t0) if t1 > t0 else first
