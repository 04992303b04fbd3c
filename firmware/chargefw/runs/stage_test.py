"""A run with no chip and no cell: the stage at fixed, small limits, for selftest and calibrate.

The tick's guards and the watchdog protect it as they do a charge. It also ends if the host stops taking readings.
"""

import time

import board
from machine import disable_irq, enable_irq

from chargefw import faults
from chargefw import signals as s
from chargefw.chips.figures import INFINITY, Refused, check_value
from chargefw.control.trims import Trims
from chargefw.drive import outputs
from chargefw.hardware import Hardware
from chargefw.runs.run import Run
from chargefw.runs.settings import Settings
from chargefw.safety import guards, heat

MOST_A = 0.15
# For one cell and for three. The first is above the hardware's over-voltage cut-off, so that selftest can trip it.
MOST_V = (4.9, 12.7)
LEASE_MS = 3000  # the timeout: the run ends this long after the last renew()
LONGEST_MS = 120_000
EMPTY_V = 0.5  # more on BAT or a sense lead is taken for a cell
# The most while a protector switch is closed. That could connect a cell that went unseen, and this cannot charge one.
_SWITCHED_V = 1.5
_SHORT_A, _SHORT_US = 5, 140  # the short-circuit threshold and delay. The threshold is above the comparator's own error
_PINS = {  # the mask of the pin that each option turns on, or 0 if the board lacks it
    "bleed": outputs.BLEED,
    "three": outputs.THREE_CELLS,
    "charge": outputs.CHARGE_ON,
    "discharge": outputs.DISCHARGE_ON,
    "pulldown": outputs.VM_PULLDOWN,
}
# "alert" sets the monitor's alert low enough to trip, and "still" stops the heartbeat. Each should cut the stage.
_OPTIONS = tuple(name for name in sorted(_PINS) if _PINS[name]) + ("alert", "still")
_HEARTBEAT_DIES_MS = 20


class Exercise(Run):
    """Holds the stage at these limits. At zero amperes it stays off, and only the options' pins are turned on."""

    start_code = ("control.dac_lines",)

    def __init__(self, hardware: Hardware, amperes: float, volts: float, options: list[str]) -> None:
        for option in options:
            if option not in _OPTIONS:
                raise Refused("unknown option %s: use %s" % (option, ", ".join(_OPTIONS)))
        # Closing a switch needs a current over zero, because only then does start() check that there is no cell.
        switched = "charge" in options or "discharge" in options
        most_v = _SWITCHED_V if switched else MOST_V["three" in options]
        check_value("current", amperes, ("A", 0.001 if switched else 0, MOST_A))
        check_value("voltage", volts, ("V", 0.5 if amperes else 0, most_v))
        super().__init__(hardware, Settings())
        self._amperes, self._volts, self._options = amperes, volts, options
        self.cells = 3 if "three" in options else 1
        self._ceiling_v = MOST_V[self.cells > 1] * 1.02
        self._renewed_ms = self._loaded = 0

    def renew(self) -> bool:
        self._renewed_ms = self.elapsed_ms
        return True

    def start(self) -> None:
        meters, stage, options = self.meters, self.hardware.stage, self._options
        meters.calibrate(meters.calibration)
        self.prepare()
        pins = outputs.CHRG | outputs.STDBY  # both lamps show that it is on
        for option in options:
            pins |= _PINS.get(option, 0)
        if self._amperes:
            try:
                self._prepare_stage()
            except OSError:
                raise faults.Fault(faults.MONITOR_SILENT)
        self.signals[s.ASKED] = round(self._amperes * 1e6)
        microamperes = s.limit(self.signals)
        vcc_max = board.VCC_MAX_V * 1.01 if self._amperes else INFINITY
        guards.tune(self.tick, round(self._ceiling_v * 1e6), self.cells, vcc_max, trimmed=True)
        meters.read_fast(afresh=True)
        self.go(pins | outputs.HEARTBEAT | (outputs.STAGE_ON if self._amperes else 0))
        if "discharge" in options:
            self.hardware.short_path.tune(_SHORT_A, _SHORT_US)
            self.hardware.short_path.start()
        if "still" in options:
            self.tick.stop_heartbeat()
            time.sleep_ms(_HEARTBEAT_DIES_MS)
        state = disable_irq()  # if the tick tripped between the check of ALLOWED and the write, this would undo it
        stage.set_pins(pins, pins)
        stage.drive(outputs.CHRG | outputs.STDBY, microamperes)
        enable_irq(state)

    def _prepare_stage(self) -> None:
        meters = self.meters
        now = meters.average()
        meters.wake_monitor()
        meters.read_monitor()
        if max(abs(now[n]) for n in (s.BAT, s.SENSE, s.VM)) > EMPTY_V * 1e6 or meters.monitor_bat > EMPTY_V:
            raise Refused("a cell is attached, or BAT is still charged: disconnect it")
        heat.check_pass(meters)
        meters.monitor.alert_over(self._volts / 2 if "alert" in self._options else self._ceiling_v)
        Trims(self.hardware.stage, meters, self.cells).measure_dac(self._amperes, MOST_A, self._volts)

    def cycle(self, elapsed_ms: int) -> None:
        meters = self.meters
        if self._amperes:
            heat.check_pass(meters)
            meters.read_monitor()
            if meters.monitor_current > self._amperes * 1.125 + 0.02:
                raise faults.Fault(faults.PASS_SHORT)
            # More current than the bleed resistor explains, with BAT over 2 V, can only be going into a cell.
            loaded = meters.bat > 2 and meters.monitor_current > 0.005 + 1.2 * meters.bat / board.BLEED_OHM
            self._loaded = self._loaded + 1 if loaded else 0  # cycles in a row
        if self._loaded > 4 or self.elapsed_ms > min(LONGEST_MS, self._renewed_ms + LEASE_MS):
            raise faults.Fault(faults.NONE)

    def finish(self) -> None:
        try:
            self.meters.monitor.alert_over(board.VCC_MAX_V)
        except OSError:
            pass
