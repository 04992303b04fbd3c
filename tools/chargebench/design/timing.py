"""The charge time of a design, from the firmware in closed loop with the simulated bench."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from chargebench.chips.events import Event
from chargebench.design import heat
from chargebench.design.brief import Brief
from chargebench.errors import BenchWarning, InputError
from chargebench.files import resources
from chargebench.units import show
from chargefw.chips.figures import BOUNDS

LONGEST_S = 10 * 86400.0
WARMEST_C = 45.0
BENCH_WATTS = 2.5  # what the bench's own pass device takes for hours at that temperature
# The chip in a product has no supervisor, so the bench's is opened as far as it goes.
_NO_LIMITS = {"v_max": 4.5, "c_max": 100, "t_min": -40, "t_max": 100, "flat_cell": True}


@dataclass(frozen=True)
class Charge:
    """A charge from the brief's voltage to `done`. If there is none, `duration_s` is None and `why` says why."""

    duration_s: float | None
    why: str = ""
    charge_mah: float = 0.0
    cv_s: float = 0.0
    thermal_s: float = 0.0


def _scenario(brief: Brief, resistors: Mapping[str, float], share: float, patience_s: float) -> dict[str, Any]:
    """The design as the bench can run it, with the same voltages and times.

    Every current is `share` of the design's, with the cell and the resistances to match. In a hotter place than a
    cell may be charged in, the bench stays at that temperature and the die's limit comes down by the difference.
    """
    charger, settings = brief.charger(resistors), {**brief.settings, **resistors}
    values, excess = charger.values, max(0.0, brief.ambient - WARMEST_C)
    if share < 1:
        settings |= {name: share * getattr(charger, name) for name in ("i_set", "i_trickle", "i_term")}
        settings |= {name: min(values[name] / share, BOUNDS[name][2]) for name in ("theta_ja", "r_on")}
    if excess:
        settings |= {name: values[name] - excess for name in ("die_limit", "die_release") if name in values}
    return {
        "chip": brief.chip,
        "protector": brief.protector,
        "corner": brief.setup.corner,
        "set": settings,
        "cell": {"model": brief.cell, "scale": brief.cell_scale * share, "voltage": brief.start_voltage},
        "bench": {
            "vcc": brief.vcc,
            "source_resistance": brief.source_resistance / share,
            "ambient": brief.ambient - excess,
            "load": brief.load * share,
        },
        "limits": _NO_LIMITS | {"precharge": patience_s, "time": patience_s},
    }


def _stops_charge(event: Event) -> bool:
    """A protector's first pin is its charge switch, whatever a chip file calls it."""
    return next(iter(event.pins.values())) == "off"


def simulate_charge(brief: Brief, resistors: Mapping[str, float]) -> Charge:
    from chargebench.sim.run import simulate
    from chargebench.sim.scenario import make_scenario

    charger = brief.charger(resistors)
    points = heat.points(charger, heat.stage_of(charger, brief), brief)
    least = min(point.current for point in points)
    if brief.load >= charger.i_term:
        return Charge(None, "the load keeps the current over the termination current")
    if least <= brief.load:
        return Charge(None, "the supply or the die's limit stops the current before the cell is full")
    if (window := heat.temp_window(charger)) and not window[0] <= brief.ambient <= window[1]:
        return Charge(None, "TEMP suspends it at this temperature")
    seconds = 3600 * (brief.capacity_ah or 0) / (least - brief.load)
    if seconds > LONGEST_S:
        return Charge(None, f"at {show(least - brief.load, 'A')} it could take {seconds / 86400:.0f} days")
    most_a, watts = resources.board().CURRENT_MAX_A[charger.chip.cells > 1], max(point.watts for point in points)
    share = min(1.0, 0.96 * most_a / charger.i_set, BENCH_WATTS / max(watts, BENCH_WATTS))
    table = _scenario(brief, resistors, share, 5 * seconds + 36_000)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", BenchWarning)  # the design gives its own
            result = simulate(make_scenario(table))
    except InputError as error:
        return Charge(None, f"the simulated bench cannot run it ({str(error).rstrip('.')})")
    summary, events = result.summary, [event for event in result.events if not event.is_protector]
    if trip := next((event for event in result.events if event.is_protector and _stops_charge(event)), None):
        return Charge(None, f"the protector cuts the charge short, in {trip.state}, after {show(trip.t, 's')}")
    if summary.end != "done":
        state = f" in {events[-1].state}" if events else ""
        return Charge(None, f"the simulation stopped{state}: {(summary.reason or 'nothing more happens').rstrip('.')}")
    spells = [(event, following.t - event.t) for event, following in pairwise(events)]
    return Charge(
        duration_s=summary.duration_s,
        charge_mah=summary.charge_mah / share,
        cv_s=sum(seconds for event, seconds in spells if event.state == "cv"),
        thermal_s=sum(seconds for event, seconds in spells if event.thermal),
    )
