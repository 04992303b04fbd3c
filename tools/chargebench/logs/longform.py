"""Logs with one row for each reading of each sensor, as home automation and time-series databases export them."""

import itertools
import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chargebench.errors import BenchWarning, InputError
from chargebench.logs import makers, names, numbers, values
from chargebench.logs.columns import Column, choose_columns
from chargebench.logs.layout import SAMPLE_ROWS, Layout
from chargebench.logs.marks import decimal_marks

Floats = NDArray[np.float64]


def find_columns(layout: Layout, choices: dict[str, str]) -> dict[str, Column] | None:
    """The columns of the time, the sensor's name and its reading, if the table has this form."""
    if not (places := names.long_form_columns(layout.headings)):
        return None
    found = {quantity.key: Column(quantity, n, layout.title(n), "", 0) for quantity, n in places.items()}
    only_time = {key: "none" for key in names.QUANTITIES if key not in ("time", "date")}
    only_time |= {key: choices[key] for key in ("time", "date") if key in choices}
    return choose_columns(layout, only_time, makers.UNKNOWN, spaced=False) | found


def _as_columns(sensors: NDArray[Any], readings: NDArray[Any], delimiter: str | None) -> Layout:
    """The table as it would be with a column for each sensor that gives numbers, after one for the time."""
    first: dict[str, list[str]] = {}
    for sensor, reading in zip(sensors, readings, strict=True):
        if len(first.get(sensor, ())) < SAMPLE_ROWS and numbers.looks_numeric(reading):
            first.setdefault(sensor, []).append(reading)
    rows = [["0", *cells] for cells in itertools.zip_longest(*first.values(), fillvalue="")]
    return Layout(delimiter, ["time", *first], [], 0, rows or [["0"]])


def _numbers(cells: NDArray[Any], column: Column, mark: str) -> Floats:
    """A sensor that is away gives a word, such as `unavailable`. That becomes NaN."""
    parse = numbers.parser(column.quantity.unit, column.spelling, mark)
    try:
        return np.array([parse(cell) if numbers.looks_numeric(cell) else math.nan for cell in cells])
    except ValueError:
        raise InputError(f"sensor {column.title} has readings that are no values of {column.quantity.key}.") from None


def widen(
    time: Floats,
    found: dict[str, NDArray[Any]],
    choices: dict[str, str],
    delimiter: str | None = ",",
    typed: bool = False,
) -> tuple[Floats, dict[str, Floats]]:
    """A row for each moment, in which every sensor has its latest reading. --columns chooses among the sensors.

    The rows begin once the voltage and the current both have a reading. `delimiter` and `typed` are the source's.
    """
    order = np.argsort(time, kind="stable")
    time, sensors, readings = time[order], found[names.SENSOR.label][order], found[names.READING.label][order]
    layout = _as_columns(sensors, readings, delimiter)
    wanted = {key: value for key, value in choices.items() if key != "date"} | {"time": "1"}
    columns = choose_columns(layout, wanted, makers.UNKNOWN, spaced=False)
    numeric = [column for key, column in columns.items() if key != "time" and column.quantity.unit != "text"]
    marks = decimal_marks(layout, numeric, choices.get("decimal"), typed)
    series = {}
    for column in numeric:
        rows = sensors == layout.headings[column.index]
        cells = _numbers(readings[rows], column, marks[column.index])
        if (missed := np.isnan(cells)).any():
            message = f"sensor {column.title} has no value in {missed.sum()} of its rows: the reading before is held."
            warnings.warn(message, BenchWarning, stacklevel=2)
        cells = cells[~missed]
        values.in_our_units(cells, column, layout)
        series[column.quantity.label] = time[rows][~missed], cells
    start = max(series[label][0][0] for label in (names.VOLTAGE, names.CURRENT) if label in series)
    moments = np.unique(np.concatenate([times[times >= start] for times, _ in series.values()]))
    latest = {
        label: cells[np.maximum(np.searchsorted(times, moments, "right") - 1, 0)]
        for label, (times, cells) in series.items()
    }
    return np.round(moments - start, 6), latest
