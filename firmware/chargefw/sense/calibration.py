"""Corrections measured against a multimeter: a true value is gain × reading + offset.

A calibration is a dictionary of each corrected meter's gain and offset. This module is loaded only to change one.
"""

from chargefw import store
from chargefw.chips.figures import Refused, check_value

FILE, VERSION = "calibration.json", 1

# For each meter: its unit, and the largest plausible gain error and offset. Working parts stay well inside these.
METERS = {
    "monitor_v": ("V", 0.006, 0.020),
    "monitor_i": ("A", 0.025, 0.002),
    "bat": ("V", 0.012, 0.030),
    "vcc": ("V", 0.012, 0.030),
    "sense": ("V", 0.012, 0.030),
    "vm": ("V", 0.012, 0.030),
    "cell_current": ("A", 0.050, 0.400),
    "prog": ("V", 0.012, 0.010),
    "tap1": ("V", 0.010, 0.010),
    "tap2": ("V", 0.010, 0.010),
    "cell1": ("V", 0.005, 0.006),
    "cell2": ("V", 0.005, 0.006),
    "cell3": ("V", 0.005, 0.006),
    "bat_out": ("V", 0.35, 0),  # no meter, but a bare Pico's BAT output, which the product's own resistor may load
}


def bounds(meter: str, features: tuple[str, ...]) -> tuple[str, float, float]:
    """A meter's entry in METERS, for a board with these features. The RP2040's own ADC has three times the error."""
    unit, gain, offset = METERS[meter]
    factor = 3 if meter in ("bat", "vcc") and "a fast converter of its own" not in features else 1
    return unit, gain * factor, offset * factor


def checked(meter: str, gain: float, offset: float) -> tuple[float, float]:
    """The gain and the offset. Raises Refused if they are not plausible."""
    if meter not in METERS:
        raise Refused("there is no meter named " + meter)
    import board  # only here, because the host imports this module too, and has no such module

    unit, gain_error, offset_error = bounds(meter, board.FEATURES)
    check_value(meter + " gain is not plausible", gain, ("", 1 - gain_error, 1 + gain_error))
    check_value(meter + " offset is not plausible", offset, (unit, -offset_error, offset_error))
    return gain, offset


def save(calibration: dict[str, tuple[float, float]]) -> None:
    store.save(FILE, VERSION, calibration)


def load() -> dict[str, tuple[float, float]]:
    return {meter: checked(meter, gain, offset) for meter, (gain, offset) in (store.load(FILE, VERSION) or {}).items()}
