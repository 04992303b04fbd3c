"""The main loop's measurements: means of the fast ADC, the monitor IC, the slow ADCs and the temperatures.

The fast ADC is the one that the tick samples. The monitor (an INA226) averages BAT and the stage's current, and is the
most accurate meter. The slow ADC reads the DACs' outputs back, and the cell ADC reads each cell of a pack.
"""

import time

import board
import wiring

from chargefw import signals as s
from chargefw.drivers import thermistor
from chargefw.engine.tick import Tick
from chargefw.portable import ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

TAP1, TAP2, CURRENT_DAC, VOLTAGE_DAC = range(4)  # the slow ADC's inputs
_FAST_METERS = ("bat", "", "vcc", "sense", "vm", "cell_current", "prog", "")  # each fast channel's calibration, if any
_MOST_MEAN_TICKS = 2000  # over more, a running total could have wrapped


class Meters:
    """Values are in volts, amperes and °C. A method that uses I2C raises OSError if a device is silent."""

    def __init__(self, parts: wiring.Parts, tick: Tick) -> None:
        self.adc, self.monitor, self.slow_adc, self.snapshot = parts.adc, parts.monitor, parts.slow_adc, tick.snapshot
        self.cell_thermometer, self.pass_thermometer = parts.cell_thermometer, parts.pass_thermometer
        self.cell_adc = parts.cell_adc
        self.envelope: Any = None  # a real charge puts an envelope.Envelope here. Other runs are spared its memory
        self.now = tick.snapshot()  # the signals at the last read_fast(), all from one tick
        self.bat = self.current = 0.0  # means between the last two calls of read_fast()
        self.cell_ua = 0  # likewise, of the cell's current
        self.monitor_bat = self.monitor_current = 0.0
        self.cell_c = self.pass_c = 25.0
        self.calibrate({})

    def correction(self, meter: str) -> tuple[float, float]:
        """A meter's gain and offset: see calibration.py."""
        return self.calibration.get(meter, (1.0, 0.0))

    def calibrate(self, calibration: dict[str, tuple[float, float]]) -> None:
        """Takes a calibration, and drops every trim."""
        self.calibration = calibration
        for channel, name in enumerate(_FAST_METERS[: wiring.CHANNELS]):
            gain, offset = self.correction(name)
            self.adc.calibrate(channel, -gain if channel == s.VM else gain, offset)  # that channel reads SENSE-, or -VM

    def average(self, samples: int = 8) -> list[int]:
        """The fast channels, averaged over this many ticks."""
        totals = [0] * len(_FAST_METERS)
        for _ in range(samples):
            time.sleep_us(250)
            now = self.snapshot()
            totals = [total + now[channel] for channel, total in enumerate(totals)]
        return [total // samples for total in totals]

    def read_fast(self, afresh: bool = False) -> None:
        """Updates `now` and the means. With `afresh`, those are the latest sample instead."""
        before, self.now = self.now, self.snapshot()
        last = self.now if afresh else before
        self.bat, self.current = self.mean(last, s.BAT, s.BAT_TOTAL), self.mean(last, s.CURRENT, s.CURRENT_TOTAL)
        count = s.total_between(last, self.now, s.COUNT)
        self.cell_ua = s.charge_between(last, self.now) // count if count > 1 else self.now[self.now[s.COUNTED]]

    def mean(self, last: ptr32, signal: int, total: int) -> float:
        """A signal's mean from `last`, an earlier value of `now`, to the present one. `total` is its running total."""
        count = (self.now[s.COUNT] - last[s.COUNT]) & s.TOTAL_MASK
        if not 1 < count < _MOST_MEAN_TICKS:
            return self.now[signal] / 1e6
        return (s.total_between(last, self.now, total) / count + 0.5) * (1 << s.TOTAL_SHIFT) / 1e6

    def wake_monitor(self) -> None:
        self.monitor.wake()

    def read_monitor(self) -> None:
        gain, offset = self.correction("monitor_v")
        self.monitor_bat = self.monitor.bus_volts() * board.MONITOR_BUS_SCALE * gain + offset
        gain, offset = self.correction("monitor_i")
        self.monitor_current = self.monitor.shunt_volts() / board.SHUNT_OHM * gain + offset

    def read_temperatures(self, wait: bool = True) -> None:
        """Updates `pass_c` and `cell_c`.

        Some boards read the cell's thermistor on the slow ADC's input 0, which takes a conversion. Unless it may
        `wait`, this leaves that to whoever is using the slow ADC, who calls take_cell_temperature().
        """
        if self.pass_thermometer:
            self.pass_c = self.pass_thermometer.celsius()
        if self.cell_thermometer:
            self.cell_c = self.cell_thermometer.celsius()
        elif wait:
            self.take_cell_temperature(self.read_slow(0))

    def take_cell_temperature(self, volts: float) -> None:
        self.cell_c = thermistor.celsius(volts / board.ADC_FULL_SCALE_V)

    def slow_result(self, channel: int) -> float:
        """The result of slow_adc.start(channel)."""
        gain, offset = self.correction(("tap1", "tap2", "", "")[channel])
        return self.slow_adc.volts() * board.SLOW_ADC_SCALE[channel] * gain + offset

    def read_slow(self, channel: int) -> float:
        self.slow_adc.start(channel)
        self.slow_adc.wait()
        return self.slow_result(channel)

    def cell_result(self, cell: int) -> float:
        """The result of cell_adc.start(cell). Cell 0 is the bottom one."""
        gain, offset = self.correction(("cell1", "cell2", "cell3")[cell])
        return self.cell_adc.volts() * board.CELL_ADC_SCALE[cell] * gain + offset

    def read_cell(self, cell: int) -> float:
        self.cell_adc.wait()  # it ignores a start during a conversion
        self.cell_adc.start(cell)
        self.cell_adc.wait()
        return self.cell_result(cell)
