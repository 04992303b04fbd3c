"""Runs a scenario whose cell is virtual, on a board of any kind. `play` and `sim` both come here."""

import dataclasses
import math
import warnings
from collections import deque
from collections.abc import Callable, Iterable

from chargebench import units
from chargebench.chips.events import Event
from chargebench.client import Bench, Sample
from chargebench.client.world import step_commands
from chargebench.errors import BenchWarning, InputError
from chargebench.logs.notes import Note
from chargebench.logs.write import LogWriter
from chargebench.runs.charge import Charge
from chargebench.runs.results import Result
from chargebench.scenarios.key_table import LONGEST_S
from chargebench.scenarios.steps import Step
from chargebench.scenarios.wording import cells_text, start_note, step_note
from chargebench.sim.ending import Ending
from chargebench.sim.scenario import Scenario
from chargebench.sim.world import World
from chargefw.safety import limits
from chargefw.virtual.world import MOST_STEPS, MOST_TRAINS

_START_KEYS = ("vcc", "source_resistance", "lead_resistance", "load", "cell", "ce")  # of [bench]
_LEAST_ROWS = 200  # that a run of known length gets, as far as the board can sample so often
_SAMPLES_IN_A_WAIT = 40  # fewer than any board keeps


def check(scenario: Scenario) -> None:
    """Refuses steps that a board cannot play."""
    for step in scenario.steps:
        try:
            step_commands(step)
        except InputError as error:
            raise InputError(f"the step at {units.show(step.time, 's')}: {error}") from None
    trains = [step for step in scenario.steps if step.every for _ in step.changes]
    for train in trains:
        if sum(other.time <= train.time <= other.until + (other.length or 0) for other in trains) > MOST_TRAINS:
            raise InputError(f"with a virtual cell, at most {MOST_TRAINS} keys repeat at once: end one with `until`.")


def _interval_s(scenario: Scenario) -> float:
    """Between two samples: a second, or less for a quick cell or a short run."""
    return max(0.05, min(1.0, 10 / scenario.cell.speed, (scenario.duration or math.inf) / _LEAST_ROWS))


def configure(bench: Bench, scenario: Scenario) -> None:
    """Sets a board up to start as the scenario does. Its steps are left to Play or to save()."""
    check(scenario)
    around = scenario.bench
    bench.configure(
        scenario.setup,
        virtual_cell=scenario.cell,
        ambient=around["ambient"],
        divider=around["divider"],
        interval=_interval_s(scenario),
    )
    bench.world.set(**{key: around[key] for key in _START_KEYS})


def save(bench: Bench, scenario: Scenario) -> None:
    """Has a configured board play the scenario at every power-up, with no computer."""
    if bench.world.fitting(scenario.steps) < len(scenario.steps):
        raise InputError(f"a board keeps {MOST_STEPS} changes, of which {MOST_TRAINS} may repeat: use fewer steps.")
    bench.world.send(scenario.steps)
    bench.set_duration(scenario.duration)
    bench.save(autostart=True)


def draw_load_from_bat(world: World, scenario: Scenario) -> Scenario:
    """Gives a scenario's load to the simulated world, so that the board measures it. Returns what the board plays.

    A negative load is an outside charger, which a stage could not take current from. It stays with the board.
    """

    def drawn(step: Step) -> Step:
        return dataclasses.replace(step, changes={"load": max(0.0, step.changes["load"])})

    def played(step: Step) -> Step:
        changes = {key: value for key, value in step.changes.items() if key != "load"}
        if has_charger and "load" in step.changes:
            changes["load"] = min(0.0, step.changes["load"])
        return dataclasses.replace(step, changes=changes)

    load, loading = scenario.bench["load"], [step for step in scenario.steps if "load" in step.changes]
    has_charger = min([load, *(step.changes["load"] for step in loading)]) < 0
    world.apply("load", max(0.0, load))
    world.first_steps = tuple(map(drawn, loading))
    steps = tuple(step for step in map(played, scenario.steps) if step.changes)
    return dataclasses.replace(scenario, bench=scenario.bench | {"load": min(0.0, load)}, steps=steps)


