"""The knobs of a virtual cell. They act through `bench.world`, so they are the same on a real board."""

from collections import deque
from collections.abc import Mapping
from dataclasses import replace

from chargebench.client import Bench
from chargebench.client.world import step_commands
from chargebench.panel.base_knobs import BaseKnobs, PulseStep, shown
from chargebench.panel.fields import Field
from chargebench.panel.history import History
from chargebench.scenarios.key_table import KEYS
from chargebench.scenarios.steps import Step, parse_step
from chargebench.scenarios.wording import step_note
from chargebench.sim.scenario import Scenario
from chargefw.virtual import world

_BENCH = ("vcc", "load", "cell")  # the knobs that are keys of a scenario's [bench]
_AS_FOUND = "found"  # the pulses of a run that another program started. The board does not tell their figures


def _step(given: Mapping[str, object]) -> Step:
    """Raises InputError if a virtual cell cannot take it."""
    step = parse_step(given, lambda key, value: KEYS[key].parse(value))
    step_commands(step)
    return step


class VirtualKnobs(BaseKnobs):
    """Between runs the knobs are only checked, and Start hands them to the board."""

    title = "Virtual cell"
    hint = "The board plays the cell, its supply and this load. Connect no real cell."
    needs_a_run = frozenset({"soc"})

    def __init__(self, bench: Bench, scenario: Scenario) -> None:
        super().__init__(scenario, {key: scenario.bench[key] for key in _BENCH}, world.CELL_STATES)
        self._bench = bench
        self.fields |= {"speed": Field("Cell speed, ×"), "soc": Field("Set charge to", hint="such as 5 %")}
        self._turned |= {"speed": shown("speed", scenario.cell.speed), "soc": ""}
        self._unsent: deque[Step] = deque()  # the board holds only a few steps at a time

    @property
    def values(self) -> dict[str, str]:
        """The charge moves on from what it is set to, so its knob is empty again at once."""
        return super().values | {"soc": ""}

    @property
    def scenario_keys(self) -> dict[str, dict[str, str]]:
        return super().scenario_keys | {"cell": {"speed": self._turned["speed"]}}

    @property
    def pace_text(self) -> str:
        speed = KEYS["speed"].parse(self.values["speed"])
        return "a virtual cell" + f" at {speed:g} ×" * (speed != 1)

    def _apply(self, name: str, text: str) -> None:
        if self._running or name in self.needs_a_run:
            self._bench.world.set(**{name: text})
        else:
            _step({"time": 0, name: text})

    def _replace_pulses(self, pulses: list[PulseStep], had_some: bool) -> None:
        for pulse in pulses:
            _step(pulse)
        if self._running and had_some:
            self._bench.world.cancel()  # which drops the scenario's steps too
            self._unsent = deque(self._steps[self._next_step :])
        if self._running and pulses:
            self._bench.world.schedule(pulses)

    def begin(self, scenario: Scenario) -> None:
        super().begin(scenario)
        self._unsent = deque(scenario.steps)
        self._send_steps()

    def resume(self) -> None:
        super().resume()
        if not self._bench.status().running:  # it has ended, and the board may have been set otherwise since
            return
        held = {key: self._bench.query(f"WORL:SET? {key}").lower() for key in (*_BENCH, "speed")}
        self._turned = self._turned | {key: shown(key, KEYS[key].parse(text)) for key, text in held.items()}
        if int(self._bench.query("WORL:ROOM?").split(",")[1]) < world.MOST_TRAINS:
            self._offer_pulses({_AS_FOUND: "as found"}, _AS_FOUND)

    def end(self) -> None:
        super().end()
        if _AS_FOUND in (self.fields["pulses"].options or ()):
            self._offer_pulses({}, self._turned["pulses"].replace(_AS_FOUND, "off"))

    def _offer_pulses(self, more: dict[str, str], chosen: str) -> None:
        self.fields = self.fields | {
            "pulses": replace(self.fields["pulses"], options=more | {"off": "off", "on": "on"})
        }
        self._turned = self._turned | {"pulses": chosen}

    def follow(self, history: History) -> None:
        super().follow(history)
        if self._unsent and self._bench.status().running:
            self._send_steps()

    def _send_steps(self) -> None:
        """As many as fit, leaving a place for the knobs' own pulses."""
        place = _step({"time": 0, "load": 0})
        count = self._bench.world.fitting([place, *self._unsent]) - 1
        steps = [self._unsent.popleft() for _ in range(count)]
        self._bench.world.send(steps, zero=0.0)
        self._bench.link.changes.extend(step_note(step, step.time) for step in steps if step.changes)  # for the log
