"""The strip chart: Bokeh figures that are sent once, and the columns that the page then feeds them."""

import itertools
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from bokeh.embed import json_item
from bokeh.layouts import gridplot
from bokeh.models import ColumnDataSource, FixedTicker, Range1d
from bokeh.plotting import figure

from chargebench.panel.history import CHANNELS, LIMITING, TRACKS, History
from chargebench.panel.shown import Shown, latest
from chargebench.show import bands
from chargebench.show.plots import BLUE, GREEN, GREY, ORANGE, PURPLE

WINDOWS = {"inf": "Whole run", "3600": "Last hour", "600": "Last 10 min", "20": "Last 20 s"}
_PLOTS = (  # the axis, its least span so that a steady value is not magnified noise, and the lines
    ("Voltage / V", 0.05, {"bat": ("BAT", ORANGE), "volts": ("cell", BLUE)}),
    ("Cells / V", 0.05, {"cell_1": ("1", BLUE), "cell_2": ("2", GREEN), "cell_3": ("3", PURPLE)}),
    ("Current / A", 0.02, {"stage_a": ("charger", ORANGE), "amperes": ("cell", BLUE)}),
    ("Temp. / °C", 5.0, {"die_c": ("die", ORANGE), "cell_c": ("cell", BLUE)}),
)
_EMPTY = {"Voltage / V": (3, 4.2), "Current / A": (0, 0.6), "Temp. / °C": (20, 60)}  # the axes before the first run
_BAND_COLUMNS = ("left", "right", "bottom", "top", "middle", "level", "state", "label", "colour")
_STATE_PIXELS, _THERMAL_PIXELS, _PIN_PIXELS = 20, 6, 12  # the heights of the rows of bands
_LETTERS_ACROSS = 45  # on a phone


class _Reading(NamedTuple):
    """One value at the cursor."""

    column: str
    label: str
    places: int
    unit: str


_READINGS = (
    _Reading("volts", "Voltage", 3, "V"),
    *(_Reading(f"cell_{n}", f"Cell {n}", 3, "V") for n in (1, 2, 3)),
    _Reading("bat", "BAT", 3, "V"),
    _Reading("stage_a", "Charger", 3, "A"),
    _Reading("amperes", "Cell", 3, "A"),
    _Reading("charge_ah", "Charge", 4, "Ah"),
    _Reading("soc", "State of charge", 1, "%"),
    _Reading("cell_c", "Cell", 1, "°C"),
    _Reading("die_c", "Die", 0, "°C"),
    _Reading("vcc", "VCC", 2, "V"),
)


class _Row(NamedTuple):
    """One row of bands above the plots. Each stay is a text, and the times from which and until which it holds."""

    name: str
    pixels: int
    stays: list[tuple[str, float, float]]
    is_pin: bool = False


def colour(value: str, pin: str = "") -> str:
    """A state's colour, or that of a pin at this level, as the report has it."""
    return bands.colours(pin, [value], is_pin=bool(pin))[0]


def _figure(time: Range1d, y_range: Range1d, name: str) -> Any:
    plot: Any = figure(x_range=time, y_range=y_range, frame_height=100, tools="", sizing_mode="stretch_width")
    plot.update(name=name, min_border_left=66, min_border_right=12, min_border_top=4, min_border_bottom=4)
    for axis in plot.axis:
        axis.update(axis_label_text_font_style="normal", axis_label_text_color=GREY, minor_tick_line_color=None)
        axis.update(axis_line_color=None, major_tick_line_color=None, axis_label_text_font_size="12px")
    plot.xaxis[0].update(visible=False, name=f"{name} axis")
    plot.xaxis[0].formatter.use_scientific = False  # a zoom into the thirtieth hour is in seconds
    return plot