def _at_rest(scenario: Scenario, key: str) -> object:
    """A key's value after the last plain step."""
    given = [step.changes[key] for step in scenario.steps if key in step.changes and not step.length]
    return given[-1] if given else scenario.bench[key]


def _planned_notes(scenario: Scenario) -> list[Note]:
    cell = f"virtual {cells_text(scenario.cell.build(1, scenario.bench['ambient']))}"
    return [start_note(cell, scenario.bench), *(step_note(step, step.time) for step in scenario.steps if step.changes)]


class Play(Charge):
    """One run of a configured bench. The board holds only a few steps at a time, so this hands them over as it goes.

    A real board with no duration runs until `done` or interrupt(). A simulated one goes as fast as it can, and ends as
    a simulated cell's run would. `steps` are those for the board to play, if not all of the scenario's.
    """

    def __init__(
        self,
        bench: Bench,
        scenario: Scenario,
        writer: LogWriter | None = None,
        on_update: Callable[[Sample, list[Event]], None] = lambda sample, events: None,
        patience_s: float = 30.0,
        steps: Iterable[Step] | None = None,
    ) -> None:
        super().__init__(bench, writer, on_update, patience_s, planned=_planned_notes(scenario))
        self._scenario, self._unsent = scenario, deque(scenario.steps if steps is None else steps)
        self._simulation = bench.simulation
        self._ending = Ending(scenario, emulated=bool(self._simulation and self._simulation.target != "cpython"))
        self._cell, self._load = str(_at_rest(scenario, "cell")), float(str(_at_rest(scenario, "load")))
        self._followed = 0  # events
        self._was_late = False

    def play(self) -> Result:
        self._send_steps()
        result = self.run(self._scenario.duration)
        end_s, end = self._planned_end()
        if result.summary.end != end:
            return result
        if self._simulation:
            self._ending.warn_if_cut_short(end)
        summary = dataclasses.replace(result.summary, duration_s=round(end_s, 6))
        return Result(result.events, summary, result.notes).until(end_s)

    def _send_steps(self) -> None:
        steps = [self._unsent.popleft() for _ in range(self._bench.world.fitting(self._unsent))] if self._unsent else []
        if steps:
            self._bench.world.send(steps, zero=0.0)
            status = self._bench.status()
            if status.running and status.t > steps[0].time + 0.001 and not self._was_late:
                self._was_late = True
                late = (
                    f"from {units.show(steps[0].time, 's')} on, the steps come faster than the board can be given them"
                )
                warnings.warn(f"{late}, so some are late.", BenchWarning, stacklevel=1)

    def _collect(self) -> None:
        if self._status.running:
            self._send_steps()
        super()._collect()
        if not self._end:
            self._ending.take(self.events[self._followed :])
            self._followed = len(self.events)

    def _planned_end(self) -> tuple[float, str]:
        end_s, end = self._ending.planned(self._cell, self._load)
        if self._scenario.duration or end == "done":
            return end_s, end
        return (min(end_s, self._longest_s()), "duration") if self._simulation else (math.inf, "")

    def _longest_s(self) -> float:
        """No supervisor ends an endless charge here, so it is ended at the time limit that a real cell would have."""
        scenario, charger = self._scenario, self._scenario.setup.charger
        if not charger:
            return LONGEST_S
        found = limits.resolve({}, scenario.cell.capacity_ah, charger.values, 1, charger.resistor)
        return min(LONGEST_S, self._ending.last_step_s + max(60.0, found["time"] / scenario.cell.speed))

    def _due_end(self) -> str:
        if self._interrupted or self._scenario.duration:
            return super()._due_end()
        end_s, end = self._planned_end()
        return end if self._status.t >= end_s else ""

    def _pause(self) -> None:
        if not self._simulation:
            return super()._pause()
        now, end_s = self._status.t, self._planned_end()[0]
        to_a_step = (self._unsent[0].time - now) / 2 if self._unsent else math.inf
        longest = _SAMPLES_IN_A_WAIT * _interval_s(self._scenario)
        self._simulation.wait_for_news(max(0.0004, min(longest, to_a_step, end_s - now)))
