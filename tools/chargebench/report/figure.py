"""Draws a log: the bands of states and lamps over voltage, current and temperatures."""

import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from chargebench.logs import names
from chargebench.logs.read import Log
from chargebench.report import extremes
from chargebench.report.gaps import Gaps
from chargebench.report.listing import Entry
from chargebench.report.page import clock
from chargebench.report.timeline import Event, Timeline, Track
from chargebench.show import bands, plots

WIDTH = 11.0  # inches, as are the heights below
LEFT, RIGHT = 0.095, 0.89  # the plots' edges, as shares of the width
MOST_MARKS = 60
_CAUSE_WIDTH, _MOST_LINES = 105, 3  # of a text in a picture: letters in a line, and lines
_BAND, _GAP, _LINE = 0.25, 0.22, 0.19
_MISSING: dict[str, Any] = {"facecolor": "white", "edgecolor": "#dfe2e7", "hatch": "//", "linewidth": 0, "zorder": 1.55}
_THINNED: dict[str, Any] = {"facecolor": "#fbf6e6", "linewidth": 0, "zorder": 0}
_TEMPERATURE_NAMES = {"Temperature T1": "cell (T1)"}


@dataclass(frozen=True)
class Panel:
    name: str
    unit: str
    height: float
    least_span: float  # so that a steady value is not drawn as magnified noise
    lines: dict[str, plots.Floats]


def panels(log: Log) -> list[Panel]:
    """The plots that this log has something for. A line that only repeats the cell's is left out."""

    def differing(label: str, name: str, main: plots.Floats, by: float) -> dict[str, plots.Floats]:
        values = log.extra.get(label)
        # After a fault the last row shows a stopped bench, which alone is no reason for a line.
        return {name: values} if values is not None and (abs(values - main)[:-1] > by).any() else {}

    voltage = {"cell": log.voltage} | differing("BAT / V", "BAT", log.voltage, 0.05)
    current = {"cell": log.current} | differing("Charger Current / A", "charger", log.current, 0.01)
    found = [Panel("Voltage", "V", 1.9, 0.02, voltage)] if log.has_voltage else []
    if cells := {label.partition(" / ")[0].lower(): log.extra[label] for label in names.CELLS if label in log.extra}:
        found.append(Panel("Cells", "V", 1.2, 0.02, cells))
    least_span_a = 0.01 if log.has_voltage else 1e-6  # a current profiler resolves microamperes
    found.append(Panel("Current", "A", 1.6, least_span_a, current))
    if "VCC / V" in log.extra and np.ptp(log.extra["VCC / V"]) > 0.1:
        found.append(Panel("Supply", "V", 0.8, 0.2, {"VCC": log.extra["VCC / V"]}))
    if names.SOC in log.extra:
        found.append(Panel("Charge", "%", 0.8, 1.0, {"state of charge": 100 * log.extra[names.SOC]}))
    temperatures = {}
    for label, values in sorted(log.extra.items(), key=lambda item: not item[0].startswith("Temperature")):
        name, _, unit = label.partition(" / ")
        if unit == "degC":
            short = name.removeprefix("Temperature ") if name[-1].isdigit() else name.split()[0].lower()
            temperatures[_TEMPERATURE_NAMES.get(name, short)] = values
    return found + ([Panel("Temperature", "°C", 1.2, 2.0, temperatures)] if temperatures else [])


def colours(track: Track) -> list[str]:
    """The colour of each of a track's values."""
    return bands.colours(track.name, track.values, track.is_pin)


def span(log: Log) -> tuple[float, float]:
    """The ends of the time axis."""
    start, stop = float(log.time[0]), float(log.time[-1])
    return start, stop if stop > start else start + 1


