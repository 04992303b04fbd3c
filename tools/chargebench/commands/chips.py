from typing import Annotated, Any

import typer

from chargebench import units
from chargebench.chips import Chip, comparison, load_chip, unit_of
from chargebench.chips.notes import NOTES
from chargebench.commands import _options as options
from chargefw.chips import CHIPS


def _what(chip: Chip) -> str:
    return f"{'single-cell' if chip.cells == 1 else 'three-cell'} {chip.kind}"


def _rows(chip: Chip) -> list[dict[str, Any]]:
    return [
        {"name": name, "unit": unit_of(name), **dict(zip(("min", "typ", "max"), figure.corners, strict=True))}
        | {"assumed": figure.assumed, "meaning": NOTES[name]}
        for name, figure in chip.figures.items()
    ]


def _show(value: float, unit: str) -> str:
    return ("on" if value else "off") if unit == "switch" else units.show(value, unit)


def _print_figures(chip: Chip) -> None:
    without = f"; without {', '.join(chip.off)}" if chip.off else ""
    print(f"{chip.name:<9} {_what(chip):<22} pin{'s' * (len(chip.pins) > 1)} {' and '.join(chip.pins)}{without}")
    print(f"\n{'figure':<24}{'min':>10}{'typ':>10}{'max':>10}  meaning")
    for row, figure in zip(_rows(chip), chip.figures.values(), strict=True):
        low, typ, high = (_show(row[corner], row["unit"]) for corner in ("min", "typ", "max"))
        low, high = ("", "") if low == high else (low, high)
        marks = " (assumed)" * figure.assumed + " (follows from others)" * bool(figure.formula)
        print(f"{row['name']:<24}{low:>10}{typ:>10}{high:>10}  {row['meaning']}{marks}")


def chips(
    name: Annotated[str | None, typer.Argument(help=options.CHIP_HELP)] = None, as_json: options.Json = False
) -> None:
    """Compare the chips, or list one chip's figures. --set takes any figure's name."""
    listed = [load_chip(each) for each in ([name] if name else CHIPS)]
    described = [{"name": chip.name, "kind": chip.kind, "cells": chip.cells, "pins": chip.pins} for chip in listed]
    if as_json:
        options.print_json(described[0] | {"figures": _rows(listed[0])} if name else {"chips": described})
        return
    if name:
        _print_figures(listed[0])
    else:
        print(comparison.table(listed))
        print("\nThese are typical. A charge ends at that share of the default current. `chips NAME` has every figure.")
