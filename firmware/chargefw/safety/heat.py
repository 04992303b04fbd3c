"""The pass transistor's temperature, for the runs that have no supervisor."""

import board

from chargefw import faults
from chargefw.drivers import thermistor
from chargefw.sense.meters import Meters


def check_pass(meters: Meters) -> None:
    """Raises a Fault if it is too hot, or its thermistor has failed. A board with none limits the power instead."""
    if not meters.pass_thermometer:
        return
    meters.read_temperatures()
    if not thermistor.OPEN_C < meters.pass_c < thermistor.SHORTED_C:
        raise faults.Fault(faults.PASS_NTC)
    if meters.pass_c > board.PASS_MAX_C:
        raise faults.Fault(faults.PASS_HOT)
