"""Chips as users name them: the built-in ones, chip files, corners and `--set` values."""

import importlib
import math
import re
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

from chargebench import units
from chargebench.errors import BenchWarning, InputError, unknown
from chargebench.files import versioned
from chargefw.chips import CHIPS, figures, variant
from chargefw.chips.figures import BOUNDS, CHARGER, CORNERS, DIRECT_CURRENTS, MAY_BE_OPEN, PROTECTOR, Range, Refused
from chargefw.engine import machines

PROTECTOR_PREFIX = "protector."
PROTECTORS = tuple(name for name, chip in CHIPS.items() if chip.kind == PROTECTOR)
# These always name a built-in chip. The others' names may be those of users' older chip files, which then come first.
RESERVED_NAMES = ("hx8355", "cst5356", "hm8211", "hx3080a")
_FILE_KEYS = ("version", "name", "base", "description", "off", "figures", "pins")
_NO_PIN = ("", "none", "false")
_NOT_PIN_NAMES = ("state", "timeout", "volts", "amperes", "bat", "vcc", "in1", "in2", "in3", "in4")  # triggers use them
_SELF_HEATING = "thermal"  # a charger's thermal limit, as `off` names it
_USB_VOLTS = 5.0

# The board keeps a chip's own bounds only while it is loaded. The host has them all.
BOUNDS.update(item for chip in CHIPS.values() for item in (chip.own_bounds or {}).items())


class Chip(figures.Chip):
    """A built-in chip, or a chip file's: `base` is the built-in one whose pins, states and rules it shares.

    `altered` renames or drops pins and turns protections off, as chargefw.chips.variant takes it.
    """

    def __init__(
        self,
        base: figures.Chip,
        name: str | None = None,
        changes: Mapping[str, Range] | None = None,
        altered: Mapping[str, str] | None = None,
    ) -> None:
        self.base, self.changes, self.altered = base, dict(changes or {}), dict(altered or {})
        shape = variant.altered(base, self.altered) if altered else base
        logic, its_figures = shape.logic or _most_like(base).logic, base.figures | self.changes
        super().__init__(name or base.name, base.kind, base.cells, shape.terminals, logic, None, **its_figures)
        self.off, self.temp_share = shape.off, shape.temp_share

    def enters(self, state: str) -> bool:
        """Whether one of its rules leads to this state, and no chip file has turned that off."""
        rules = (rule for region in self.logic.regions for rule in region.rules)
        return state not in self.off and any(self.logic.states[rule.target].name == state for rule in rules)

    def levels(self, state: str, values: Mapping[str, float]) -> tuple[str, ...]:
        """What a charger's pins show in a state. A pin that blinks is low."""
        _, _, sets, _, _, _, (switch, more) = next(each for each in self.logic.states if each.name == state)
        return tuple(level for _, level in machines.pins(self, sets | (more if values.get(switch) else 0)))

    def has_rule(self, source: str, target: str) -> bool:
        """Whether one of its rules leads from the first of these states to the second."""
        numbers = {state.name: number for number, state in enumerate(self.logic.states)}
        rules = (rule for region in self.logic.regions for rule in region.rules)
        return any(rule.sources >> numbers[source] & 1 and rule.target == numbers[target] for rule in rules)


def _most_like(chip: figures.Chip) -> figures.Chip:
    """The built-in chip that shares the most figures with this one. A chip that was made with no rules takes its."""
    return max(CHIPS.values(), key=lambda built_in: len(built_in.figures.keys() & chip.figures.keys()))


def source_module(name: str) -> ModuleType:
    """The file of a built-in chip, which is named after it, or one that several share."""
    return importlib.import_module(f"chargefw.chips.{name}")


def unit_of(name: str) -> str:
    """A figure's unit: one of units.py's, or "switch"."""
    return BOUNDS[name][0]


def refuse_list(name: str, value: object) -> None:
    if isinstance(value, list):
        raise InputError(f"{name} takes one value here; `sweep --vary` runs several.")


