"""Runs a charge on a board and logs it as it goes, riding out a lost link."""

import contextlib
import datetime
import math
import secrets
import time
import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple

from chargebench.chips.events import Event
from chargebench.client import Bench, Sample, Status
from chargebench.errors import BenchError, BenchWarning, InputError, LinkError
from chargebench.logs.notes import Note
from chargebench.logs.resume import Earlier
from chargebench.logs.write import LogWriter
from chargebench.runs.diary import cell_columns
from chargebench.runs.results import Result, Summary
from chargebench.runs.runlog import RunLog
from chargefw.virtual.world import MOST_STEPS, MOST_TRAINS

FOR_EVER_S = 1e8  # as a duration: the run goes on past `done`, and the board is given no end
_POLL_S = 0.1
_DONE_HOLDS_S = 0.1  # by then the board has told `done` from `no_battery`
_FLOAT_ROUNDING = 1 - 1e-6  # the board holds the duration to seven digits, and so may end that much sooner


class RunLabel(NamedTuple):
    """What a host leaves on the board for the next one: the name that ties the run to its log, and its duration."""

    name: str
    duration_s: float | None = None

    @staticmethod
    def new(duration_s: float | None) -> "RunLabel":
        return RunLabel(f"{datetime.datetime.now():%Y%m%d-%H%M%S}-{secrets.token_hex(4)}", duration_s)

    @staticmethod
    def read(bench: Bench) -> "RunLabel":
        """Its name is empty if the run has none."""
        name, _, seconds = bench.run_label().partition(" for ")
        return RunLabel(name, float(seconds) if seconds.replace(".", "", 1).isdigit() else None)

    def __str__(self) -> str:
        return self.name + (f" for {self.duration_s:.3f}" if self.duration_s else "")


def plays_virtual_cell(bench: Bench) -> bool:
    """Whether the board is set to play its cell, by this host or by an earlier one."""
    return bench.knows("CELL:VIRT?") and bench.link.poll("CELL:VIRT?") == "1"


