"""Runs a scenario on a simulated board, through the same serial protocol as a real one."""

import contextlib
import math
import warnings
from collections import deque
from collections.abc import Callable
from pathlib import Path

from chargebench import boards
from chargebench.client import Bench
from chargebench.client.transport import TargetTransport
from chargebench.errors import BenchError, BenchWarning, InputError, LinkError
from chargebench.files import outfile
from chargebench.logs.notes import stop_note
from chargebench.logs.write import LogWriter
from chargebench.runs.results import Result, Summary
from chargebench.sim.ending import Ending
from chargebench.sim.narrator import Narrator
from chargebench.sim.precheck import allow_for_no_supply, check_safe
from chargebench.sim.recorder import Recorder
from chargebench.sim.scenario import Scenario
from chargebench.sim.target import Target, make_target
from chargebench.sim.world import Truth

_TICK_S = 200e-6


class _Run:
    def __init__(self, scenario: Scenario, target: Target, writer: LogWriter | None) -> None:
        self.scenario, self.target, self.world = scenario, target, target.world
        self.bench = Bench(TargetTransport(target))
        self.bench.link.timeout = 3.0
        self.recorder = Recorder(self.world, writer)
        self.narrator = Narrator(scenario, self.world)
        self.ending = Ending(scenario, emulated=target.name != "cpython")
        self.die_max_c = self.recorder.die_c
        # An emulated board runs on while it answers, so a run's end is already past when it is found.
        self.known_s = 0.0  # every event up to here has been fetched
        self._trail: deque[tuple[Truth, float, float]] = deque()  # with the charge and the highest voltage so far
        if target.name != "cpython":
            self._record, self.world.on_truth = self.world.on_truth, self._keep

    def _keep(self, truth: Truth) -> None:
        self._trail.append((truth, self.world.charge_as, self.world.highest_v))
        if self._record:
            self._record(truth)

    def _as_at(self, seconds: float) -> tuple[Truth, float, float]:
        """The trail's entry for this time, or else the present. Earlier ones are forgotten."""
        while self._trail and self._trail[0][0].us < (self.world.start_us or 0.0) + seconds * 1e6:
            self._trail.popleft()
        return self._trail[0] if self._trail else (self.world.truth(), self.world.charge_as, self.world.highest_v)

    @property
    def t(self) -> float:
        return 0.0 if self.world.start_us is None else (self.target.us - self.world.start_us) / 1e6

    def start(self) -> None:
        scenario = self.scenario
        capacity, ambient = scenario.cell.capacity_ah, scenario.bench["ambient"]
        self.bench.configure(scenario.setup, capacity=capacity, limits=scenario.limits, ambient=ambient, interval=3600)
        if any("rprog" in step.changes for step in scenario.steps):
            self.bench.write("CHIP:PROG SETT")
        try:
            self.bench.start()
        except BenchError as error:
            if isinstance(error, InputError | LinkError):
                raise

    def collect(self) -> bool:
        """Fetches what is new. Returns whether the run is still on."""
        if self._trail:
            self._as_at(min(self.known_s, self.planned_end()[0]))
        asked = self.t
        news = self.target.news(self.bench)
        self.recorder.die_c = news.die_c
        self.die_max_c = max(self.die_max_c, news.die_c)
        t = self.t
        events = self.bench.new_events() if news.events > len(self.recorder.events) + self.bench.events_lost else []
        notes = self.narrator.follow(t, events, news.running)
        self.recorder.take(events, min(t, news.t, self.scenario.duration or math.inf), notes)
        self.known_s = asked
        self.ending.take(events)
        return news.running

    def planned_end(self) -> tuple[float, str]:
        world, ending = self.world, self.ending
        is_down = world.bench["load_cutoff"] and world.brownout.is_down
        if is_down and world.start_us is not None:  # its stop is the last change, as a step would be
            ending.last_step_s = max(ending.last_step_s, (world.brownout.stopped_us - world.start_us) / 1e6)
        return ending.planned(world.agenda.resting("cell"), bool(world.bench["load"]) and not is_down)

    def go(self, progress: Callable[[float], None] | None) -> Result:
        self.start()
        world = self.world
        with contextlib.suppress(LinkError):  # some faults reset the board
            while world.start_us is not None:
                running = self.collect() and world.beating
                end_s, end = self.planned_end()
                if (self.known_s if running else (world.beat_us - world.start_us) / 1e6 - _TICK_S) >= end_s - 1e-7:
                    if self.known_s < end_s - 1e-7:  # it passed its end, and stopped, while it was being asked
                        self.collect()
                    return self.ended(end_s, end)
                if not running:
                    break
                self.target.step(world.start_us + end_s * 1e6 + 0.5)
                if progress:
                    progress(self.t)
        return self.faulted()

    def summary(self, seconds: float, end: str, reason: str = "") -> Summary:
        return Summary(round(seconds, 6), self.world.charge_as / 3.6, self.world.highest_v, end, self.die_max_c, reason)

    def ended(self, seconds: float, end: str) -> Result:
        last, charge_as, highest_v = self._as_at(seconds)
        summary = Summary(round(seconds, 6), charge_as / 3.6, highest_v, end, self.die_max_c, "")
        end_us = (self.world.start_us or 0.0) + seconds * 1e6
        self.recorder.finish(end_us, last._replace(us=end_us), str(stop_note(seconds, end)))
        self.bench.stop()
        self.ending.warn_if_cut_short(end)
        return Result(self.recorder.events, summary, self.narrator.notes).until(seconds)

    def faulted(self) -> Result:
        world = self.world
        while world.start_us is not None and world.stopped_us is None:
            self.target.step(self.target.us + 1000)
        self.target.advance(self.target.us + 400)
        stopped_us = world.stopped_us if world.start_us is not None and world.stopped_us else world.us
        summary = self.summary(max(0.0, (stopped_us - (world.start_us or stopped_us)) / 1e6), "")
        last = world.truth()._replace(us=stopped_us + 400)
        self.target.advance(self.target.us + 20_000)
        self.bench.link.connect(timeout=10)
        while (status := self.bench.status()).running:
            self.target.advance(self.target.us + 20_000)
        events = [event for event, _ in self.bench.new_measured_events(status)]
        self.recorder.take(events, summary.duration_s, self.narrator.follow(self.t, events, is_running=False))
        fault = self.bench.fault() or ("unknown", "the run stopped with no fault latched")
        name, summary.reason = self.narrator.explainer.explain_stop(fault)
        summary.end = f"fault:{name}"
        self.recorder.finish(stopped_us, last, f"fault {name}: {summary.reason}", is_fault=True)
        return Result(self.recorder.events, summary, self.narrator.notes)