def parse_figure(chip: figures.Chip, name: str, value: object) -> float:
    """A figure's value as a user wrote it, checked against its bounds."""
    if not chip.takes(name):
        known = [*chip.figures, *(DIRECT_CURRENTS if chip.kind == CHARGER else ())]
        owners = [other.name for other in CHIPS.values() if name in other.figures]
        note = f" It is a figure of {', '.join(owners)}, not of {chip.name}." if owners else ""
        raise InputError(f"{unknown('setting', name, known)}{note}")
    unit, low, high = BOUNDS[name]
    refuse_list(name, value)
    if unit == "switch":
        return int(units.parse_switch(value, name))
    if name in MAY_BE_OPEN and units.parse(value, unit, name) == math.inf:
        return math.inf
    return units.parse_within(value, unit, name, low, high)


def load_chip(name_or_path: str | Path) -> Chip:
    """A built-in chip, named in any letter case, or the chip in a file."""
    name, path = str(name_or_path).strip().lower(), Path(name_or_path)
    if name in CHIPS and (name in RESERVED_NAMES or not path.is_file()):
        return Chip(CHIPS[name])
    if not path.suffix and len(path.parts) <= 1 and not path.is_file():
        error = unknown("chip", str(name_or_path), CHIPS)
        raise InputError(f"{error} For any other part, give the path of a chip file, such as examples/tp4056.toml.")
    with versioned.reading(path, versioned.CHIP) as table:
        try:
            return _from_table(table, "-".join(re.findall("[a-z0-9_]+", path.stem.lower()))[:24].strip("_"))
        except Refused as error:
            raise InputError(str(error)) from None


def _from_table(table: dict[str, Any], default_name: str) -> Chip:
    for key in table:
        if key not in _FILE_KEYS:
            raise InputError(f"{key} belongs under [figures].") if key in BOUNDS else unknown("key", key, _FILE_KEYS)
    if isinstance(given := table.get("figures", {}), dict) and (strays := [key for key in _FILE_KEYS if key in given]):
        raise InputError(f"{strays[0]} belongs at the top of the file, above [figures].")
    if "base" not in table:
        raise InputError(f'name the nearest built-in chip, such as base = "cst5356"; they are {", ".join(CHIPS)}.')
    if (base := CHIPS.get(str(table["base"]).strip().lower())) is None:
        raise unknown("base", str(table["base"]), CHIPS)
    name = str(table.get("name", default_name or "custom")).strip().lower()
    if not re.fullmatch(r"[a-z0-9][a-z0-9_.+-]{0,23}", name):
        raise InputError(f"name {name!r}: set `name` to at most 24 letters, digits and _ . + -, with no spaces.")
    if not isinstance(given, dict):
        raise InputError("figures must be a table: write [figures].")
    changes = {key: _read_range(base, key, value) for key, value in given.items()}
    if "term_spread" in base.figures and changes.keys() & {"term_gain", "term_offset", "i_term"}:
        changes.setdefault("term_spread", Range(0, 0, 0))  # the base's limits are not this part's
    off = _read_off(base, table.get("off", []))
    if _SELF_HEATING in off:
        never_c = BOUNDS["die_limit"][2]
        changes |= {"theta_ja": Range(0, 0, 0), "die_limit": Range(never_c, never_c, never_c)}
    altered = _read_pins(base, table.get("pins", {})) | {each: "" for each in off if each != _SELF_HEATING}
    chip = Chip(base, name, changes, altered)
    if len(set(chip.pins)) < len(chip.pins):
        raise InputError(f"two pins are named {chip.pins[0]}: give each its own name.")
    for corner in CORNERS:
        chip.resolve(corner, {})
    return chip


def _read_off(base: figures.Chip, given: object) -> list[str]:
    """The protections that a chip file turns off."""
    known = variant.protections(base) + [_SELF_HEATING] * (base.kind == CHARGER and base.takes("die_limit"))
    names = [given] if isinstance(given, str) else given
    if not (isinstance(names, list) and all(isinstance(name, str) for name in names)):
        raise InputError(f'off is a list of protections, such as off = ["{known[-1]}"].')
    names = [name.strip().lower() for name in names]
    for name in names:
        if name not in known:
            raise InputError(f"off: {base.name} has no {name!r} to turn off. It has {', '.join(known)}.")
    return names