def _bands(axes: Axes, tracks: list[Track], spoken: list[float], start: float, stop: float, seconds: float) -> None:
    """A strip for each track, and under them, a stroke at each time in `spoken`: the lines of the console."""
    letter = (stop - start) / seconds * bands.LETTER / (WIDTH * (RIGHT - LEFT))
    key: dict[str, str] = {}  # the states that are too brief to hold their names
    for row, track in enumerate(tracks):
        edges = np.append(track.starts, stop) / seconds
        unnamed = bands.draw(axes, row, edges, track.codes, track.values, colours(track), letter)
        key |= {} if track.is_pin else unnamed
    if spoken:
        pixel = (stop - start) / plots.COLUMNS
        times = start + pixel * np.unique(np.round((np.array(spoken) - start) / pixel))
        axes.vlines(times / seconds, len(tracks) - 0.35, len(tracks) + 0.35, plots.PURPLE, linewidth=0.9, clip_on=False)
    bands.name_rows(axes, [track.name for track in tracks] + ["Console"] * bool(spoken), key)


def _extremes(axes: Axes, log: Log, seconds: float) -> None:
    """Its outline keeps a dip in sight when it is narrower than a pixel. The hatching of a gap covers it."""
    times, lowest, highest = extremes.band(log)
    style: dict[str, Any] = {"facecolor": "#d3e2f4", "edgecolor": "#8fb4de", "linewidth": 0.7, "zorder": 1.52}
    axes.fill_between(times / seconds, lowest, highest, label="extremes", **style)


def _panel(axes: Axes, panel: Panel, time: plots.Floats, gaps: Gaps, seconds: float) -> None:
    for place, (name, values) in enumerate(panel.lines.items()):
        times, points = gaps.broken(*plots.thin(time, values))
        colour, marker = plots.PALETTE[place % len(plots.PALETTE)], "." if len(time) < 50 else ""
        axes.plot(times / seconds, points, color=colour, label=name, marker=marker, zorder=3 - place / 10)
        alone = np.isnan(np.append(points[1:], np.nan)) & np.isnan(np.append(np.nan, points[:-1]))
        axes.plot(times[alone] / seconds, points[alone], ".", color=colour)
    plots.widen(axes, panel.least_span)
    axes.set_ylabel(f"{panel.name} / {panel.unit}")
    axes.yaxis.set_label_coords(-0.075, 0.5)
    if len(axes.get_legend_handles_labels()[0]) > 1 or panel.unit == "°C":
        axes.legend(**plots.BESIDE)


def _shade(all_axes: list[Axes], named: Axes, gaps: Gaps, start: float, stop: float, seconds: float) -> None:
    """Hatches the gaps, over the bands too, and tints the stretches that were thinned."""
    missing = [(a, b) for a, b in zip(gaps.starts, gaps.stops, strict=True) if b - a > (stop - start) / plots.COLUMNS]
    for name, stretches, style in (("no rows", missing, _MISSING), ("thinned", gaps.thinned, _THINNED)):
        bars = [(first / seconds, (last - first) / seconds) for first, last in stretches]
        for axes in all_axes if bars else ():
            where = axes.get_xaxis_transform()
            axes.add_collection(PolyCollection([_box(*bar) for bar in bars], transform=where, **style), autolim=False)
        for left, width in bars:
            if width * seconds > 0.06 * (stop - start):
                where = named.get_xaxis_transform()
                named.text(left + width / 2, 0.05, name, transform=where, ha="center", color=plots.GREY, zorder=5)


def _box(left: float, width: float) -> list[tuple[float, float]]:
    return [(left, 0), (left + width, 0), (left + width, 1), (left, 1)]


def _ink(event: Event, plain: str) -> str:
    return plots.RED if event.is_alarm else plots.PURPLE if event.is_console else plain


def _marks(all_axes: list[Axes], entries: list[Entry], start: float, stop: float, seconds: float) -> None:
    """A line for each event, and its number. Events that are too close together share a label, such as 1–3."""
    groups: list[list[Entry]] = []
    for entry in entries:
        t, colour = entry.event.t, _ink(entry.event, plots.GREY)
        for axes in all_axes:
            axes.axvline(t / seconds, color=colour, linewidth=0.7, linestyle=":", zorder=1.6, clip_on=False)
        if groups and t < groups[-1][0].event.t + (stop - start) * 0.009 * (2 * len(str(entry.number)) + 1.7):
            groups[-1].append(entry)
        else:
            groups.append([entry])
    where = all_axes[0].get_xaxis_transform()
    for first, *rest in groups:
        text = f"{first.number}–{rest[-1].number}" if rest else str(first.number)
        colour = plots.RED if any(entry.event.is_alarm for entry in (first, *rest)) else plots.GREY
        all_axes[0].text(
            first.event.t / seconds, 1.01, text, transform=where, ha="center", va="bottom", size=8, color=colour
        )


