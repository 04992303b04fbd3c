"""What the user chooses for a run, as the text of the page's fields, and the scenario that it comes to."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from chargebench import boards, chips, units
from chargebench.boards import limits
from chargebench.client.records import RunSettings
from chargebench.errors import InputError
from chargebench.files import resources
from chargebench.panel import cell_fields
from chargebench.panel.fields import Field, lines, offer, pairs
from chargebench.runs.charge import FOR_EVER_S
from chargebench.sim.keys import merge
from chargebench.sim.scenario import Scenario, make_scenario
from chargefw.chips import CHIPS
from chargefw.chips.figures import CHARGER
from chargefw.runs.settings import BENCH_BOUNDS

LIVE = ("corner", "resistor", "ambient")  # these can change in mid-run
_BENCH_NUMBERS = {"ambient", "interval", "current_scale"}  # the fields that configure() takes by the same names
_REAL_INTERVAL, _VIRTUAL_INTERVAL = "1 s", "0.1 s"  # the second is short, so that a knob is seen to act at once
UNTIL = {"done": "done", "stopped": "I stop it", "duration": "a set time"}

Sections = Mapping[str, Mapping[str, str]]  # some keys of a scenario, by their sections


@dataclass(frozen=True)
class Plan:
    """A checked run. `capacity_ah` is None for a protector with no declared cell, and `seconds` for "until done"."""

    scenario: Scenario
    capacity_ah: float | None
    numbers: dict[str, Any]  # the bench's own settings, as configure() takes them
    seconds: float | None


def resistor_name(chip: chips.Chip) -> str | None:
    return next((name for name in ("rprog", "r1") if name in chip.figures), None)


def parse_number(name: str, text: str) -> float:
    """One of the bench's own settings."""
    unit, low, high = BENCH_BOUNDS[name]
    return units.parse_within(text, unit, name, low, high)