def chart() -> Any:
    """The empty chart. The page finds its parts by name: they are the keys that values() gives."""
    time = Range1d(start=0, end=1, name="time")
    lines, over = (ColumnDataSource({name: [] for name in ("t", *CHANNELS)}, name=name) for name in ("lines", "over"))
    strips = ColumnDataSource({name: [] for name in _BAND_COLUMNS}, name="bands")
    top = _figure(time, Range1d(start=_STATE_PIXELS, end=0, name="rows"), "states")
    top.quad("left", "right", "top", "bottom", color="colour", source=strips)
    top.text("middle", "level", "label", source=strips, anchor="center", text_font_size="12px", text_color="#111827")
    top.update(frame_height=_STATE_PIXELS, outline_line_color=None, min_border_top=8, min_border_bottom=8)
    top.grid.visible = False
    top.yaxis[0].update(ticker=FixedTicker(ticks=[], name="row ticks"), name="row names")
    top.yaxis[0].update(major_label_text_font_size="9px", major_label_standoff=0, major_tick_out=3)
    plots = [top]
    for label, _, traces in _PLOTS:
        plot = _figure(time, Range1d(name=label), f"{label} plot")
        plot.yaxis.axis_label, plot.yaxis.ticker.desired_num_ticks = label, 4
        for column, (name, ink) in traces.items():
            plot.line("t", column, source=over, color=ink, line_width=1.5, line_dash="dashed", line_alpha=0.7)
            plot.line("t", column, source=lines, color=ink, line_width=2, legend_label=name)
        plot.legend[0].update(orientation="horizontal", location="top_right", padding=2, margin=2, spacing=8)
        plot.legend[0].update(label_text_font_size="11px", border_line_color=None, background_fill_alpha=0.7)
        plot.legend[0].update(glyph_height=12, label_height=12, name=f"{label} legend")
        plots.append(plot)
    return json_item(gridplot([[plot] for plot in plots], toolbar_location=None, sizing_mode="stretch_width"))


def _scale(traces: list[Any], least: float, has_legend: bool) -> dict[str, float]:
    """The ends of an axis."""
    points = np.concatenate(traces)
    low, high = float(np.nanmin(points)), float(np.nanmax(points))
    span, middle = max(least, high - low), (low + high) / 2
    return {"start": middle - 0.58 * span, "end": middle + (0.8 if has_legend else 0.58) * span}


def _rows(shown: Shown, over: Shown | None) -> Iterator[_Row]:
    """The chips' states and pins, the product's pins, and the states of the run that is laid over."""
    if shown.has("state"):
        yield _Row("state", _STATE_PIXELS, shown.stays_in("state"))
    if LIMITING in shown.texts:
        yield _Row("", _THERMAL_PIXELS, shown.stays_in("thermal"))
    if shown.has("protector_state"):
        yield _Row("protector", _STATE_PIXELS, shown.stays_in("protector_state"))
    pins: dict[str, list[tuple[str, float, float]]] = {}
    for text, left, right in (*shown.stays_in("pins"), *shown.stays_in("product_pins")):
        for name, level in re.findall(r"(\w+)=(\w+)", text):
            pins.setdefault(name, []).append((level, left, right))
    for name, stays in pins.items():
        if name not in shown.idle_inputs:
            joined = [list(same) for _, same in itertools.groupby(stays, key=lambda stay: stay[0])]
            yield _Row(name, _PIN_PIXELS, [(same[0][0], same[0][1], same[-1][2]) for same in joined], is_pin=True)
    if over:
        yield _Row("laid over", _STATE_PIXELS, over.stays_in("state") or over.stays_in("protector_state"))