def _read_pins(base: figures.Chip, given: object) -> dict[str, str]:
    """Each pin that a chip file mentions, and its new name or "", in lower case."""
    if not isinstance(given, dict):
        raise InputError(f'pins must be a table: write [pins], and under it {base.pins[0]} = "NAME" or "none".')
    found = {}
    for key, value in given.items():
        if key in _FILE_KEYS:
            raise InputError(f"{key} belongs at the top of the file, above [pins].")
        if key.upper() not in base.pins:
            raise InputError(f"{base.name} has no pin {key.upper()}: its pins are {' and '.join(base.pins)}.")
        new = str(value).strip().lower()
        if not (isinstance(value, str) or value is False) or not new.isascii() or new in _NOT_PIN_NAMES:
            raise InputError(f'{key.upper()} cannot be named {value!r}: give a name such as "STAT", or "none".')
        found[key.lower()] = "" if new in _NO_PIN else new
    if base.kind == CHARGER and all(found.get(pin.lower()) == "" for pin in base.pins):
        raise InputError("keep at least one pin: one that the part lacks can be left unwired.")
    return found


def _read_range(base: figures.Chip, name: str, value: object) -> Range:
    is_assumed = isinstance(value, dict) and list(value) == ["assumed"]
    value = value["assumed"] if isinstance(value, dict) and is_assumed else value
    columns = value if isinstance(value, list) else [value] * 3
    if len(columns) != 3 or isinstance(value, dict):
        raise InputError(f"{name}: give one value, [min, typ, max] or {{ assumed = value }}.")
    low, typ, high = (parse_figure(base, name, column) for column in columns)
    if math.inf in (low, typ, high) and not low == typ == high:
        raise InputError(f"{name}: open cannot be part of a range.")
    if not min(low, high) <= typ <= max(low, high):
        raise InputError(f"{name}: typ must lie between min and max in {value}.")
    return Range(low, typ, high, is_assumed)


@dataclass(frozen=True)
class Part:
    """One sample of a chip: a value for each figure. The currents and voltages are a charger's."""

    chip: Chip
    values: dict[str, float]
    overrides: dict[str, float] = field(default_factory=dict)

    @property
    def resistor(self) -> float:
        return figures.resistor(self.values)

    @property
    def i_set(self) -> float:
        return figures.currents(self.values, self.resistor)[0]

    @property
    def i_trickle(self) -> float:
        return figures.currents(self.values, self.resistor)[1]

    @property
    def i_term(self) -> float:
        return figures.currents(self.values, self.resistor)[2]

    @property
    def v_float(self) -> float:
        """At the cell or pack, so with the effect of `rbat`."""
        return figures.float_voltage(self.values)


@dataclass(frozen=True)
class Setup:
    """A charger, a protector, or both. `prog_terminal` says that the resistor on the board's PROG terminal counts."""

    charger: Part | None
    protector: Part | None
    corner: str = "typ"
    prog_terminal: bool = False

    @property
    def parts(self) -> list[Part]:
        return [part for part in (self.charger, self.protector) if part]

    @property
    def cells(self) -> int:
        return self.parts[0].chip.cells

    @property
    def default_vcc(self) -> float:
        """USB's 5 V, or for a charger that needs more, the middle of its built-in chip's supply range."""
        if not self.charger:
            return _USB_VOLTS
        rated = self.charger.chip.base.resolve("typ", {})
        return _USB_VOLTS if rated["vcc_min"] <= _USB_VOLTS else (rated["vcc_min"] + rated["vcc_max"]) / 2


def parse_corner(corner: object) -> str:
    name = "typ" if corner in (None, "") else str(corner).strip().lower()
    if name not in CORNERS:
        raise InputError(f"unknown corner {corner!r}: use min, typ or max.")
    return name


