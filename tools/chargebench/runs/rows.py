"""The rows of a board's log that are not its own samples, but are made from them."""

import dataclasses
import math
from itertools import pairwise
from typing import Any

from chargebench.chips import Setup
from chargebench.chips.events import Event, parse_pins
from chargebench.chips.samples import Sample

_EDGE_S = 0.001  # a mean's rows stand this far inside its stretch
_AGREES, _COUNT_AH = 0.002, 1.5e-6  # rows that come this near to the board's count need no means between them
_LEAST_PACK_V = 1.0
_NO_EXTREMES: dict[str, Any] = {"lowest_volts": None, "highest_volts": None}


def with_means(start: Sample, rows: list[Sample], counted_ah: float) -> list[list[Sample]]:
    """For each of `rows`, the rows to put before it, so that the current from `start` on adds up to the count.

    Far-apart readings of a falling or pulsed current do not. Two rows carry each stretch's mean, so the sum is right
    whether a reader holds each row or joins them. Where events part the stretches, each has a share of the count by
    the current at its end: an event's row shows the current just before it.
    """
    pairs = list(pairwise([start, *rows]))
    held = sum(first.amperes * (second.t - first.t) for first, second in pairs)
    parts = [second.amperes * (second.t - first.t) for first, second in pairs]
    counted, seconds = counted_ah * 3600, rows[-1].t - start.t
    if max(abs(held - counted), abs(sum(parts) - counted)) <= _AGREES * abs(counted) + _COUNT_AH * 3600:
        return [[] for _ in rows]
    rest, size = counted - sum(parts), sum(map(abs, parts))
    found: list[list[Sample]] = []
    for (first, second), part in zip(pairs, parts, strict=True):
        length = second.t - first.t
        if length <= 4 * _EDGE_S:
            found.append([])
            continue
        mean = (part + rest * (abs(part) / size if abs(rest) < size else length / seconds)) / length
        stage_a = second.stage_a if first.protector_state else mean  # only a protector's shunt tells the two apart
        begins = dataclasses.replace(first, t=first.t + _EDGE_S, amperes=mean, stage_a=stage_a, **_NO_EXTREMES)
        reached = {name: getattr(second, name) for name in ("volts", "bat", "cell_c", "die_c", "charge_ah")}
        found.append([begins, dataclasses.replace(begins, t=second.t - _EDGE_S, **reached)])
    return found


def repeated(last: Sample, t: float) -> Sample:
    """The last row again, to carry a note or a doing of the product."""
    return dataclasses.replace(last, t=t, **_NO_EXTREMES)


def at_event(last: Sample, event: Event, measured: Sample, setup: Setup | None) -> Sample:
    """An event's row: what its tick measured, the die as it must then have been, and the rest as it last was."""
    own = {"protector_state": event.state} if event.is_protector else {"state": event.state, "thermal": event.thermal}
    pins = " ".join(f"{name}={level}" for name, level in (parse_pins(last.pins) | event.pins).items())
    fast = {name: getattr(measured, name) for name in ("t", "volts", "amperes", "vcc", "bat", "stage_a")}
    row = dataclasses.replace(last, pins=pins, **(own | fast | _NO_EXTREMES))
    return dataclasses.replace(row, die_c=_die_c(last, row, setup)) if setup else row


def _die_c(last: Sample, row: Sample, setup: Setup) -> float:
    """The board's events have no temperature. The die is a model, so it can be carried on from the last row."""
    values = setup.parts[0].values
    limit = values.get("die_limit", math.inf)
    if setup.charger:
        was_hot, is_hot, watts = last.thermal, row.thermal, max(0.0, row.vcc - row.bat) * max(0.0, row.stage_a)
    else:
        was_hot, is_hot = (each.protector_state == "overtemp" for each in (last, row))
        watts = row.amperes**2 * values["r_ds"]
    if is_hot and not was_hot:
        return max(limit, last.die_c)
    if was_hot and not is_hot and "die_release" in values:
        return min(values["die_release"], last.die_c)
    settled = row.ambient_c + values["theta_ja"] * watts
    die_c = settled + (last.die_c - settled) * math.exp(min(0.0, last.t - row.t) / values.get("die_lag", 1.0))
    return min(die_c, max(limit, last.die_c))


def with_cells(row: Sample, last: Sample) -> Sample:
    """A pack's cells keep their last shares in a row that did not measure them."""
    cells = row.cells or last.cells
    if sum(cells) < _LEAST_PACK_V:
        return row
    return dataclasses.replace(row, cells=tuple(volts * row.volts / sum(cells) for volts in cells))
