"""What a sweep may move: the ranges of the chips' datasheets, and those that the user gives."""

import math
import random
import re
from dataclasses import dataclass

from chargebench import chips, units
from chargebench.errors import InputError, unknown
from chargebench.sim.keys import SECTIONS, full_name, is_whole, unit_of
from chargebench.sim.scenario import Scenario

Value = float | str
DEFAULT_STEPS = 5
MOST_RUNS = 10_000
_DIGITS = 6  # of a value, so that a command can quote it whole
_FORMS = "write FROM..TO, FROM..TO:STEPS, VALUE+-5% or a list such as 1k,1k2,2k"


@dataclass(frozen=True)
class Span:
    """Any value from `first` to `last`; a grid takes `steps` of them."""

    first: float
    last: float
    steps: int = DEFAULT_STEPS
    whole: bool = False

    def _at(self, share: float) -> float:
        value, width = self.first + share * (self.last - self.first), abs(self.last - self.first)
        if self.whole:
            return round(value)
        if share in (0, 1) or not width:
            return self.last if share else self.first
        low, high = sorted((self.first, self.last))
        return min(high, max(low, round(value, _DIGITS - 2 - math.floor(math.log10(width)))))

    def grid(self) -> list[Value]:
        return list(dict.fromkeys(self._at(step / (self.steps - 1)) for step in range(self.steps)))

    def draw(self, source: random.Random) -> Value:
        return self._at(source.random())


@dataclass(frozen=True)
class Choices:
    values: tuple[Value, ...]

    def grid(self) -> list[Value]:
        return list(dict.fromkeys(self.values))

    def draw(self, source: random.Random) -> Value:
        return self.values[int(source.random() * len(self.values))]


def prefixed_parts(setup: chips.Setup) -> list[tuple[str, chips.Part]]:
    """Each part, after what `--set` puts before the names of its figures."""
    return list(zip(("", chips.PROTECTOR_PREFIX), setup.parts, strict=False))


def datasheet_columns(setup: chips.Setup) -> dict[str, tuple[float, float, float]]:
    """Min, typ and max of each figure that has a range, is not set, and does not follow from others."""
    return {
        prefix + name: figure.corners
        for prefix, part in prefixed_parts(setup)
        for name, figure in part.chip.figures.items()
        if len(set(figure.corners)) > 1 and name not in part.overrides and not figure.formula
    }


def datasheet_ranges(setup: chips.Setup) -> dict[str, Span | Choices]:
    return {
        name: Span(min(columns), max(columns)) if unit_of(name) is not None else Choices((0, 1))
        for name, columns in datasheet_columns(setup).items()
    }


def _span(text: str, unit: str, name: str) -> Span | None:
    body, colon, count = text.partition(":")
    if colon and not (re.fullmatch(r"\s*[0-9]{1,5}\s*", count) and 2 <= int(count) <= MOST_RUNS):
        raise InputError(f"{_FORMS}, with 2 to {MOST_RUNS} steps.")
    if len(ends := re.split(r"\.{2,3}|…", body)) == 2:
        first, last = (units.parse(end, unit, name) for end in ends)
    elif len(ends := re.split(r"±|\+/?-", body)) == 2:
        middle, relative = units.parse(ends[0], unit, name), ends[1].strip().endswith("%")
        reach = units.parse(ends[1], "", name) * middle if relative else units.parse(ends[1], unit, name)
        first, last = (float(f"{end:.12g}") for end in (middle - reach, middle + reach))
    elif colon:
        raise InputError(f"{_FORMS}.")
    else:
        return None
    if not math.isfinite(last - first):
        raise InputError("open cannot end a range: put it in a list, such as 1k,2k,open.")
    return Span(first, last, int(count) if colon else DEFAULT_STEPS, whole=is_whole(name))


def _choice(text: str, unit: str | None, name: str) -> Value:
    if unit is None:
        return text.strip()
    number = units.parse(text, unit, name)
    return number if math.isfinite(number) else "open"


def _name(scenario: Scenario, given: str) -> str:
    name, setup = full_name(given), scenario.setup
    name = name if setup.charger else name.removeprefix(chips.PROTECTOR_PREFIX)
    keys = [key for section in SECTIONS.values() for key in section]
    known = [f"{section}.{key}" for section, its in SECTIONS.items() for key in its]
    known += [prefix + figure for prefix, part in prefixed_parts(setup) for figure in part.chip.figures]
    if name == "corner":
        raise InputError("use --corner all.")
    if name not in known and name.removeprefix(chips.PROTECTOR_PREFIX) not in chips.BOUNDS:
        raise unknown("setting", given, known + keys)
    return name


def parse_range(scenario: Scenario, given: str, text: str) -> tuple[str, Span | Choices]:
    """One `--vary NAME=RANGE`, under the setting's full name."""
    try:
        name = _name(scenario, given)
        if (unit := unit_of(name)) == "" and name == "limits.c_max":
            text = text.replace("C", "")
        span = None if unit is None else _span(text, unit, name)
        found = span or Choices(tuple(_choice(item, unit, name) for item in text.split(",")))
        if isinstance(found, Choices) and len(found.values) < 2:
            raise InputError(f"{_FORMS}; --set gives a setting one value.")
        for value in (found.first, found.last) if isinstance(found, Span) else found.values:
            scenario.changed({"set": {name: value}})
    except InputError as error:
        raise InputError(f"--vary {given}={text}: {error}") from None
    return name, found