def configure(
    chip: str | Path | Chip,
    corner: str | None = "typ",
    settings: Mapping[str, object] | None = None,
    protector: str | Path | Chip | None = None,
) -> Setup:
    """What `--chip`, `--corner`, `--set` and `--protector` ask for. warn_of_misuse() has the warnings."""
    main = chip if isinstance(chip, Chip) else load_chip(chip)
    second = protector if isinstance(protector, Chip) or protector is None else load_chip(protector)
    corner = parse_corner(corner)
    if second and second.kind != PROTECTOR:
        known = ", ".join(PROTECTORS)
        raise InputError(f"{second.name} is a charger: the protector is {known}, or a chip file based on one.")
    if second and (main.kind != CHARGER or main.cells != 1):
        raise InputError(f"a protector goes behind a single-cell charger, which {main.name} is not: leave it out.")
    if second and second.name == main.name:
        raise InputError(f"the charger and the protector are both named {main.name}: change `name` in a chip file.")
    if second and (shared := set(main.pins) & set(second.pins)):
        raise InputError(f"the charger and the protector both have a pin {min(shared)}: rename it in a chip file.")
    guard = second or (main if main.kind == PROTECTOR else None)
    overrides: dict[str, dict[str, float]] = {CHARGER: {}, PROTECTOR: {}}
    terminal = False
    for key, value in (settings or {}).items():
        name = key.strip().lower()
        owner = guard if name.startswith(PROTECTOR_PREFIX) else main
        if owner is None:
            raise InputError(f"{key} is for a protector: add --protector hx3080a.")
        name = name.removeprefix(PROTECTOR_PREFIX)
        if second and owner is main and second.takes(name) and not main.takes(name):
            raise InputError(f"{key} is the protector's: write {PROTECTOR_PREFIX}{name}.")
        if name == "rprog" and owner.takes(name) and str(value).strip().lower() == "terminal":
            terminal = True
        else:
            overrides[owner.kind][name] = parse_figure(owner, name, value)

    def part(which: Chip) -> Part:
        try:
            return Part(which, which.resolve(corner, overrides[which.kind]), overrides[which.kind])
        except Refused as error:
            raise InputError(f"{which.name}: {error}.") from None

    return Setup(part(main) if main.kind == CHARGER else None, part(guard) if guard else None, corner, terminal)


def misuse(charger: Part, vcc: float | None = None, ohms: float | None = None) -> list[str]:
    """How a resistor or a supply oversteps a charger's datasheet."""
    name, values, found = charger.chip.name, charger.values, []
    asked = values.get("i_set", values["set_gain"] / (ohms or charger.resistor))
    if asked > values.get("i_max", math.inf) * 1.0001:
        found.append(
            f"overstress: {units.show(ohms or charger.resistor, 'ohm')} asks {name} for {units.show(asked, 'A')}, "
            f"over its rating; the current is held at {units.show(values['i_max'], 'A')}."
        )
    if asked > values.get("i_rated", math.inf) * 1.0001:
        found.append(f"{units.show(asked, 'A')} is over the {units.show(values['i_rated'], 'A')} that {name} is for.")
    if vcc is not None and vcc > values["vcc_abs_max"]:
        found.append(f"VCC {vcc:g} V is over {name}'s absolute maximum of {values['vcc_abs_max']:g} V.")
    elif vcc is not None and not values["vcc_min"] <= vcc <= values["vcc_max"]:
        found.append(
            f"VCC {vcc:g} V is outside {name}'s supply range, {values['vcc_min']:g} to {values['vcc_max']:g} V."
        )
    return found


def worst_supply(charger: Part, supplies: Collection[float]) -> float:
    """The highest if that is too high, or else the lowest at which the charger works: under that it is switched off."""
    highest = max(supplies)
    if highest > charger.values["vcc_max"]:
        return highest
    uvlo = charger.values["v_uvlo"]
    return min((vcc for vcc in supplies if vcc >= uvlo), default=highest)


def warn_of_misuse(setup: Setup, vcc: float | None = None, ohms: float | None = None) -> None:
    for message in misuse(setup.charger, vcc, ohms) if setup.charger else ():
        warnings.warn(message, BenchWarning, stacklevel=1)


def warn_of_flat_charge(protector: Part, volts: float, amperes: float) -> bool:
    """Warns, and returns true, if this charge current is a misuse of the protector at this cell voltage."""
    values = protector.values
    if found := "v_flat" in values and volts < values["v_flat"] and amperes > values["i_flat_max"]:
        warnings.warn(
            f"misuse of {protector.chip.name}: {units.show(amperes, 'A')} into a cell under {values['v_flat']:g} V; "
            f"its body diode takes at most {units.show(values['i_flat_max'], 'A')}.",
            BenchWarning,
            stacklevel=1,
        )
    return found