class Form:
    """Starts from a scenario. `ours` says that the bench is the panel's own simulation."""

    def __init__(self, scenario: Scenario, board: str, ours: bool, capacity: str = "") -> None:
        self._table, self._board, self._ours = merge(scenario.table, {"board": {"name": board}}), board, ours
        table, main, settings = scenario.table, scenario.setup.parts[0].chip, dict(scenario.table["set"])
        parts, chip = offer({name: name.upper() for name in CHIPS}, table["chip"])
        behind = table["protector"] if len(scenario.setup.parts) > 1 else "none"
        guards, protector = offer({"none": "none"} | {name: name.upper() for name in chips.PROTECTORS}, behind)
        self._chips = {name: chips.load_chip(name) for name in parts | guards if name != "none"}
        self.fields, self.values = cell_fields.first(scenario, board, ours)
        self.fields |= {
            "chip": Field("Chip", parts),
            "protector": Field("Protector", guards),
            "corner": Field("Corner", {corner: corner for corner in chips.CORNERS}),
            "resistor": Field("Resistor", hint="default"),
            "ambient": Field("Die ambient, °C"),
            "until": Field("Run until", UNTIL),
            "duration": Field("Run time", hint="such as 90min"),
            "settings": Field("Other figures", hint="v_float=4.1V"),
            "interval": Field("Log every", hint="default"),
            "current_scale": Field("Current scale"),
        }
        self.values |= {
            "chip": chip,
            "protector": protector,
            "corner": scenario.setup.corner,
            "resistor": str(settings.pop(resistor_name(main), "")),
            "ambient": f"{scenario.bench['ambient']:g}",
            "capacity": capacity,
            "until": "duration" if scenario.duration else "stopped" if self.makes_cell else "done",
            "duration": str(table.get("duration", "")),
            "settings": lines(settings),
            "interval": "",
            "current_scale": "1",
        }
        if boards.has(board, boards.SCALED_BAT):
            self.fields["divider"], self.values["divider"] = (
                Field("Product's divider"),
                f"{scenario.bench['divider']:g}",
            )

    @property
    def is_virtual(self) -> bool:
        return self.values["source"] == cell_fields.VIRTUAL

    @property
    def makes_cell(self) -> bool:
        """Whether the cell comes from a model, and so is chosen here with its surroundings."""
        return self._ours or self.is_virtual

    @property
    def chip(self) -> chips.Chip:
        return self._chips[self.values["chip"]]

    def chosen(self) -> list[chips.Chip]:
        """The chip, and the protector behind it if there is one."""
        guard = self._given().get("protector", "none")
        return [self.chip] if guard == "none" else [self.chip, self._chips[guard]]

    @property
    def has_taps(self) -> bool:
        return self.chip.cells > 1 and self._given().get("taps") != "off"

    def hidden(self) -> set[str]:
        """The fields that are for another kind of cell."""
        of_a_real_cell = {"chemistry", "taps", "current_scale"}
        if self.is_virtual:
            return of_a_real_cell | {"limits"}
        return of_a_real_cell | {"interval"} if self._ours else {"model", "voltage"}

    def unused(self) -> set[str]:
        """The fields that mean nothing with the others as they are."""
        is_charger = self.chip.kind == CHARGER
        used = {
            "resistor": resistor_name(self.chip) is not None,
            "protector": is_charger and self.chip.cells == 1,
            "duration": self.values["until"] == "duration",
            "capacity": not (self.makes_cell and self.values["model"] == "fixed"),
            "taps": self.chip.cells > 1,
        }
        used["current_scale"] = not is_charger or (used["protector"] and self.values["protector"] != "none")
        return self.hidden() | {name for name, is_used in used.items() if not is_used}

    def set(self, name: str, text: str) -> None:
        """Keeps the text as it was typed: plan() checks the whole."""
        before = resistor_name(self.chip)
        self.values = self.values | {name: self.fields[name].check(text)}
        if resistor_name(self.chip) != before:  # 2 kΩ is no value for a sense resistor
            self.values = self.values | {"resistor": ""}

    def show(self, run: RunSettings, seconds: float | None = None) -> None:
        """Takes the settings of a run that another program started. A chip file's figures come as other figures.

        `seconds` is how long that run is to last, as in a Plan.
        """
        main, *behind = run.setup.parts
        settings: dict[str, object] = {name: f"{value:.7g}" for name, value in main.overrides.items()}
        for part in behind:
            settings |= {chips.PROTECTOR_PREFIX + name: f"{value:.7g}" for name, value in part.overrides.items()}
        resistor = settings.pop(str(resistor_name(main.chip)), None) and units.show(main.resistor, "ohm")
        capacity, seconds = run.capacity_ah, run.bench.get("duration") or seconds
        usual_source = cell_fields.WIRED if boards.has(self._board, boards.STAGE) else cell_fields.VIRTUAL
        until = "done" if seconds is None else "duration" if seconds < FOR_EVER_S else "stopped"
        self.values = self.values | {
            "chip": main.chip.base.name,
            "protector": behind[0].chip.base.name if behind else "none",
            "corner": run.setup.corner,
            "resistor": "terminal" if run.setup.prog_terminal else str(resistor or ""),
            "capacity": "" if capacity is None else "fixed" if capacity == limits.FIXED else f"{capacity * 1e3:g}mAh",
            "settings": lines(settings),
            **cell_fields.declared({name: f"{value:.7g}" for name, value in run.limits.items()}),
            **{name: f"{value:g}" for name, value in run.bench.items() if name in self.fields},
            **(cell_fields.played(run.virtual) if run.virtual else {"source": usual_source}),
            "until": until,
            "duration": units.show(seconds, "s") if seconds and until == "duration" else "",
        }

    def _given(self) -> dict[str, str]:
        unused = self.unused()
        return {name: text for name, text in self.values.items() if text and name not in unused}

    def _settings(self) -> dict[str, str]:
        given = self._given()
        resistor = {str(resistor_name(self.chip)): given["resistor"]} if "resistor" in given else {}
        return self._other_figures() | resistor

    def _other_figures(self) -> dict[str, str]:
        return pairs(self.values["settings"], self.fields["settings"].label)

    def default_resistor(self) -> str:
        """What an empty Resistor field stands for."""
        main, *guard = self.chosen()
        setup = chips.configure(main, self.values["corner"], self._other_figures(), *guard)
        return f"{setup.parts[0].resistor:.9g}"

    def figures(self) -> dict[str, dict[str, float]]:
        """Each chosen chip's figures, by its name. There are none while a field is wrong."""
        try:
            return {part.chip.name: part.values for part in self.setup().parts}
        except InputError:
            return {}

    def setup(self) -> chips.Setup:
        main, *guard = self.chosen()
        return chips.configure(main, self.values["corner"], self._settings(), *guard)

    def scenario(self, knobs: Sections) -> Scenario:
        """`knobs` are laid over the first scenario, as the fields are."""
        given = self._given()
        table = self._table | {name: given.get(name) for name in ("chip", "protector", "corner", "duration")}
        table |= {"set": self._settings(), "limits": cell_fields.limits_table(given)}
        if not self.makes_cell:
            return make_scenario({key: value for key, value in table.items() if key not in ("cell", "bench", "at")})
        changes = {"cell": cell_fields.cell_table(given), "bench": {"divider": given.get("divider")}}
        return make_scenario(merge(merge(table, changes), knobs))

    def plan(self, knobs: Sections) -> Plan:
        scenario, until, capacity = self.scenario(knobs), self.values["until"], self.values["capacity"]
        if until == "duration" and not scenario.duration:
            raise InputError("give the run time, such as 90min.")
        if self.makes_cell:
            capacity_ah: float | None = scenario.cell.capacity_ah
        elif capacity or not scenario.setup.charger:
            capacity_ah = limits.parse_capacity(capacity) if capacity else None
        else:
            raise InputError("the cell's capacity is needed to keep it safe: give it as on its label, such as 2900mAh.")
        seconds = FOR_EVER_S if until == "stopped" else scenario.duration
        texts = {name: self.values[name] for name in _BENCH_NUMBERS - self.unused()}
        if texts.get("interval") == "":
            texts["interval"] = _VIRTUAL_INTERVAL if self.is_virtual else _REAL_INTERVAL
        return Plan(scenario, capacity_ah, {name: parse_number(name, text) for name, text in texts.items()}, seconds)

    def preview(self) -> str:
        """What the chip's fields come to, or what is wrong with them."""
        try:
            setup = self.setup()
            boards.check_setup(self._board, setup, self.is_virtual)
        except InputError as error:
            return str(error)
        if not (charger := setup.charger):
            return "The protector alone: the charger's stage stays off."
        if setup.prog_terminal:
            return f"Charges to {charger.v_float:.3f} V, at the current that the PROG terminal sets."
        amperes = charger.i_set
        if not self.is_virtual:
            amperes = min(amperes, resources.board(self._board).CURRENT_MAX_A[setup.cells > 1])
        plain = f"{units.show(charger.resistor, 'ohm')} charges at {units.show(amperes, 'A')}"
        unless = ", unless the PROG terminal has a resistor" * self.may_use_terminal(setup)
        return f"{plain} to {charger.v_float:.3f} V{unless}."

    def may_use_terminal(self, setup: chips.Setup) -> bool:
        """With no rprog given, a board takes the resistor that is on its PROG terminal."""
        unset = setup.charger and "rprog" in setup.charger.values and "rprog" not in setup.charger.overrides
        has_terminal = boards.has(self._board, boards.PROG_TERMINAL) and not self.makes_cell
        return setup.prog_terminal or bool(unset and has_terminal)
