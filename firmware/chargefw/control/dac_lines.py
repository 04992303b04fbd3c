"""Reads the stage's two DACs back with the slow ADC, before the stage is switched on. That removes their own errors."""

import board

from chargefw import faults
from chargefw.drive.stage import Stage
from chargefw.sense.meters import CURRENT_DAC, VOLTAGE_DAC, Meters
from chargefw.sense.readback import dac_fault


def current_line(stage: Stage, meters: Meters, low_a: float, high_a: float) -> tuple[float, float]:
    """The current limit's codes for each ampere, and its code for none, from these two currents. It is left at 0."""
    high_a = max(high_a, low_a + 0.05)
    volts = [board.LIMIT_ZERO_V + amperes / board.LIMIT_A_PER_V for amperes in (low_a, high_a)]
    low, high = (_find(stage, meters, CURRENT_DAC, each) for each in volts)
    stage.set_current_code(0)
    codes_per_a = (high - low) / (high_a - low_a)
    return codes_per_a, low - low_a * codes_per_a


def voltage_line(stage: Stage, meters: Meters, top_v: float, cells: int) -> tuple[float, float]:
    """The voltage limit's codes for each volt, and its code for none, from this voltage and half of it."""
    gain = board.LIMIT_V_PER_V[cells > 1]
    half, top = (_find(stage, meters, VOLTAGE_DAC, volts / gain) for volts in (top_v / 2, top_v))
    return (top - half) / (top_v / 2), 2 * half - top


def _find(stage: Stage, meters: Meters, channel: int, volts: float) -> float:
    """The code, with its fraction, that gives this DAC output. Raises a Fault if the DAC does not follow."""
    step_v = stage.volts_per_code
    set_code = stage.set_current_code if channel == CURRENT_DAC else stage.set_voltage_code
    code = volts / step_v
    for _ in range(2):
        whole = max(0, min(4095, round(code)))
        set_code(whole)
        read_v = meters.read_slow(channel)
        if fault := dac_fault(read_v, whole, whole):
            raise faults.Fault(fault)
        code = whole + (volts - read_v) / step_v
    return code
