"""A scenario's keys: where each belongs, the values that it takes, and how flags are laid over a file's."""

import math
from collections.abc import Mapping
from typing import Any

from chargebench import chips, limits, units
from chargebench.errors import InputError, unknown
from chargebench.sim.faults import FAULTS
from chargefw.safety.limits import BOUNDS as LIMIT_BOUNDS

CELL_STATES = ("connected", "absent", "reversed", "shorted", "cut_off")
_TOP_KEYS = ("version", "description", "chip", "protector", "corner", "duration")
FILE_KEYS = (*_TOP_KEYS, "set", "cell", "bench", "limits", "board", "at")
_CELL_KEYS = ("model", "scale", "resistance_scale", "speed", "voltage", "soc")
_BOARD_KEYS = ("name", "seed", "spread")
_NUMBERS = {  # unit, lowest, highest
    "vcc": ("V", 0, 40),
    "source_resistance": ("ohm", 0, 1000),
    "ambient": ("degC", -60, 200),
    "load": ("A", -100, 500),
    "lead_resistance": ("ohm", 0, 10),
    "cell_voltage": ("V", 0, 6),
    "prog": ("ohm", 0, 1e7),
    "voltage": ("V", 0, 6),
    "soc": ("", 0, 1),
    "scale": ("", 1e-3, 200),
    "resistance_scale": ("", 0.01, 100),
    "speed": ("", 1e-3, 1e6),
    "seed": ("", 0, 2**53),
    "spread": ("", 0, 1),
}
BENCH_KEYS = ("vcc", "source_resistance", "ambient", "load", "cell", "ce", "lead_resistance", "prog", "taps")
TIMING_KEYS = ("time", "for", "every", "until")
STEP_KEYS = (*BENCH_KEYS, "rprog", "cell_voltage", "fault")
SECTIONS = {"bench": BENCH_KEYS, "cell": _CELL_KEYS, "limits": limits.NAMES, "board": _BOARD_KEYS}


def full_name(name: str) -> str:
    """A setting's name as SECTION.KEY if it is a key of one of SECTIONS, such as bench.vcc for vcc."""
    name = name.strip().lower().removeprefix("set.")
    return next((f"{section}.{name}" for section, keys in SECTIONS.items() if name in keys), name)


def unit_of(name: str) -> str | None:
    """The unit of the setting with this full name, or None if it is no number."""
    section, _, key = name.rpartition(".")
    known = LIMIT_BOUNDS if section == "limits" else _NUMBERS if section in SECTIONS else chips.BOUNDS
    return known[key][0] if key in known and known[key][0] != "switch" else None


def _lay(table: dict[str, Any], name: str, changes: Mapping[str, Any]) -> None:
    if isinstance(section := table.get(name, {}), Mapping):  # else make_scenario() refuses it
        given = {key: value for key, value in changes.items() if value is not None}
        rivals = {"voltage", "soc"} if name == "cell" and given.keys() & {"voltage", "soc"} else set()
        table[name] = {key: value for key, value in section.items() if key not in rivals | given.keys()} | given


def merge(table: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`table` with `changes` laid over it, one level deep. A change of None is no change.

    Changes under "set" reach the other sections too, by names such as bench.vcc.
    """
    merged = dict(table)
    for key, value in changes.items():
        if isinstance(value, Mapping) and key != "set":
            _lay(merged, key, value)
        elif value is not None and not isinstance(value, Mapping):
            merged[key] = value
    for name, value in flatten(changes["set"]) if isinstance(changes.get("set"), Mapping) else ():
        section, _, key = full_name(name).partition(".")
        _lay(merged, *((section, {key: value}) if key and section in SECTIONS else ("set", {full_name(name): value})))
    return merged


def flatten(section: Mapping[str, Any]) -> list[tuple[str, Any]]:
    """TOML reads protector.NAME as a table."""
    flat = []
    for key, value in section.items():
        flat += [(f"{key}.{n}", item) for n, item in value.items()] if isinstance(value, Mapping) else [(key, value)]
    return flat


def misplaced(key: str) -> InputError | None:
    """The error for a key that is good in some other place."""
    if key in _TOP_KEYS:
        return InputError(f"{key} belongs at the top of the file, above every [heading].")
    if key in ("fault", "cell_voltage", *TIMING_KEYS[1:]):
        return InputError(f"{key} belongs in a step: write [[at]] above it, with a time.")
    if key in ("step", "steps", "event", "events"):
        return InputError(f"unknown key {key!r}: each step starts with [[at]].")
    if key == "capacity":
        return InputError("a cell has no capacity key: under [cell], scale multiplies the capacity of the model.")
    section, _, name = full_name(key).partition(".")
    if name in SECTIONS.get(section, ()):
        return InputError(f"{name} belongs under [{section}].")
    return InputError(f"{key} belongs under [set].") if key in chips.BOUNDS else None


def read_section(table: Mapping[str, Any], name: str) -> dict[str, Any]:
    section = table.get(name, {})
    if not isinstance(section, Mapping):
        example = f', such as model = "{section}"' if name == "cell" and isinstance(section, str) else ""
        raise InputError(f"{name} must be a table: write [{name}], with its keys on the lines below{example}.")
    for key in section if name in SECTIONS else ():
        if key not in SECTIONS[name]:
            raise misplaced(key) or unknown(f"key in [{name}]", key, SECTIONS[name])
    return dict(section)


def parse_number(value: object, key: str) -> float:
    chips.refuse_list(key, value)
    return units.parse_within(value, _NUMBERS[key][0], key, *_NUMBERS[key][1:])


def _choice(value: object, name: str, known: tuple[str, ...]) -> str:
    if (text := str(value).strip().lower()) not in known:
        raise unknown(name, str(value), known)
    return text


def parse_change(key: str, value: object, setup: chips.Setup) -> Any:
    """The value of one key of [bench] or [[at]]."""
    if key not in STEP_KEYS:
        raise misplaced(key) or unknown("key", key, (*STEP_KEYS, *TIMING_KEYS))
    if key == "prog" and units.parse(value, "ohm", key) == math.inf:
        return math.inf
    if key in _NUMBERS:
        return parse_number(value, key)
    if key in ("ce", "taps"):
        return units.parse_switch(value, key)
    if key == "rprog":
        if setup.prog_terminal:
            raise InputError('with rprog = "terminal", change the resistor on the terminal: the key is prog.')
        return chips.parse_figure(setup.parts[0].chip, key, value)
    return _choice(value, key, CELL_STATES if key == "cell" else (*FAULTS, "none"))
