"""Puts a scenario's cell, surroundings and steps into words, for a run's record."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from chargebench.cells.model import Cell, FixedCell
from chargebench.logs.notes import CHANGE, SETTINGS, Note, show
from chargebench.scenarios.key_table import KEYS, Number
from chargebench.scenarios.product import Power
from chargebench.scenarios.steps import Step


def _value(name: str, value: object) -> str:
    key = KEYS.get(name)
    if isinstance(value, bool) or name == "ce":
        return "on" if value else "off"
    if isinstance(value, Power):
        return show(value.watts, "W")
    if isinstance(value, int | float):
        return show(value, key.unit if isinstance(key, Number) else "ohm" if name == "rprog" else "")
    return str(value)


def keys_text(keys: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} {_value(name, value)}" for name, value in keys.items())


def step_note(step: Step, t: float) -> Note:
    """For a step that begins at `t`. A train of pulses has one note in all."""
    if not step.length:
        return Note(t, keys_text(step.changes), CHANGE, keys=step.changes)
    every = f" every {show(step.every, 's')}" if step.every else ""
    until = f", until {show(t + step.until - step.time, 's')}" if step.until != math.inf else ""
    return Note(t, f"{keys_text(step.changes)} for {show(step.length, 's')}{every}{until}", CHANGE)


def _each(values: Sequence[float], unit: str) -> str:
    texts = [show(value, unit) for value in values]
    return texts[0] if len(set(texts)) == 1 else " / ".join(texts)


def cells_text(cells: Sequence[Cell | FixedCell]) -> str:
    """How they stand now."""
    at = f"at {_each([cell.rest_voltage for cell in cells], 'V')}"
    if not (modelled := [cell for cell in cells if isinstance(cell, Cell)]):
        return f"fixed cell {at}"
    first, scales = modelled[0], [cell.resistance_scale for cell in modelled]
    parts = [f"cell {' '.join(first.data.name.split())}", show(first.capacity_ah, "Ah"), at]
    parts += [f"speed {first.speed:g}"] * (first.speed != 1)
    parts += [f"resistance_scale {_each(scales, '')}"] * (set(scales) != {1})
    return ", ".join(parts)


def start_note(cell: str, around: Mapping[str, Any]) -> Note:
    """The cell, the supply, and whichever other keys are not at their defaults. The ambient is the chip's to tell."""
    unusual = {
        name: value
        for name, value in around.items()
        if name != "ambient" and (name not in KEYS or value != KEYS[name].default)
    }
    return Note(0.0, ", ".join(filter(None, (cell, keys_text(unusual)))), SETTINGS, keys=unusual)
