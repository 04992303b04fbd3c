"""Gives a simulated run its notes: from the simulator's journal, and from the explainer that a board's run has too."""

import math

from chargebench.chips.events import Event
from chargebench.chips.samples import Sample
from chargebench.client.records import RunSettings
from chargebench.logs.notes import Note
from chargebench.runs.explain.explainer import Explainer
from chargebench.runs.results import Showing
from chargebench.runs.settings_record import SettingsRecord
from chargebench.sim.boards import Board
from chargebench.sim.scenario import Scenario

_ROW_S = 0.05  # the explainer is given rows no more often than a board can give them
_QUIET_ROW_S, _MOVED_SHARE = 300.0, 0.03  # and far less often while nothing happens and the current stands still


class Narrator:
    """`notes` has them all, in order of time."""

    def __init__(self, scenario: Scenario, world: Board) -> None:
        setup, bench = scenario.setup, scenario.bench
        is_set = "rprog" in setup.parts[0].overrides or any("rprog" in step.changes for step in scenario.steps)
        prog = "setting" if is_set else "auto"
        settings = RunSettings(setup, scenario.cell.capacity_ah, scenario.limits, {"ambient": bench["ambient"]}, prog)
        self._world, self._record = world, SettingsRecord(settings, bench["prog"] if setup.prog_terminal else None)
        self.explainer = Explainer(self._record.setup, scenario.board_name, sees_cell=True)
        self.notes = [self._record.opening(scenario.board_name)]
        self._showing = Showing()
        self._given = self._next_note = 0
        self._row_t, self._row_a, self._has_news = -math.inf, 0.0, True

    def follow(self, t: float, events: list[Event], is_running: bool = True) -> list[Note]:
        """Takes the run's new events, and looks at the world, in which it is now `t`. Returns the new notes."""
        journal, explainer = self._world.journal, self.explainer
        if journal.total > self._next_note:
            for note in journal.notes_from(self._next_note):
                self._record.follow(note)
                explainer.take_change(note, self._record.setup)
                self.notes.append(note)
            self._next_note, self._has_news = journal.total, True
        for event in events:
            self._showing.take(event)
            explainer.take_event(event)
            self._has_news = True
        point = self._world.point
        self._has_news = self._has_news or abs(point.stage_a - self._row_a) > _MOVED_SHARE * self._row_a
        if is_running and t >= self._row_t + (_ROW_S if self._has_news else _QUIET_ROW_S):
            row = Sample(t, point.sense, point.cell_a, point.vcc, point.bat, point.stage_a, **self._showing.labels)
            self.notes += explainer.take_row(row)
            self._row_t, self._row_a, self._has_news = t, point.stage_a, explainer.is_waiting
        new, self._given = self.notes[self._given :], len(self.notes)
        return new
