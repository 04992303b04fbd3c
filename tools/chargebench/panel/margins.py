"""How near each of the supervisor's limits is, as gauges. The board reports each of its checks as an Exposure."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from chargebench.client.records import Exposure, Sample
from chargebench.report.page import clock


class _Scale(NamedTuple):
    """One gauge, which shows whichever of its `checks` is nearest to its limit.

    It is empty at `empty` from the limit, and warns at `near`. For a clock, both are shares of the limit.
    """

    label: str
    checks: tuple[str, ...]
    unit: str
    empty: float
    near: float


# The limits that a sound charge comes towards, by the fault that each raises.
_WATCHED = {
    "v_max": _Scale("Cell voltage", ("v_max", "cell"), "V", -1.75, -0.02),  # float is 35 to 50 mV under the limit
    "t_max": _Scale("Cell too hot", ("t_max",), "degC", -30, -5),
    "t_min": _Scale("Cell too cold", ("t_min",), "degC", 30, 5),
    "pass_hot": _Scale("Pass device", ("pass_hot",), "degC", -70, -10),
    "vcc_high": _Scale("Supply", ("vcc",), "V", -5, -0.5),
    "tap": _Scale("Cells apart", ("spread",), "V", -1, -0.7),
    "precharge": _Scale("Trickle time", ("precharge",), "s", -1, -0.2),
    "time": _Scale("Charge time", ("time",), "s", -1, -0.2),
}
# A thermistor that has failed gives no temperature.
_UNREADABLE_AFTER = {"ntc_open": ("t_min", "t_max"), "ntc_short": ("t_min", "t_max"), "pass_ntc": ("pass_hot",)}
_HAS_GAUGE = {check for scale in _WATCHED.values() for check in scale.checks}
_COUNTING_UNITS = ("s", "")  # those of a timer and of a counter
_STIRRING = 0.2  # of another check's fill, which noise does not reach


class Gauge(NamedTuple):
    """`share` is 1 at the limit. `mood` is calm, near or beyond."""

    label: str
    value: str
    limit: str
    share: float
    mood: str


def _shown(value: float, unit: str) -> str:
    if math.isnan(value):
        return ""
    if unit == "s":
        return clock(value, 0)
    return f"{value:.1f} °C" if unit == "degC" else f"{value:.{3 - (value >= 4.8)}f} {unit}"


def _share(row: Exposure, scale: _Scale) -> float:
    return 1 - (row.fill - 1 if row.unit == "s" else row.value - row.limit) / scale.empty


def _watched(rows: list[Exposure], scale: _Scale, tripped: bool) -> Gauge:
    row = max(rows, key=lambda row: _share(row, scale))
    share, value, limit = _share(row, scale), _shown(row.value, row.unit), _shown(row.limit, row.unit)
    if tripped:
        reading_was_missed = share <= 1  # it was back within its limit before the panel could read it
        side = ">" if scale.empty < 0 else "<"
        return Gauge(scale.label, f"{side} {limit}" if reading_was_missed else value, limit, 1, "beyond")
    mood = "beyond" if share > 1 else "near" if share > 1 - scale.near / scale.empty else "calm"
    return Gauge(scale.label, value, limit, min(1, max(0, share)), mood)


def _is_debounced(row: Exposure) -> bool:
    """A debounce fills only while its reading is beyond the limit. With none, the fill is reading ÷ limit."""
    return not math.isclose(row.fill * row.limit, row.value, rel_tol=0.01)


def _is_stirring(row: Exposure) -> bool:
    """A timer or a counter starts from zero, but a healthy cell's voltage is always most of its limit."""
    return row.fill > _STIRRING and (_is_debounced(row) or row.unit in _COUNTING_UNITS)


def _other(row: Exposure) -> Gauge:
    return Gauge(row.name, f"{row.fill:.0%}", "", row.fill, "beyond" if _is_debounced(row) else "near")


def gauges(rows: Iterable[Exposure], tripped: str = "") -> list[Gauge]:
    """The watched limits, then any other check that has begun to fill. `tripped` is the fault that stopped the run."""
    by_name = {row.name: row for row in rows}
    found = {
        fault: _watched(own, scale, fault == tripped)
        for fault, scale in _WATCHED.items()
        if (own := [by_name[check] for check in scale.checks if check in by_name])
        and fault not in _UNREADABLE_AFTER.get(tripped, ())
    }
    if tripped:
        found.setdefault(tripped, Gauge(tripped, "tripped", "", 1, "beyond"))
        return list(found.values())
    others = [row for row in by_name.values() if row.name not in _HAS_GAUGE and _is_stirring(row)]
    return [*found.values(), *map(_other, others)]


def with_cell_voltage(rows: Iterable[Exposure], samples: Iterable[Sample], cells: int) -> list[Exposure]:
    """The check v_max takes 30 mV off the cell's voltage for the ADC's error. Its gauge should not."""
    cell_v = max((sample.volts / cells for sample in samples), default=0.0)
    return [replace(row, value=max(row.value, cell_v)) if row.name == "v_max" else row for row in rows]
