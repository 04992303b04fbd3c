"""A design as a page for people."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

from chargebench.design.brief import resistor_name
from chargebench.design.heat import Point, temp_window
from chargebench.design.plan import Design
from chargebench.design.timing import Charge
from chargebench.units import show

_RESISTORS = {"rprog": "R_PROG", "r1": "R1"}
_LIMITS = {"set": "set current", "thermal": "die temperature", "dropout": "dropout", "lockout": "lockout"}


def _short(value: float | None, unit: str) -> str:
    """Three figures, which is all that these tolerances support."""
    return "" if value is None else show(float(f"{value:.3g}"), unit)


def _table(heading: Sequence[str], rows: list[list[str]]) -> Iterator[str]:
    """Aligned columns, without those that are empty."""
    columns = [column for column in zip(heading, *rows, strict=True) if any(column[1:])]
    for number in range(len(rows) + 1):
        yield "  ".join(column[number].ljust(max(map(len, column))) for column in columns).rstrip()


def _duration(seconds: float) -> str:
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min" if minutes else f"{seconds:.0f} s"


def _marked(rows: list[list[str]]) -> list[list[str]]:
    return [[*row, "<- used below" if row is rows[-1] and len(rows) > 1 else ""] for row in rows]


def _resistors(design: Design, name: str) -> Iterator[str]:
    if design.i_wanted and design.ideal_ohms:
        yield f"{_short(design.i_wanted, 'A')} needs {name} = {show(design.ideal_ohms, 'ohm')}."
    rows = [
        [
            f"{show(choice.ohms, 'ohm')} ({choice.series})",
            _short(choice.i_set, "A"),
            f"{_short(choice.i_set_min, 'A')} to {_short(choice.i_set_max, 'A')}",
            _short(choice.i_trickle, "A"),
            _short(choice.i_term, "A"),
            _short(choice.c_prog_max, "F"),
            _short(choice.watts, "W") if name == "R1" else "",
        ]
        for choice in design.choices
    ]
    yield from _table(
        [name, "Current", "Any part", "Trickle", "Ends at", "Max C on PROG", "Heat in R1", ""], _marked(rows)
    )
    if design.bat_choices:
        yield ""
        rows = [
            [
                f"{show(c.ohms, 'ohm')} ({c.series})",
                f"{c.v_float:.3f} V",
                f"{c.v_float_min:.3f} V to {c.v_float_max:.3f} V",
            ]
            for c in design.bat_choices
        ]
        yield from _table(["BAT resistor", "Float", "Any part", ""], _marked(rows))
        if not design.bat_choices[-1].ohms:
            yield "For a higher float voltage, add --float."


def _points(points: list[Point], folds: bool) -> Iterator[str]:
    """A chip that does not fold back shuts down and starts again, so its limited current is a mean."""
    external = points[0].die_c is None
    rows = [
        [
            f"{point.bat:.2f} V",
            _short(point.current, "A"),
            _LIMITS[point.limit],
            _short(point.watts, "W"),
            _short(point.watts_at_set, "W") if point.limit == "thermal" else "",
            "" if point.die_c is None else f"{point.die_c:.0f} °C",
            "" if external else _short(point.i_foldback, "A") or "none",
        ]
        for point in sorted({point.bat: point for point in points}.values(), key=lambda point: point.bat)
    ]
    heat = "Heat in the transistor" if external else "Heat"
    without, most = ("Without fold-back", "Fold-back current") if folds else ("While it is on", "Shuts down over")
    yield from _table(["BAT", "Current", "Limited by", heat, without, "Die", most], rows)


def _folds(design: Design) -> bool:
    return not (design.charger and "die_release" in design.charger.values)


def _time(charge: Charge, folds: bool) -> str:
    if charge.duration_s is None:
        return f"none, because {charge.why}"
    parts = [f"{charge.charge_mah:.0f} mAh"]
    parts += [f"{_duration(charge.cv_s)} in constant voltage"] if charge.cv_s >= 1 else []
    hot = "fold-back" if folds else "shutdown"
    parts += [f"{_duration(charge.thermal_s)} in {hot}"] if charge.thermal_s >= 1 else []
    return f"{_duration(charge.duration_s)} ({', '.join(parts)})"


def _charge(design: Design) -> Iterator[str]:
    brief, series = design.brief, design.series_resistor
    if design.charge and brief.cell:
        cell = Path(brief.cell).stem + (
            "" if brief.cell_scale == 1 else f" scaled to {_short(brief.capacity_ah, 'Ah')}"
        )
        time = _time(design.charge, _folds(design))
        yield f"Simulated charge of {cell} from {brief.start_voltage:g} V a cell: {time}."
    elif not brief.cell:
        yield "For the charge time, add --capacity or --cell."
    if series:
        ohms, watts = show(series.ohms, "ohm"), _short(series.watts, "W")
        yield f"\nWith a series resistor of {ohms} added in the supply, which takes {watts}:"
        yield from _points(series.points, _folds(design))
        if design.charge_with_resistor:
            yield f"Simulated charge: {_time(design.charge_with_resistor, _folds(design))}."
    elif any(point.limit == "thermal" for point in design.points):
        yield "A resistor in series with the supply would gain little, or take VCC out of its range."


def _trips(*levels: tuple[float, str]) -> str:
    shown = [_short(value, unit) if unit == "A" else f"{value:g} V" for value, unit in levels if math.isfinite(value)]
    return " or ".join(shown) or "never"


def _protector(design: Design) -> Iterator[str]:
    if limits := design.protector:
        yield f"{limits.name}, weakest part, at {design.brief.ambient:g} °C:"
        yield f"  continuous current   {_short(limits.i_continuous, 'A') or 'no thermal limit'}"
        yield f"  trips on discharge   {_trips((limits.i_overcurrent, 'A'))}"
        yield f"  trips on charge      {_trips((limits.i_charge_overcurrent, 'A'), (limits.v_overcharge, 'V'))}"
        label, watts = f"at {_short(design.brief.discharge, 'A')}", _short(limits.discharge_watts, "W")
        if limits.discharge_die_c is not None:
            yield f"  {label:21}{watts}, which would take the die to {limits.discharge_die_c:.0f} °C"
        elif watts:
            yield f"  {label:21}{watts} in the MOSFETs, with r_ds at {_short(limits.r_ds, 'ohm')}"


def describe(design: Design) -> str:
    brief, sections = design.brief, [_protector(design)]
    if charger := design.charger:
        supply = f"{brief.vcc:g} V" + (
            f" through {show(brief.source_resistance, 'ohm')}" if brief.source_resistance else ""
        )
        title = f"{charger.chip.name}, {brief.setup.corner} corner, on {supply} at {brief.ambient:g} °C"
        resistors = _resistors(design, _RESISTORS[resistor_name(charger)])
        if window := temp_window(charger):
            title += f"\nTEMP allows a charge from {window[0]:.0f} to {window[1]:.0f} °C."
        sections = [iter([title]), resistors, _points(design.points, _folds(design)), _charge(design), *sections]
    return "\n\n".join(filter(None, ("\n".join(section) for section in sections)))
