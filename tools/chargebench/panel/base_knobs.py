"""The knobs that a simulated cell and a virtual one both have: the supply, the load and its pulses, and the cell."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping

from chargebench import chips, units
from chargebench.errors import InputError
from chargebench.panel import wording
from chargebench.panel.fields import Field
from chargebench.panel.form import Form
from chargebench.panel.history import History
from chargebench.scenarios.key_table import KEYS, Number
from chargebench.scenarios.product import Power
from chargebench.scenarios.steps import Step
from chargebench.sim.scenario import Scenario

PULSE = {"pulse_load": "load", "pulse_for": "for", "pulse_every": "every"}  # knobs, and the keys of a repeating step
_CELL_LABELS = {"absent": "pulled", "cut_off": "cut off"}
_BARE_NUMBER = re.compile(r"[+-]?[\d.]+(e[+-]?\d+)?", re.IGNORECASE)
_MOST_BARE_A = 20  # a current this large with no unit is refused, as it may be meant in mA

PulseStep = dict[str, object]


def shown(key: str, value: object) -> str:
    row = KEYS[key]
    return units.show(value, row.unit) if isinstance(row, Number) and isinstance(value, int | float) else str(value)


def _with_unit(key: str, text: str) -> str:
    """Checks a typed number. A bare one gets its unit, so that the page shows how it was read."""
    row = KEYS[key]
    assert isinstance(row, Number)
    value = row.parse(text)
    if not _BARE_NUMBER.fullmatch(text):
        return text
    if row.unit == "A" and abs(value) >= _MOST_BARE_A:
        raise InputError(f"{text} could be A or mA; write its unit, such as {text}mA.")
    return f"{text} {row.unit}".strip()


def _pulses(values: Mapping[str, str]) -> list[PulseStep]:
    """While the pulses are off, their length and period may disagree, so that they can be set in any order."""
    if values["pulses"] != "on":
        return []
    if KEYS["for"].parse(values["pulse_for"]) >= KEYS["every"].parse(values["pulse_every"]):
        raise InputError("Pulse for must be shorter than Pulse every, which counts from one pulse's start to the next.")
    return [{"time": 0} | {key: values[name] for name, key in PULSE.items()}]


class BaseKnobs(ABC):
    """`values` is what the page shows. `around` has the first value of each knob that is a key of [bench]."""

    title: str
    hint: str
    needs_a_run: frozenset[str]  # the knobs that are disabled between runs
    follows_chip = True  # whether choosing a chip for more cells raises the supply

    def __init__(self, scenario: Scenario, around: Mapping[str, object], cell_states: Iterable[str]) -> None:
        self.fields = {
            "vcc": Field("Supply"),
            "load": Field("Load"),
            "cell": Field("The cell is", {state: _CELL_LABELS.get(state, state) for state in cell_states}),
            "pulses": Field("Load pulses", {"off": "off", "on": "on"}),
            "pulse_load": Field("Pulse load"),
            "pulse_for": Field("Pulse for"),
            "pulse_every": Field("Pulse every"),
        }
        self._bench_keys = tuple(around)
        self._turned = {key: shown(key, value) for key, value in around.items()}
        self._turned |= {"pulses": "off", "pulse_load": "500 mA", "pulse_for": "0.5 s", "pulse_every": "2 s"}
        self._stepped: dict[str, str] = {}  # what the scenario's steps have changed since
        self._scenario, self._running = scenario, False  # the scenario of the run that is on, or of the last
        self._steps: tuple[Step, ...] = ()  # that run's
        self._next_step, self._t = 0, 0.0
        self._cells = scenario.setup.cells  # that the supply suits

    @abstractmethod
    def _apply(self, name: str, text: str) -> None:
        """Has a checked knob, other than those of the pulses, act on the bench."""

    @abstractmethod
    def _replace_pulses(self, pulses: list[PulseStep], had_some: bool) -> None:
        """Between runs, it only checks them."""

    @property
    def values(self) -> dict[str, str]:
        return self._turned | self._stepped

    @property
    def scenario_keys(self) -> dict[str, dict[str, str]]:
        """What the knobs lay over the next run's scenario, by its sections."""
        return {"bench": {key: self._turned[key] for key in self._bench_keys}}

    @property
    def pace_text(self) -> str:
        """How fast the run goes, as it ends the phrase "Running …"."""
        return ""

    def warnings(self) -> list[str]:
        values = self.values
        return [
            f"{self.fields[name].label}: {values[name]} is an outside charger, which pushes current into the cell."
            for name in ("load", "pulse_load")
            if not isinstance(load := KEYS["load"].parse(values[name]), Power) and load < 0
        ]

    def suit(self, form: Form) -> None:
        """Follows the chips that are chosen."""
        cells, self._cells = self._cells, form.chip.cells
        if self.follows_chip and cells != self._cells:
            self.turn("vcc", f"{chips.configure(form.chip).default_vcc:g} V")

    def turn(self, name: str, text: str) -> None:
        field = self.fields[name]
        text = field.check(text)
        with wording.about(field.label):
            text = text if field.options else _with_unit(PULSE.get(name, name), text)
        turned = self._turned | {name: text}
        pulses = _pulses(turned)
        if name != "speed":
            self.slow_down()
        with wording.about(field.label):
            if name in (*PULSE, "pulses"):
                self._replace_pulses(pulses, had_some=self._turned["pulses"] != "off")
            else:
                self._apply(name, text)
        self._turned = turned
        self._stepped = {key: value for key, value in self._stepped.items() if key != name}

    def match(self, page: Mapping[str, str]) -> None:
        """Turns each knob that a page shows otherwise. The speed stays."""
        for name in self.fields:
            if name != "speed" and page.get(name, self.values[name]) != self.values[name]:
                self.turn(name, page[name])

    def slow_down(self) -> None:  # noqa: B027 - a real board's time cannot be slowed
        """A change is about to be made, which the user will want to watch."""

    def mend(self) -> None:  # noqa: B027 - no fault can be injected into a virtual cell
        """Takes back every injected fault."""

    def begin(self, scenario: Scenario) -> None:
        """A run is starting on this scenario."""
        self._watch(scenario, scenario.steps)
        self._replace_pulses(_pulses(self._turned), had_some=False)

    def resume(self) -> None:
        """The run is one that another program started."""
        self._watch(self._scenario, ())

    def _watch(self, scenario: Scenario, steps: tuple[Step, ...]) -> None:
        self._scenario, self._steps, self._running, self._stepped = scenario, steps, True, {}
        self._next_step, self._t = 0, 0.0

    def end(self) -> None:
        self._running = False

    def follow(self, history: History) -> None:
        """Keeps the knobs in line with the scenario's steps."""
        self._t = history.last.t if history.last else 0.0
        while self._next_step < len(self._steps) and (step := self._steps[self._next_step]).time <= self._t:
            self._show_step({} if step.length else step.changes)
            self._next_step += 1

    def _show_step(self, changes: Mapping[str, object]) -> None:
        self._stepped = self._stepped | {key: shown(key, value) for key, value in changes.items() if key in self.fields}