def _play_on(
    target: Target, scenario: Scenario, writer: LogWriter | None, progress: Callable[[float], None] | None
) -> Result:
    from chargebench.sim.play import Play, configure, draw_load_from_bat
    from chargebench.sim.serve import DirectTransport

    bench = Bench(DirectTransport(target))
    played = draw_load_from_bat(target.world, scenario) if boards.has(scenario.board_name, boards.STAGE) else scenario
    configure(bench, played)
    return Play(bench, scenario, writer, lambda sample, _: progress and progress(sample.t), steps=played.steps).play()


def simulate(
    scenario: Scenario,
    target: str | Target = "cpython",
    out: Path | None = None,
    *,
    overwrite: bool = False,
    image: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> Result:
    """Runs a scenario, and writes its log to `out`. `progress` is given the simulated seconds as they pass."""
    scenario = allow_for_no_supply(scenario)
    check_safe(scenario)
    if out:
        outfile.check(out, overwrite)
    board = make_target(target, scenario, image) if isinstance(target, str) else target
    with LogWriter(out, overwrite) if out else contextlib.nullcontext() as writer:
        if scenario.cell.virtual:
            return _play_on(board, scenario, writer, progress)
        run = _Run(scenario, board, writer)
        result = run.go(progress)
    if run.bench.events_lost:
        warnings.warn(f"{run.bench.events_lost} events came too fast to be kept.", BenchWarning, stacklevel=1)
    return result