def _bands(shown: Shown, over: Shown | None) -> dict[str, Any]:
    """The top plot's parts. Its vertical axis counts pixels from the top."""
    start, end, scale = shown.start, shown.end, shown.time_unit[0]
    found, names, top = [], {}, 0
    for row in _rows(shown, over):
        bottom = top + row.pixels
        level = (top + bottom) // 2
        for text, left, right in sorted(row.stays, key=lambda stay: stay[1] - stay[2]):  # brief ones on top
            left, right = max(left, start), min(right, end)
            fits = row.pixels == _STATE_PIXELS and (right - left) / (end - start) * _LETTERS_ACROSS > len(text)
            place = (left / scale, right / scale, bottom - 2, top, (left + right) / 2 / scale, level)
            found.append((*place, text, text * fits, colour(text, row.name * row.is_pin)))
        names[level], top = row.name, bottom
    return {
        "states": {"frame_height": max(1, top), "visible": bool(top)},
        "rows": {"start": max(1, top), "end": 0},
        "row ticks": {"ticks": list(names)},
        "row names": {"major_label_overrides": names},
        "bands": {"data": {name: [band[n] for band in found] for n, name in enumerate(_BAND_COLUMNS)}},
    }


def _data(shown: Shown | None, scale: int) -> dict[str, list[float | None]]:
    """JSON has no NaN, so a missing value is None."""
    if not shown:
        return {name: [] for name in ("t", *CHANNELS)}
    lines = {"t": (shown.lines["t"] / scale).round(9)} | {name: shown.lines[name].round(6) for name in CHANNELS}
    lines["soc"] = (100 * lines["soc"]).round(4)
    lines["bat"] = lines["bat"] if shown.measures("bat") else np.full_like(lines["bat"], np.nan)
    return {name: np.where(np.isnan(line), np.array(None), line).tolist() for name, line in lines.items()}


def columns(history: History, seconds: float) -> dict[str, Any]:
    """What the chart shows of the last `seconds` of the run."""
    return values(latest(history, seconds))


def values(shown: Shown, over: Shown | None = None) -> dict[str, Any]:
    """The new values of the chart's parts, by their names. `over` is another run, over the same time."""
    scale, unit = shown.time_unit
    runs = [run for run in (shown, over) if run and len(run.lines["t"])]
    parts: dict[str, Any] = {"time": {"start": shown.start / scale, "end": shown.end / scale}}
    visible = []
    for label, least, traces in _PLOTS:
        measured = [(column, run.lines[column]) for run in runs for column in traces if run.measures(column)]
        has_legend = len(dict(measured)) > 1
        points = [line for _, line in measured] if runs else [_EMPTY[label]] if label in _EMPTY else []
        if points:
            parts[label] = _scale(points, least, has_legend)
            visible.append(label)
        parts[f"{label} plot"], parts[f"{label} legend"] = {"visible": bool(points)}, {"visible": has_legend}
    for label, _, _ in _PLOTS:
        parts[f"{label} plot axis"] = {"visible": label == visible[-1], "axis_label": f"Time / {unit}"}
    return parts | _bands(shown, over) | {"lines": {"data": _data(shown, scale)}, "over": {"data": _data(over, scale)}}


def _at_cursor(shown: Shown) -> dict[str, Any]:
    """Which readings the cursor gives, and for each row, its states and its pins."""
    state, thermal, protector, *pins = ([shown.texts[int(code)] for code in shown.lines[track]] for track in TRACKS)
    idle = re.compile("|".join(f"{name}=low ?" for name in shown.idle_inputs))
    return {
        "readings": [reading._asdict() for reading in _READINGS if shown.measures(reading.column)],
        "states": [" / ".join(filter(None, texts)) for texts in zip(state, thermal, protector, strict=True)],
        "pins": [idle.sub("", " ".join(texts)).strip() for texts in zip(*pins, strict=True)],
    }


def view(shown: Shown, over: Shown | None = None) -> dict[str, Any]:
    """What the page needs beside the columns, to zoom and to fill in the cursor."""
    times = {"first": shown.first, "last": shown.last, "start": shown.start, "end": shown.end}
    return times | {"scale": shown.time_unit[0], "lines": _at_cursor(shown), "over": over and _at_cursor(over)}
