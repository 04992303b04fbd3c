"""A log's report, as a page or as a picture."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from chargebench import units
from chargebench.logs import names
from chargebench.logs.read import Log
from chargebench.report import extremes, figure, listing, page
from chargebench.report.gaps import NO_GAPS, Gaps, charge_by_step
from chargebench.report.timeline import Timeline
from chargebench.show import plots

PAGE_EVENTS = 3000
PICTURE_EVENTS = 14
_MOST_STATES = 30


@dataclass(frozen=True)
class Stay:
    track: str
    state: str
    colour: str
    seconds: float
    count: int


def gaps_sentence(log: Log, gaps: Gaps) -> str:
    where = "a gap" if len(gaps) == 1 else f"{len(gaps):,} gaps"
    charge = "is by the log's own counter" if charge_by_step(log, gaps)[1] else "is not counted"
    return f"{units.show(gaps.seconds, 's')} is missing, in {where}. The charge in that time {charge}."


def summarise(log: Log, gaps: Gaps = NO_GAPS) -> dict[str, str]:
    """The headline figures."""
    charge, whole = charge_by_step(log, gaps)
    at_least = "" if whole else "at least "
    lowest, highest = extremes.of_rows(log)
    summary = {
        "Duration": units.show(float(log.time[-1] - log.time[0]), "s"),
        **({"Missing": units.show(gaps.seconds, "s")} if len(gaps) else {}),
        "Charge in": at_least + units.show(float(charge[charge > 0].sum()), "Ah"),
        "Charge out": at_least + units.show(abs(float(charge[charge < 0].sum())), "Ah"),
        "Voltage": f"{lowest.min():.3f} to {highest.max():.3f} V" if log.has_voltage else "not logged",
        "Current": f"{units.show(log.current.min(), 'A')} to {units.show(log.current.max(), 'A')}",
    }
    if (soc := log.extra.get(names.SOC)) is not None:
        summary["State of charge"] = f"{100 * soc[0]:z.1f} % to {100 * soc[-1]:z.1f} %"
    if cells := [log.extra[label] for label in names.CELLS if label in log.extra]:
        summary["Highest cell"] = f"{np.max(cells):.3f} V"
    for name, label in (("Hottest cell", "Temperature T1 / degC"), ("Hottest die", "Die Temperature / degC")):
        if label in log.extra:
            summary[name] = f"{log.extra[label].max():.1f} °C"
    return summary | {"Rows": f"{len(log):,}"}


def stays(log: Log, timeline: Timeline) -> list[Stay]:
    """The time spent in each state, and how often it was entered. A gap counts for none."""
    found = []
    for track in timeline.tracks:
        known = track.without(timeline.gaps)
        seconds = np.bincount(known.codes, np.diff(known.starts, append=log.time[-1]), len(known.values))
        seconds = seconds[: track.codes.max() + 1]
        counts, colours = np.bincount(track.codes), figure.colours(track)
        for code in sorted(np.argsort(-seconds)[:_MOST_STATES]):
            if counts[code] and track.values[code] and not track.is_pin:
                found.append(Stay(track.name, track.values[code], colours[code], seconds[code], int(counts[code])))
    return found


def _readout(log: Log, timeline: Timeline, entries: list[listing.Entry]) -> dict[str, Any]:
    """What the page's cursor shows: a row for each pixel, and one for each listed event."""
    start, stop = figure.span(log)
    wanted = [*np.linspace(start, stop, plots.COLUMNS), *(entry.event.t for entry in entries)]
    wanted += timeline.gaps.stops[: plots.COLUMNS].tolist()
    rows = np.unique(np.maximum(np.searchsorted(log.time, wanted, "right") - 1, 0))
    columns = [
        [name, [f"{value:.{1 if panel.unit in ('°C', '%') else 4}f} {panel.unit}" for value in values[rows]]]
        for panel in figure.panels(log)
        for name, values in panel.lines.items()
    ]
    if names.LOWEST in log.extra:
        times, lowest, highest = extremes.band(log)
        steps = np.minimum(np.searchsorted(times, log.time[rows], "right"), len(times) - 1)
        columns.append(["extremes", [f"{lowest[step]:.3f} to {highest[step]:.3f} V" for step in steps]])
    for track in timeline.tracks:
        if not track.is_pin:
            columns.append([track.name, [track.values[code][:30] or "–" for code in track.codes_at(log.time[rows])]])
    edges = {"start": start, "stop": stop, "left": figure.LEFT, "right": figure.RIGHT}
    gaps = np.column_stack([timeline.gaps.starts, timeline.gaps.stops])
    widest = gaps[np.argsort(gaps[:, 0] - gaps[:, 1])[: plots.COLUMNS]]
    return edges | {"time": log.time[rows].tolist(), "columns": columns, "gaps": widest.tolist()}


def to_page(log: Log, timeline: Timeline, title: str) -> str:
    """One HTML page that needs no other file and no network."""
    entries = listing.shortlist(listing.fold(timeline.events), PAGE_EVENTS)
    with plots.style():
        svg = plots.to_svg(figure.draw(log, timeline, listing.shortlist(entries, figure.MOST_MARKS)))
    return page.render(
        "log.html",
        title=plots.label(title, 200),
        timeline=timeline,
        summary=summarise(log, timeline.gaps),
        missing=gaps_sentence(log, timeline.gaps) if len(timeline.gaps) else "",
        svg=svg,
        stays=stays(log, timeline),
        listed=entries,
        left_out=len(timeline.events) - sum(entry.count for entry in entries),
        readout=_readout(log, timeline, entries),
    )


def save_picture(log: Log, timeline: Timeline, title: str, path: Path, overwrite: bool = False) -> None:
    """A picture, with the main events listed under the plots."""
    entries = listing.shortlist(listing.fold(timeline.events), PICTURE_EVENTS)
    summary = summarise(log, timeline.gaps)
    missing = f" ({summary['Missing']} missing)" if "Missing" in summary else ""
    subtitle = (
        f"{summary['Duration']}{missing}, {summary['Charge in']} in, {summary['Charge out']} out. {timeline.source}"
    )
    left_out = len(timeline.events) - sum(entry.count for entry in entries)
    with plots.style():
        plots.save(figure.draw(log, timeline, entries, (title, subtitle), left_out), path, overwrite, dpi=130)
