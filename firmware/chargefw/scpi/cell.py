"""CELL and LIMit: what the user declares of the cell, and the limits that follow from it."""

from chargefw.chips import figures
from chargefw.chips.figures import CHARGER, Refused
from chargefw.runs.instrument import Instrument
from chargefw.safety import limits
from chargefw.safety.chemistries import CHEMISTRIES
from chargefw.scpi import data, errors
from chargefw.scpi.values import ask, assign, idle_draft

# The bounds of a capacity given without a unit. They are also what MIN and MAX stand for.
_BARE_CAPACITY = ("Ah", limits.CAPACITY_BOUNDS[1], limits.MOST_BARE_AH)


def set_capacity(instrument: Instrument, capacity: str) -> None:
    if data.is_default(capacity):
        idle_draft(instrument).capacity_ah = None
    elif data.word(capacity) in ("fix", "fixed"):
        idle_draft(instrument).set_capacity(limits.FIXED)
    else:
        ah = data.numeric(capacity, _BARE_CAPACITY)
        if ah > _BARE_CAPACITY[2] and not capacity.upper().endswith("AH"):
            doubt = "capacity %g could be %g mAh or %g Ah: write its unit, as %gMAH or %gAH" % ((ah,) * 5)
            raise errors.ScpiError(errors.OUT_OF_RANGE, doubt)
        figures.check_value("capacity", ah, limits.CAPACITY_BOUNDS)
        idle_draft(instrument).set_capacity(ah)


def capacity(instrument: Instrument, which: str = "") -> str:
    capacity = instrument.settings.capacity_ah
    if which:
        capacity = None if data.is_default(which) else data.special(which, _BARE_CAPACITY)
    return "NONE" if capacity is None else "FIX" if capacity == limits.FIXED else data.show(capacity)


def set_limit(instrument: Instrument, name: str, value: str) -> None:
    settings, name = idle_draft(instrument), data.word(name)
    assign(settings.limits, name, value, limits.BOUNDS.get(name), settings.set_limit)


def limit(instrument: Instrument, name: str, which: str = "") -> str:
    settings = instrument.settings
    values = settings.values(CHARGER) if CHARGER in settings.parts else None
    capacity = 1.0 if settings.capacity_ah is None else settings.capacity_ah
    ohms = figures.resistor(values) if values else 0
    name, cells = data.word(name), settings.main.chip.cells
    return ask(
        settings.limits,
        name,
        which,
        limits.BOUNDS.get(name),
        lambda given: limits.resolve(given, capacity, values, cells, ohms),
    )


def set_chemistry(instrument: Instrument, name: str) -> None:
    """LIION, LIPO, LIHV or LIFEPO4. It sets the limit v_full, and so the default v_max."""
    if data.word(name) not in CHEMISTRIES:
        raise Refused("unknown chemistry %s: use %s" % (name, ", ".join(sorted(CHEMISTRIES))))
    idle_draft(instrument).set_limit("v_full", CHEMISTRIES[data.word(name)])


def chemistry(instrument: Instrument) -> str:
    """The first chemistry whose rated voltage equals the limit v_full, or OTHER."""
    volts = instrument.settings.limits.get("v_full", CHEMISTRIES["liion"])
    return min([name.upper() for name, full in CHEMISTRIES.items() if abs(full - volts) < 0.001] + ["OTHER"])


def set_taps(instrument: Instrument, switch: str) -> None:
    """OFF declares a pack with no taps, of which only the whole voltage is checked."""
    idle_draft(instrument).set_limit("no_taps", int(not data.boolean(switch)))


def taps(instrument: Instrument) -> int:
    """0 if the pack is declared to have no taps."""
    return int(not instrument.settings.limits.get("no_taps"))
