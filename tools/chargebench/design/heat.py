"""Heat, fold-back and dropout through a charge, the series resistor that eases them, and the protector's limits."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

from chargebench.cells.typical import CURVE
from chargebench.chips import Part
from chargebench.design import preferred
from chargebench.design.brief import Brief
from chargebench.design.thermal import Stage

OVERPOTENTIAL_V = 0.06  # how far a charging cell stands over its rest voltage, roughly
_THERMISTOR_C = [tenths / 10 for tenths in range(-400, 1251)]
WORTHWHILE = 0.02  # a series resistor must save this share of the time


@dataclass(frozen=True)
class Point:
    """The settled charger at one voltage of BAT."""

    bat: float
    current: float
    limit: str  # set, thermal, dropout or lockout
    watts: float  # in the pass device
    watts_at_set: float  # if the whole set current flowed
    die_c: float | None
    i_foldback: float | None  # the current that holds the die at its limit


@dataclass(frozen=True)
class SeriesResistor:
    """An E24 resistor to add in the supply, and what the charger then does."""

    ohms: float
    watts: float
    points: list[Point]


@dataclass(frozen=True)
class ProtectorLimits:
    """Those of the weakest part: the lowest thresholds and the highest resistance."""

    name: str
    i_continuous: float | None  # what brings the die to its limit
    i_overcurrent: float  # this and the next two are infinite for a protection that the chip lacks
    i_charge_overcurrent: float
    v_overcharge: float
    r_ds: float
    discharge_watts: float | None
    discharge_die_c: float | None


def _most_watts(values: dict[str, float], ambient: float) -> float:
    room = values.get("die_limit", math.inf) - ambient
    return 0.0 if room <= 0 else room / values["theta_ja"] if values["theta_ja"] else math.inf


def stage_of(charger: Part, brief: Brief) -> Stage:
    values = charger.values
    sense = values.get("r1", 0.0)  # it is in the supply's path, and counted in r_on
    pass_ohm = max(0.0, values["r_on"] - sense)
    return Stage(brief.vcc, brief.source_resistance + sense, pass_ohm, _most_watts(values, brief.ambient))


def temp_window(charger: Part) -> tuple[float, float] | None:
    """The coldest and hottest cell that TEMP lets it charge, within a thermistor's range. None if TEMP is unused."""
    share, values = charger.chip.temp_share, charger.values
    if not (charger.chip.enters("suspended") and share(values, 25)):
        return None
    allowed = [c for c in _THERMISTOR_C if values["temp_hot"] <= share(values, c) <= values["temp_cold"]]
    return (allowed[0], allowed[-1]) if allowed else (_THERMISTOR_C[0], _THERMISTOR_C[0])


def trickle_ends(charger: Part) -> float:
    """The voltage of the cell or pack at which the full current begins."""
    return charger.values["v_trickle"] * charger.v_float / charger.values["v_float"]


def point(charger: Part, stage: Stage, ambient: float, bat: float) -> Point:
    asked = charger.i_trickle if bat < trickle_ends(charger) else charger.i_set
    current, limit = stage.current(bat, asked)
    if stage.vcc < charger.values["v_uvlo"]:
        current, limit = 0.0, "lockout"
    watts, foldback = stage.watts(bat, current), stage.foldback(bat)
    return Point(
        bat=bat,
        current=current,
        limit=limit,
        watts=watts,
        watts_at_set=stage.watts(bat, asked),
        die_c=ambient + charger.values["theta_ja"] * watts if "die_limit" in charger.values else None,
        i_foldback=foldback if math.isfinite(foldback) else None,
    )


def points(charger: Part, stage: Stage, brief: Brief) -> list[Point]:
    """At the start of constant current, which is the hottest, at the brief's voltage, and at float."""
    return [point(charger, stage, brief.ambient, bat) for bat in (trickle_ends(charger), brief.bat, charger.v_float)]


def _slowness(charger: Part, stage: Stage) -> float:
    """The hours that constant current takes for each ampere-hour of a typical cell."""
    hours = 0.0
    for (soc, volts), (next_soc, next_volts) in pairwise(CURVE):
        bat = min(((volts + next_volts) / 2 + OVERPOTENTIAL_V) * charger.chip.cells, charger.v_float)
        hours += (next_soc - soc) / max(stage.current(bat, charger.i_set)[0], 1e-9)
    return hours


def series_resistor(charger: Part, stage: Stage, brief: Brief) -> SeriesResistor | None:
    """The smallest resistor that gives about the quickest charge and keeps VCC in range; None if none helps."""
    lowest_vcc = max(charger.values["vcc_min"], charger.values["v_uvlo"])
    most = (stage.vcc - lowest_vcc) / charger.i_set - stage.series_ohm
    if most <= 0.01:
        return None
    stages = {
        ohms: replace(stage, series_ohm=stage.series_ohm + ohms)
        for ohms in preferred.around(most, "E24")
        if ohms <= most * (1 + 1e-9)
    }
    hours = {ohms: _slowness(charger, each) for ohms, each in stages.items()}
    if min(hours.values()) > (1 - WORTHWHILE) * _slowness(charger, stage):
        return None
    ohms = min(ohms for ohms in hours if hours[ohms] <= 1.002 * min(hours.values()))
    return SeriesResistor(ohms, charger.i_set**2 * ohms, points(charger, stages[ohms], brief))


def protector_limits(brief: Brief) -> ProtectorLimits | None:
    if brief.setup.protector is None:
        return None
    corners = [brief.configured({}, corner).parts[-1].values for corner in ("min", "typ", "max")]
    least = {name: min(values[name] for values in corners) for name in corners[0]}
    r_ds, theta_ja = (max(values[name] for values in corners) for name in ("r_ds", "theta_ja"))
    chip = brief.setup.protector.chip
    heats = chip.enters("overtemp")
    continuous = math.sqrt(_most_watts({**least, "theta_ja": theta_ja}, brief.ambient) / r_ds) if heats else math.inf

    def trips_at(prefix: str, *states: str) -> float:
        return min((least[prefix + state] for state in states if chip.enters(state)), default=math.inf)

    watts = None if brief.discharge is None else brief.discharge**2 * r_ds
    return ProtectorLimits(
        name=chip.name,
        i_continuous=continuous if math.isfinite(continuous) else None,
        i_overcurrent=trips_at("i_", "overcurrent1", "overcurrent2", "short"),
        i_charge_overcurrent=trips_at("i_", "charge_overcurrent"),
        v_overcharge=trips_at("v_", "overcharge"),
        r_ds=r_ds,
        discharge_watts=watts,
        discharge_die_c=None if watts is None or "die_limit" not in least else brief.ambient + theta_ja * watts,
    )
