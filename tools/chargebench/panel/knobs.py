"""The knobs of a simulated cell and its bench. They add faults, and the speed of the bench's time."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from chargebench.client import Bench, Simulation
from chargebench.errors import InputError
from chargebench.panel import faults, pace
from chargebench.panel.base_knobs import PULSE, BaseKnobs, PulseStep, shown
from chargebench.panel.fields import Field
from chargebench.panel.form import Form
from chargebench.panel.history import History
from chargebench.scenarios.key_table import CELL_STATES, KEYS
from chargebench.scenarios.steps import Step
from chargebench.sim.scenario import Scenario

_BENCH = ("vcc", "vcc_limit", "load", "cell")  # the knobs that are keys of a scenario's [bench]
_LINGER_S = 3.0  # time is real for this long after a knob is turned, and at the automatic speed, a step or a blink


def _as_served(truth: Mapping[str, Any]) -> dict[str, str]:
    """The knobs for the pulses and the fault that a bench has now."""
    values = {"fault": truth["faults"][-1]} if truth["faults"] else {}
    if pulse := next((step for step in truth["pulses"] if step["every"] and "load" in step), None):
        values |= {"pulses": "on"} | {name: shown(key, pulse[key]) for name, key in PULSE.items()}
    return values


class Knobs(BaseKnobs):
    """Unless the bench is `ours`, another program serves it, and it is read first."""

    title = "Simulated bench"
    hint = "Without the protector, the board measures the charger's current and cannot see the load."
    needs_a_run = frozenset({"fault"})

    def __init__(self, bench: Bench, simulation: Simulation, scenario: Scenario, ours: bool) -> None:
        truth = simulation.truth()
        around = scenario.bench if ours else {key: KEYS[key].parse(truth["resting"][key]) for key in _BENCH}
        super().__init__(scenario, {key: around[key] for key in _BENCH}, CELL_STATES)
        self._bench, self._simulation, self.follows_chip = bench, simulation, ours
        speeds, speed = pace.choices(None if ours else pace.present(simulation))
        self.fields |= {
            "vcc_limit": Field("Supply limit"),
            "speed": Field("Speed", speeds),
            "fault": Field("Inject a fault", {"none": "none"}),
        }
        self._turned |= {"speed": speed, "fault": "none"} | ({} if ours else _as_served(truth))
        self._changed_t = self._stepped_t = -math.inf  # when in the run a knob, and a step, last changed the bench
        self.pace = pace.Pace(bench, simulation)

    @property
    def pace_text(self) -> str:
        if not (times := self.pace.times):
            return ""
        return (
            f"at up to {times} ×" if times > 1 else f"{'slower than' if self.pace.achieved < 0.5 else 'in'} real time"
        )

    def suit(self, form: Form) -> None:
        super().suit(form)
        options = {"none": "none"} | faults.offered(self._bench.board, form.chosen(), form.has_taps)
        self.fields = self.fields | {"fault": replace(self.fields["fault"], options=options)}

    def _apply(self, name: str, text: str) -> None:
        if name == "fault" and text != "none" and not self._running:
            raise InputError("start a run first.")
        if name != "speed":
            self._simulation.set(**{name: text})

    def _replace_pulses(self, pulses: list[PulseStep], had_some: bool) -> None:
        if self._running and had_some:
            self._simulation.cancel_pulses()
        if self._running and pulses:
            self._simulation.schedule(pulses)

    def slow_down(self) -> None:
        """Drops to real time for a while."""
        if self._running and self._turned["speed"] != pace.AS_SERVED:
            self.pace.hold(1, self._t)
            self._changed_t = self._bench.status().t  # at speed, the newest sample is already minutes old

    def mend(self) -> None:
        self.turn("fault", "none")

    def _watch(self, scenario: Scenario, steps: tuple[Step, ...]) -> None:
        super()._watch(scenario, steps)
        self._changed_t = self._stepped_t = -math.inf
        self.pace = pace.Pace(self._bench, self._simulation)

    def end(self) -> None:
        if self._running and (self._steps or self._turned["pulses"] == "on"):
            self._simulation.cancel_pulses()
        if self.pace.times:
            self.pace.hold(1, self._t)
        super().end()

    def _show_step(self, changes: Mapping[str, object]) -> None:
        """A step's `speed` is the cell's, and not this knob's."""
        super()._show_step({key: value for key, value in changes.items() if key != "speed"})
        self._stepped_t = self._steps[self._next_step].time

    def follow(self, history: History) -> None:
        """Also keeps the pace in line with the speed knob."""
        super().follow(history)
        values = self.values
        if not (self._running and history.last) or values["speed"] == pace.AS_SERVED:
            return
        if self._t < self._changed_t + _LINGER_S:
            wanted = 1
        elif values["speed"] != pace.AUTOMATIC:
            wanted = int(values["speed"])
        elif values["pulses"] == "on" or self._t < max(self._stepped_t, history.blinked_t) + _LINGER_S:
            wanted = 1
        else:
            scenario = replace(self._scenario, steps=self._steps)
            wanted = pace.automatic(scenario, history.last, values["cell"] == "connected")
        self.pace.hold(wanted, self._t)
