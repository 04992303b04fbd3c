"""Finds a load on BAT that keeps a charge from ending, or that runs the cell down.

Where the cell's own current is known, the load is the rest of the charger's. A board with a real cell and no protector
measures only the charger's, so there the load is inferred from how the voltage or the current moves.
"""

import bisect

from chargebench.chips import Part
from chargebench.chips.samples import Sample
from chargebench.runs.explain.finding import NOTHING, Finding, amps

REMEDY = "Feed the load from the supply while charging"
_NAMES = {"trickle": "trickle current", "cc": "charge current"}
_LEAST_A = 0.001
_PULSED_V = 0.03  # a sample whose extremes are further apart has a pulsed load, and a charge can end between pulses
_SPACING = 1 / 200  # of the time in one state, between the points that are kept of it
_FALL_V = 0.01  # for each cell, in each third of that time
# A healthy cell's voltage settles for a while after a change of current, and so does its current after `cv` begins.
_SETTLES_S = {"trickle": 12.0, "cc": 600.0, "cv": 900.0}
_FLAT_SHARE, _FLAT_AFTER_S, _FALLEN_SHARE = 0.003, 30.0, 0.8  # a current that has fallen, and then stands still


def measured(part: Part, row: Sample) -> Finding:
    load = row.stage_a - row.amperes
    if row.state in _NAMES and load > max(_LEAST_A, row.stage_a - _LEAST_A / 10):
        given = f"{amps(row.stage_a)} {_NAMES[row.state]}"
        if row.amperes < -_LEAST_A:
            what = f"a load of {amps(load)} outweighs the {given}, so the charger never lifts the cell"
        else:
            what = f"a load takes all of the {given}, so BAT cannot rise"
        return Finding("load", what, row.stage_a)
    is_pulsed = (row.highest_volts or 0.0) - (row.lowest_volts or 0.0) > _PULSED_V
    if row.state == "cv" and load >= part.i_term > 0 and not is_pulsed:
        return Finding("load", f"a load of {amps(load)} {_keeps_on(part)}", load)
    return NOTHING


def _keeps_on(part: Part) -> str:
    return f"keeps the current over termination, {amps(part.i_term)}, so the charge cannot end"


class Inferred:
    """Follows the present stay in one state: BAT in `trickle` and `cc`, and the current in `cv`."""

    def __init__(self) -> None:
        self._state, self._amperes = "", 0.0
        self._times: list[float] = []
        self._values: list[float] = []
        self._found, self._found_at = NOTHING, 0.0  # and the lowest value since

    def forget(self) -> None:
        self._state = ""

    def find(self, part: Part, row: Sample) -> Finding:
        has_less_current = row.state != "cv" and row.stage_a < 0.9 * self._amperes  # which lowers BAT by itself
        if row.state != self._state or (has_less_current and self._found is NOTHING):
            self._state, self._amperes, self._found = row.state, row.stage_a, NOTHING
            self._times, self._values = [], []
        if row.state not in _SETTLES_S:
            return NOTHING
        value = row.stage_a if row.state == "cv" else row.bat / part.chip.cells
        if self._found is NOTHING:
            self._add(row.t, value)
            self._found = self._levels_off(part, row) if row.state == "cv" else self._falls(row)
            self._found_at = value
        elif value < 0.9 * self._found_at if row.state == "cv" else value > self._found_at + 3 * _FALL_V:
            self.forget()
            return NOTHING
        elif row.state != "cv":
            self._found_at = min(self._found_at, value)
        return self._found

    def _add(self, t: float, value: float) -> None:
        """The stay counts afresh from a new peak: what came before says nothing of the fall that follows."""
        if self._values and value > self._values[0]:
            self._times, self._values = [], []
        if not self._times or t - self._times[-1] >= _SPACING * (t - self._times[0]):
            self._times.append(t)
            self._values.append(value)

    def _thirds(self) -> tuple[float, list[float]]:
        """How long the stay has lasted, and by how much the value fell in each third of it."""
        first, seconds = self._times[0], self._times[-1] - self._times[0]
        places = [bisect.bisect_left(self._times, first + seconds * n / 3, hi=len(self._times) - 1) for n in range(4)]
        if len(set(places)) < len(places):
            return 0.0, [0.0] * 3
        return seconds, [self._values[places[n]] - self._values[places[n + 1]] for n in range(3)]

    def _falls(self, row: Sample) -> Finding:
        seconds, falls = self._thirds()
        if seconds < _SETTLES_S[row.state] or min(falls) < _FALL_V or row.stage_a < _LEAST_A:
            return NOTHING
        what = f"a load, or a leak in the cell, outweighs the {amps(row.stage_a)} {_NAMES[row.state]}: BAT is falling"
        return Finding("load", what, row.stage_a)

    def _levels_off(self, part: Part, row: Sample) -> Finding:
        seconds, (_, second, third) = self._thirds()
        now = self._values[-1]
        is_flat = max(abs(second), abs(third)) < _FLAT_SHARE * now and now < _FALLEN_SHARE * self._values[0]
        is_slowing = third < max(second / 2, _FLAT_SHARE * now) and now - 3 * third > part.i_term
        if now > part.i_term and ((is_flat and seconds > _FLAT_AFTER_S) or (is_slowing and seconds > _SETTLES_S["cv"])):
            return Finding("load", f"a load of about {amps(now - max(0.0, third))} {_keeps_on(part)}", now)
        return NOTHING