class Charge:
    """One run of a configured bench. `on_update` is given the newest sample and the new events at each poll.

    `earlier` is what the writer's log already holds of the run. `reconnecting` is true while the link is lost,
    and `patience_s` is how long the board is then looked for. `notes` grows as `events` does. `planned` has those of
    a virtual cell and its steps, where the host knows more of them than the board.
    """

    def __init__(
        self,
        bench: Bench,
        writer: LogWriter | None = None,
        on_update: Callable[[Sample, list[Event]], None] = lambda sample, events: None,
        patience_s: float = 30.0,
        earlier: Earlier | None = None,
        planned: Sequence[Note] | None = None,
    ) -> None:
        self._bench, self._writer, self._on_update, self.patience_s = bench, writer, on_update, patience_s
        self._log = RunLog(bench, writer, earlier, planned=planned)
        self.events, self.notes = self._log.events, self._log.notes
        self.reconnecting = False
        self._status = Status(0, False, 0.0, None, 0, 0, 0.0, 0.0)  # the last of this run
        self._name = ""  # of the run, as the board has it
        self._duration_s: float | None = None
        self._interrupted = self._is_virtual = False
        self._deadline, self._last_try = math.inf, False  # for a lost link, until a poll has gone right again
        self._end = ""  # remembered, as the link may be lost just after the stage has been turned off

    @property
    def standing(self) -> list[Note]:
        """The notes that hold now: what limits the current, and why the charge cannot end."""
        return self._log.standing

    def interrupt(self) -> None:
        """Ends the run at the next poll. A signal handler may call it."""
        self._interrupted = True

    def run(self, duration_s: float | None = None, attach: bool = False) -> Result:
        """Runs until done, or for `duration_s`, which the board keeps, and leaves the stage off.

        `attach` follows the board's run, or fetches it if it has ended. Its own duration holds unless one is given.
        """
        label = RunLabel.read(self._bench) if attach else RunLabel("")
        self._is_virtual = plays_virtual_cell(self._bench) if attach else bool(self._bench.virtual_cell)
        if duration_s and duration_s < FOR_EVER_S:
            self._bench.set_duration(duration_s)
        self._duration_s = duration_s = duration_s or label.duration_s
        label = RunLabel(label.name, duration_s) if label.name else RunLabel.new(duration_s)
        if self._writer:
            self._writer.add_cell_columns(*cell_columns(self._bench))
            self._writer.begin_run(label.name)
        try:
            if not attach:
                self._bench.start(str(label))
        except BenchError as error:
            if isinstance(error, LinkError):
                raise
            if isinstance(error, InputError) or not self._bench.fault():  # refused, and not stopped by a fault
                self._forget_duration()
                raise
        self._status = self._bench.status()
        if self._status.run and (attach or not self._status.running):  # a fault at the start cuts the label off
            self._bench.label_run(str(label))
        self._name = RunLabel.read(self._bench).name
        while True:
            try:
                if self.reconnecting and RunLabel.read(self._bench).name != self._name:
                    return self._restarted()
                self.reconnecting = False
                status = self._bench.status()
                if status.run != self._status.run or status.t < self._status.t:
                    return self._restarted()
                self._status = status
                self._collect()
                self._end = self._end or self._due_end()
                if self._end or not status.running:
                    return self._finish()
                self._deadline, self._last_try = math.inf, False
                self._pause()
            except LinkError as error:
                self._reconnect(error)

    def _pause(self) -> None:
        time.sleep(_POLL_S)

    def _collect(self) -> None:
        events = self._log.collect(self._status)
        self._on_update(self._log.last, events)

    def _due_end(self) -> str:
        status, log = self._status, self._log
        if self._interrupted:
            return "stopped"
        if self._duration_s is not None:
            return "duration" if status.t >= self._duration_s * _FLOAT_ROUNDING else ""
        is_done = log.state == "done" and status.t > log.state_since + _DONE_HOLDS_S
        return "done" if is_done and not self._has_steps_to_come() else ""

    def _has_steps_to_come(self) -> bool:
        """Whether a virtual cell's scenario goes on. Steps that repeat are left out, as they may never end."""
        if not self._is_virtual:
            return False
        changes, trains = map(int, self._bench.query("WORL:ROOM?").split(","))
        return MOST_STEPS - changes > MOST_TRAINS - trains

    def _reconnect(self, cause: LinkError) -> None:
        self.reconnecting = True
        warnings.warn(f"{cause} Reconnecting; the board goes on by itself.", BenchWarning, stacklevel=1)
        self._deadline = min(self._deadline, time.monotonic() + self.patience_s)
        while not self._last_try:
            self._last_try = self._interrupted or time.monotonic() >= self._deadline
            try:
                self._bench.reconnect()
            except LinkError:
                time.sleep(0 if self._last_try else 0.5)
            else:
                self._log.note(f"gap: the link was lost after {self._status.t:.1f} s, and found again")
                return
        self._log.break_off("gap: the link was lost here")
        log = f" --out {self._writer.path}" if self._writer else ""
        if self._is_virtual:
            raise LinkError(
                f"{cause} If the board still has power it is still playing the virtual cell, with the steps that it "
                f"had been given: unplug it, or follow the run again with `chargebench charge --attach{log}`."
            )
        raise LinkError(
            f"{cause} If the board still has power it is still charging, under its own limits: "
            f"disconnect the cell, or follow the run again with `chargebench charge --attach{log}`."
        )

    def _restarted(self) -> Result:
        fault = self._bench.fault() or ("restart", "the board lost power, or another program started a run")
        self._log.break_off(self._log.gap(f"the board restarted after {self._status.t:.1f} s"))
        return self._result(fault)

    def _finish(self) -> Result:
        self._bench.stop()
        self._forget_duration()
        self._status = self._bench.status()
        self._collect()
        return self._result(self._bench.run_fault())

    def _forget_duration(self) -> None:
        """It was for this run alone."""
        if self._duration_s and self._duration_s < FOR_EVER_S:
            with contextlib.suppress(InputError):  # the run may be one that older firmware had on
                self._bench.set_duration(None)

    def _result(self, fault: tuple[str, str] | None) -> Result:
        if fault:
            fault = self._log.end_on(fault)
        else:
            self._log.end(self._end or "stopped")
        status, (end, reason) = self._status, (f"fault:{fault[0]}", fault[1]) if fault else (self._end or "stopped", "")
        summary = Summary(status.t, status.charge_ah * 1e3, status.v_max, end, self._log.die_max_c, reason)
        return Result(self.events, summary, self.notes)
