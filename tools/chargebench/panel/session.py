"""The panel's hold on a board. One thread does all the talking, so a run needs no page, and any page shows the same."""

import contextlib
import math
import queue
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path

from chargebench.client import Bench, Event, Sample
from chargebench.client.records import Exposure
from chargebench.errors import BenchError, InputError, LinkError
from chargebench.logs.notes import Note
from chargebench.panel import margins, meters, runlogs, starting
from chargebench.panel.archive import Archive
from chargebench.panel.captures import Captures
from chargebench.panel.form import LIVE, Form, Plan
from chargebench.panel.history import History
from chargebench.panel.product import Product, Program
from chargebench.panel.review import Review, review
from chargebench.runs.charge import Charge, RunLabel
from chargebench.runs.results import Summary
from chargebench.sim.scenario import Scenario

_ANSWER_S = 4.0  # a board that is silent for this long is shown as lost and greeted afresh; the emulator gets longer
_IDLE_POLL_S = 0.3
_EXPOSURES_S = 0.5
_LEFT_CHARGING = (
    "the board is lost, so its stage could not be turned off. If it has power it may still be charging, under its own "
    "limits: disconnect the cell, or check the cable and run this command again."
)


class Session:
    """`ours` says that the bench is a simulation which the panel started. Logs go in `folder`.

    Other threads read the public attributes, which are replaced and never changed in place, and act through ask().
    """

    def __init__(
        self,
        bench: Bench,
        scenario: Scenario,
        folder: Path,
        ours: bool,
        capacity: str = "",
        program: Program | None = None,
    ) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._bench, self._scenario, self._folder, self._ours = bench, scenario, folder, ours
        self.port, self.board, self.is_simulated = bench.link.transport.name, bench.board, bool(bench.simulation)
        self.form = Form(scenario, bench.board, ours, capacity)
        self.knobs = starting.make_knobs(bench, scenario, self.form.is_virtual, ours)
        self.captures, self.product, self.archive = Captures(bench), Product(bench, program), Archive(folder)
        if not (bench.simulation and bench.simulation.target == "rp2040"):
            bench.link.timeout = _ANSWER_S
        self.answer_s = bench.link.timeout
        self.history = History()
        self.log: Path | None = None
        self.summary: Summary | None = None
        self.fault: tuple[str, str] | None = None
        self.at_rest: dict[str, float] = {}  # what the board measures between runs
        self.exposures: list[Exposure] = []  # of the run that is on, or as they were when a fault stopped it
        self.review = Review()  # of the fields as they stand
        self._reviewed: object = None  # what that was made from
        self._board_notices = meters.doubts(bench)  # these hold for as long as the panel has this board
        self._run_notices: deque[str] = deque(maxlen=5)  # these, until the user does something after the run
        self.running = False
        self._link_error, self._heard = "", time.monotonic()
        self._requests: queue.SimpleQueue[tuple[Future[None], Callable[[], None]]] = queue.SimpleQueue()
        self._plan: Plan | None = None  # of the run that is on, or about to be
        self._run: Charge | None = None
        self._stopping = self._closing = self._looked = False
        self._weighed = 0.0  # when the limits were last read
        self._keep_up()
        self._thread = threading.Thread(target=self._work, name="board")

    def __enter__(self) -> "Session":
        self._thread.start()
        return self

    def __exit__(self, *_details: object) -> None:
        """Ends the run, as Ctrl-C ends `charge`. Raises LinkError if the board cannot be told to stop."""
        self._closing = True
        if run := self._run:
            run.interrupt()
        self._thread.join()
        try:
            if self._link_error:  # the port may have been left closed
                self._bench.reconnect()
            self._bench.stop()
        except LinkError:
            raise LinkError(_LEFT_CHARGING if self.running else "the board is lost. It had no run on.") from None

    @property
    def lost(self) -> str:
        """Why the board cannot be heard, if it cannot."""
        silent_s = time.monotonic() - self._heard
        if (run := self._run) and run.reconnecting:
            return "check its cable."
        return self._link_error or (f"it has not answered for {silent_s:.0f} s." if silent_s > self.answer_s else "")

    @property
    def warnings(self) -> list[str]:
        """What is doubtful in the fields and knobs as they stand."""
        return [*self.review.warnings, *(self.knobs.warnings() if self.knobs else ())]

    @property
    def notices(self) -> list[str]:
        """Between runs, the warnings are in the preview instead."""
        warnings = self.warnings
        news = [notice for notice in self._run_notices if notice not in warnings]
        return [*self._board_notices, *news, *(warnings if self.running else ())]

    @property
    def standing(self) -> list[Note]:
        """What limits the current now, and why the charge cannot end."""
        return list(run.standing) if (run := self._run) else []

    def notify(self, message: str) -> None:
        """Tells of something that has happened. A lost link has a banner of its own, which goes when it is back."""
        if message not in self._run_notices and not ((run := self._run) and run.reconnecting):
            self._run_notices = deque([*self._run_notices, message], self._run_notices.maxlen)

    def ask(self, action: Callable[[], None]) -> Future[None]:
        """Has the board's thread call one of the methods below, in its turn. Until then it can be cancelled."""
        future: Future[None] = Future()
        self._requests.put((future, action))
        return future

    # What the user can ask for.

    def start(self, shown: dict[str, str]) -> None:
        """Starts with the fields and knobs as one page showed them, whatever another page has done."""
        if self.running or self._bench.status().running:
            raise InputError("a run is already on: stop it first.")
        if self._bench.fault():
            raise InputError("a fault is latched: put its cause right, then clear it.")
        for name in self.form.fields:
            self._set_field(name, shown.get(name, self.form.values[name]))
        self.captures.set(shown.get("trigger", self.captures.values["trigger"]), running=False)
        if self.knobs:
            self.knobs.suit(self.form)
            self.knobs.match(shown)
        self._measure()
        self._review()
        if not (plan := self.review.plan):
            raise InputError(self.review.refusal)
        if self.knobs and self.knobs.values.get("fault") != "none":  # one that stopped nothing
            self.knobs.mend()
        starting.configure(self._bench, plan, self._ours)
        self.product.attach()
        self.captures.begin()
        self._plan, self.running, self._stopping = plan, True, False

    def stop(self) -> None:
        self._stopping = True  # until the board is seen to have stopped, so that a lost link cannot lose it
        if self._run:
            self._run.interrupt()
            self._bench.stop()  # now, whatever becomes of the rest of this poll

    def clear(self) -> None:
        """Clears the latched fault, and mends a simulated bench."""
        if self.knobs:
            self.knobs.mend()
        self._bench.clear_fault()
        self.fault, self.exposures = self._bench.fault(), []

    def change(self, name: str, text: str) -> None:
        """One field or knob."""
        if self.knobs and name in self.knobs.fields:
            self.knobs.turn(name, text)
            return
        if name in self.captures.fields:
            self.captures.set(text, self.running)
            return
        if name not in self.form.fields:
            raise InputError(f"the panel has no field {name!r}.")
        if name in self.locked():
            raise InputError(f"{self.form.fields[name].label} cannot change in this run: stop it first.")
        if self.running:
            if self.knobs:
                self.knobs.slow_down()
            starting.change_live(self._bench, self.form, name, text)
        self._set_field(name, text)

    def _set_field(self, name: str, text: str) -> None:
        if name == "source" and self.form.fields[name].check(text) != self.form.values[name]:
            self.knobs = starting.make_knobs(self._bench, self._scenario, not self.form.is_virtual, self._ours)
        self.form.set(name, text)

    def locked(self) -> set[str]:
        """The fields that cannot be changed now."""
        plan, unused = self._plan, self.form.unused()
        if not (self.running and plan):
            return set(self.form.fields) if self.running else unused
        on_terminal = self.form.may_use_terminal(plan.scenario.setup)
        return self.form.fields.keys() - set(LIVE) | unused | ({"resistor"} if on_terminal else set())

    # The board's thread.

    def _work(self) -> None:
        while not self._closing:
            try:
                self._rest()
            except LinkError as error:
                self._link_error = str(error)
                self._find_again()
            except Exception as error:  # the thread must outlive it, or nothing could stop the stage
                self.notify(str(error) if isinstance(error, BenchError) else f"the panel failed: {error!r}")
                self._stopping = True
                time.sleep(_IDLE_POLL_S)

    def _find_again(self) -> None:
        while not self._closing:
            time.sleep(0.5)
            with contextlib.suppress(LinkError):
                self._bench.reconnect()
                return

    def _serve(self, timeout: float | None = None) -> bool:
        """Does the next request, if there is one."""
        try:
            future, action = self._requests.get(timeout is not None, timeout)
        except queue.Empty:
            return False
        if future.set_running_or_notify_cancel():
            if not self.running:
                self._run_notices = deque(maxlen=self._run_notices.maxlen)
            try:
                action()
                self._keep_up()
            except Exception as error:
                future.set_exception(error)
                if isinstance(error, LinkError):
                    raise
            else:
                future.set_result(None)
        return True

    def _keep_up(self) -> None:
        """Renews all that follows from the fields, the knobs and the supply, and looks at the product."""
        self._review()
        self.product.poll(self.history, logging=self.running)

    def _measure(self) -> None:
        self.at_rest = {} if self.form.is_virtual else meters.measure(self._bench)

    def _review(self) -> None:
        row = self.history.last if self._run else None
        measured = row.vcc if row else self.at_rest.get("vcc")
        vcc = None if self.form.makes_cell or measured is None else round(measured, 1)
        if self.knobs:
            self.knobs.suit(self.form)
        turned = self.knobs.scenario_keys if self.knobs else {}
        if (reviewed := (self.form.values, turned, vcc)) != self._reviewed:
            self.review, self._reviewed = review(self.form, turned, vcc), reviewed

    def _hear(self) -> None:
        self._link_error, self._heard = "", time.monotonic()

    def _rest(self) -> None:
        bench = self._bench
        if self._stopping:
            bench.stop()
            self._stopping = False
        status, fault = bench.status(), bench.fault()
        if fault:
            self._weigh()
        self.running, self.fault = status.running, fault
        self._hear()
        if status.running or not self._looked:  # a run may also have ended while no panel was open
            log, self._looked = runlogs.find(self._folder, RunLabel.read(bench).name), True
            if status.running or log:
                self._follow(log)
                return
        self._measure()
        self._keep_up()
        if self._serve(_IDLE_POLL_S) and self._plan:
            self._follow()

    def _follow(self, found: Path | None = None) -> None:
        """Runs the plan. With none, follows the board's run, or fetches what `found`, its log, lacks of it."""
        plan, bench, history = self._plan, self._bench, History(self._folder)
        try:
            earlier = runlogs.read_so_far(found, history) if found else None
            if found and not earlier:
                self.notify(f"the log {found.name} has been changed, so its run goes on in a new one.")
            seconds = plan.seconds if plan else self._take_over()
            kind = "play" if self.form.is_virtual else "sim" if bench.simulation else "charge"
            path = found if found and earlier else runlogs.new_path(self._folder, kind)
            if self.knobs and plan:
                self.knobs.begin(plan.scenario)
            with runlogs.Writer(path, history, earlier) as writer:
                self.history, self.log, self.summary, self.exposures = history, path, None, []
                self._run = Charge(bench, writer, self._update, math.inf, earlier)
                self.summary = self._run.run(seconds, attach=not plan).summary
        except InputError:
            if self.knobs:
                self.knobs.end()
            if self.log and self.history is history and not history.last:  # the board refused to start
                self.log.unlink()
                self.log = None
            raise
        finally:
            self._run, self._plan = None, None
        if self.knobs:
            self.knobs.end()

    def _take_over(self) -> float | None:
        was_virtual, seconds = self.form.is_virtual, starting.take_over(self._bench, self.form)
        if self.form.is_virtual != was_virtual:
            self.knobs = starting.make_knobs(self._bench, self._scenario, self.form.is_virtual, self._ours)
        if self.knobs:
            self.knobs.resume()
        return seconds

    def _weigh(self) -> None:
        """Reads how near each limit is."""
        if self._bench.knows("LIM:EXP?"):
            self._weighed = time.monotonic()
            found, cells = self._bench.exposures(), self.form.chip.cells
            self.exposures = margins.with_cell_voltage(found, self.history.last_two, cells)

    def _update(self, _row: Sample, _events: list[Event]) -> None:
        self._hear()
        while self._serve():
            pass
        if self._closing:
            self.stop()
        if time.monotonic() > self._weighed + _EXPOSURES_S:
            self._weigh()
        if self.log:
            self.captures.poll(self.log)
        if self.knobs:
            self.knobs.follow(self.history)
        self._keep_up()