def _wrapped(text: str, width: int) -> list[str]:
    return textwrap.wrap(text, width, max_lines=_MOST_LINES, placeholder=" …") or [""]


def _cause_lines(entry: Entry) -> list[str]:
    return [entry.cause] if entry.event.is_console else _wrapped(entry.cause, _CAUSE_WIDTH)


def _caption_lines(entries: list[Entry]) -> int:
    return sum(len(_cause_lines(entry)) for entry in entries)


def _caption(figure: Figure, entries: list[Entry], left_out: int, places: int) -> None:
    height = figure.get_figheight()
    for place, entry in enumerate(entries):
        event, y = entry.event, _LINE * (_caption_lines(entries[place:]) + bool(left_out) - 0.3) / height
        colour = _ink(event, "#1f2937")
        figure.text(LEFT - 0.03, y, str(entry.number), ha="right", color=plots.GREY)
        figure.text(LEFT + 0.07, y, clock(event.t, places), ha="right", color=colour)
        figure.text(LEFT + 0.085, y, plots.label(f"{event.chip} {event.state}".strip(), 28), color=colour)
        for number, line in enumerate(_cause_lines(entry)):
            figure.text(LEFT + 0.265, y - _LINE * number / height, plots.label(line, _CAUSE_WIDTH), color=colour)
    if left_out:
        note = f"{left_out:,} more events are not listed: the HTML page has room for more."
        figure.text(LEFT + 0.085, 0.7 * _LINE / height, note, color=plots.GREY)


def draw(
    log: Log, timeline: Timeline, marked: list[Entry], heading: tuple[str, str] | None = None, left_out: int = 0
) -> Figure:
    """Call it inside plots.style(). With a heading (title, subtitle) it stands alone, and lists the marked events."""
    start, stop = span(log)
    seconds, unit = plots.time_unit(stop - start)
    measured, spoken = log.measured(), [event.t for event in timeline.events if event.is_console]
    shown, strips = panels(measured), len(timeline.tracks) + bool(spoken)
    heights = [_BAND * strips] * bool(strips) + [panel.height for panel in shown]
    settings = [line for text in timeline.settings for line in _wrapped(text, 150)] if heading else []
    above = 0.85 + _LINE * len(settings) if heading else 0.2
    below = 0.35 + (_LINE * (_caption_lines(marked) + bool(left_out) + 1) if heading and marked else 0)
    height = above + sum(heights) + _GAP * len(heights) + below
    figure = Figure(figsize=(WIDTH, height))
    all_axes, top = [], height - above
    for size in heights:
        all_axes.append(figure.add_axes((LEFT, (top - size) / height, RIGHT - LEFT, size / height)))
        top -= size + _GAP
    if strips:
        _bands(all_axes[0], [track.without(timeline.gaps) for track in timeline.tracks], spoken, start, stop, seconds)
    panel_axes = all_axes[-len(shown) :]
    if names.LOWEST in log.extra or names.HIGHEST in log.extra:
        _extremes(panel_axes[0], log, seconds)
    for axes, panel in zip(panel_axes, shown, strict=True):
        _panel(axes, panel, measured.time, timeline.gaps, seconds)
        axes.tick_params(labelbottom=axes is panel_axes[-1])
    panel_axes[-1].set_xlabel(f"Time / {unit}")
    _shade(all_axes, panel_axes[0], timeline.gaps, start, stop, seconds)
    _marks(panel_axes, marked, start, stop, seconds)
    for axes in all_axes:
        axes.set_xlim(start / seconds, stop / seconds)
    if heading:
        figure.text(LEFT, 1 - 0.35 / height, plots.label(heading[0], 80), size=13, weight="bold")
        figure.text(LEFT, 1 - 0.6 / height, plots.label(heading[1], 150), color=plots.GREY)
        for place, line in enumerate(settings, 1):
            figure.text(LEFT, 1 - (0.6 + _LINE * place) / height, plots.label(line, 150), color=plots.GREY)
        _caption(figure, marked, left_out, 4 if stop - start < 600 else 1)
    return figure
