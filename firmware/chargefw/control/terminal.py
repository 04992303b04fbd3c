"""The main loop's part in playing a virtual cell on BAT itself. virtual/power.py has the tick's, and shows the whole.

It sets the stage's DACs, trims the voltage and the current's channel against the monitor IC, and takes the readings
that safety/cell_watch.py judges. Voltages and currents here are the real ones, and not the virtual circuit's.
"""

import time

import board

from chargefw import signals as s
from chargefw.control import dac_lines
from chargefw.drive import outputs
from chargefw.engine import tick
from chargefw.hardware import Hardware
from chargefw.safety.cell_watch import EMPTY_V, Reading
from chargefw.sense.adc_trims import AdcTrims, clamp
from chargefw.virtual import power

_MOST_V = power.MOST_UV / 1e6
REVERSED_V = -0.15
# With the bleed resistor on, a capacitor of up to about 5000 µF loses over this share of its voltage in this time.
_FALLS_BY, FALL_MS = 0.02, 50
# Each filter's time constant, for each ohm of the cell. It keeps the loop steady with 1000 µF (simulated).
_FILTER_US_PER_OHM = 400

_SPARE_HEADROOM_V = 0.15  # more than the errors of the VCC and BAT channels
_MOST_TRIM_V = 0.04  # no sound stage is further out. A steady BAT that is lower still is being held down
# The monitor and the DAC's readback have errors of like size, so uncalibrated, the best level lies between the two.
_UNCALIBRATED_TRUST = 0.7
_STEADY_V, _STEADY_A, _STEADY_SHARE = 0.004, 0.003, 0.02  # from one cycle to the next


class Terminal:
    def __init__(self, hardware: Hardware) -> None:
        self._stage, self._meters = hardware.stage, hardware.meters
        self._adc_trims = AdcTrims(hardware.meters, 1)
        self.words = power.new_words()
        self._counted_ticks = 0  # the tick's count of shortfalls, at the last cycle
        self._low_ticks = 0  # more of them, which only the monitor could show
        self._offset_v = 0.0  # the watch's step
        self._error_v = 0.0  # how far the untrimmed stage is over its level, by the monitor
        self._limit_a, self.cell_ohm = board.PLAY_LIMIT_A, 0.0
        self._last = Reading(0, 0, 0, False, 0)  # at the last cycle, by the monitor
        self._last_current = 0.0  # likewise, by the fast ADC

    # Before a run.

    def empties(self) -> bool:
        """Whether BAT is empty, or the bleed resistor halves it, as no cell would allow. The stage stays off."""
        first_v = volts = self._highest_volts()
        self._stage.allow(outputs.BLEED | outputs.HEARTBEAT)
        try:
            while volts > max(EMPTY_V, first_v / 2):
                before_v = volts
                for n in range(2 * FALL_MS):  # on pico_bench, the bleed resistor needs the heartbeat
                    self._stage.set_pins(outputs.ALL, outputs.BLEED | outputs.HEARTBEAT * (~n & 1))
                    time.sleep_us(500)
                volts = self._highest_volts()
                if holds(before_v, volts):
                    return False
        finally:
            self._stage.off()
        return self._meters.average()[s.BAT] > REVERSED_V * 1e6

    def _highest_volts(self) -> float:
        """On BAT, or on the sense leads of a cell that is behind the protector's switches."""
        now = self._meters.average()
        return max(now[s.BAT], now[s.SENSE] + now[s.VM]) / 1e6

    def prepare(self) -> None:
        """With the stage off: zeroes the current, measures the DACs, and leaves the voltage limit at 0."""
        meters, stage = self._meters, self._stage
        meters.wake_monitor()
        meters.monitor.alert_over((_MOST_V + 0.15) / board.MONITOR_BUS_SCALE)  # the hardware then cuts the stage
        self._adc_trims.zero_current()
        stage.map_current(*dac_lines.current_line(stage, meters, board.PLAY_LIMIT_A / 4, board.PLAY_LIMIT_A * 0.9))
        codes_per_v, code_at_zero = dac_lines.voltage_line(stage, meters, _MOST_V, 1)
        self.words[power.GAIN] = round(codes_per_v * 4.194304)  # 2**22, divided by a million
        self.words[power.ZERO] = round((code_at_zero + 0.5) * 65536)
        stage.set_voltage_code(0)
        stage.set_current_limit(self._limit_a)

    # During one.

    def set_cell_ohm(self, ohm: float) -> None:
        self.cell_ohm = ohm
        self.words[power.SHARE] = max(1, round(256 * tick.PERIOD_US / (tick.PERIOD_US + _FILTER_US_PER_OHM * ohm)))

    def set_offset(self, volts: float) -> None:
        self._offset_v = volts
        trust = 1 if "monitor_v" in self._meters.calibration else _UNCALIBRATED_TRUST
        self.words[power.OFFSET] = round((volts - trust * self._error_v) * 1e6)

    @property
    def supply_v(self) -> float:
        volts: float = self.words[power.SUPPLY] / 1e6
        return volts

    @property
    def short_ticks(self) -> int:
        """In how many ticks of the run the stage could not hold BAT up."""
        ticks: int = self.words[power.SHORT_TICKS] + self._low_ticks
        return ticks

    def read(self) -> Reading:
        now = self._meters.snapshot()
        return self._reading(now[s.REAL_BAT] / 1e6, now[s.REAL_CURRENT] / 1e6, now[s.BAT])

    def _reading(self, bat_v: float, amperes: float, virtual_uv: int) -> Reading:
        level_v = min(power.MOST_UV, virtual_uv) / 1e6 + self._offset_v
        is_flowing = power.own_current(round(bat_v * 1e6)) / 2e6 < amperes < 0.9 * self._limit_a
        headroom_v = self.supply_v - bat_v - board.PATH_DROP_V - 1.1 * board.PATH_OHM * amperes
        is_near = abs(bat_v - level_v) < power.SHORTFALL_UV / 1e6
        is_regulating = is_flowing and is_near and headroom_v > _SPARE_HEADROOM_V
        return Reading(bat_v, amperes, level_v, is_regulating, self._meters.adc.dead_band(s.CURRENT))

    def cycle(self, ticks: int) -> int:
        """Call it every 50 ms, after so many ticks. Returns in how many of them BAT was not held up."""
        meters, now = self._meters, self._meters.now
        meters.read_monitor()
        self._limit_power()
        counted, self._counted_ticks = self._counted_ticks, self.words[power.SHORT_TICKS]
        short: int = (self._counted_ticks - counted) & s.TOTAL_MASK
        reading, amperes = (
            self._reading(meters.monitor_bat, meters.monitor_current, now[s.BAT]),
            now[s.REAL_CURRENT] / 1e6,
        )
        if reading.level > EMPTY_V and self._is_steady(reading, amperes):
            if reading.bat < reading.level - _MOST_TRIM_V:  # too little for the fast ADC to be sure of
                self._low_ticks += max(0, ticks - short)
                short = ticks
            elif not self._offset_v:  # the watch would take a trim for a change of current
                self._adc_trims.step_current(amperes)
                self._trim_voltage(reading)
        self._last, self._last_current = reading, amperes
        return short

    def shortcomings(self) -> tuple[int, int, int]:
        """Whether BAT has fallen short, the virtual BAT is over the stage's range, and OUT is barred."""
        return self.short_ticks, self._meters.bat > _MOST_V + _STEADY_V, self.words[power.OUT_BARRED]

    def _is_steady(self, reading: Reading, amperes: float) -> bool:
        """The monitor gives a mean and the fast ADC a sample, so they can be compared only under a steady load."""
        last, most_a = self._last, _STEADY_A + _STEADY_SHARE * abs(amperes)
        moved_a = max(abs(reading.current - last.current), abs(amperes - self._last_current))
        moved_v = max(abs(reading.level - last.level), abs(reading.level - self._offset_v - self._meters.bat))
        return moved_a < most_a and moved_v < _STEADY_V

    def _trim_voltage(self, reading: Reading) -> None:
        error_v = reading.bat - reading.level - self.words[power.OFFSET] / 1e6
        self._error_v = clamp((self._error_v + error_v) / 2, _MOST_TRIM_V)
        self.set_offset(0)

    def _limit_power(self) -> None:
        """A pass transistor with no thermistor is kept within its power, at the level that BAT should have."""
        level_v = self.words[power.LEVEL] / 1e6
        across_v = self.supply_v - (level_v if level_v > EMPTY_V else _MOST_V)  # nothing flows into a dropped BAT
        limit_a = min(board.PLAY_LIMIT_A, getattr(board, "PASS_MAX_W", 1e6) / max(0.1, across_v))
        if abs(limit_a - self._limit_a) > 0.01:
            self._limit_a = limit_a
            self._stage.set_current_limit(limit_a)


def holds(before_v: float, after_v: float) -> bool:
    """Whether two readings, FALL_MS apart with the stage off and the bleed resistor on, show a source on BAT."""
    return after_v > max(EMPTY_V, before_v * (1 - _FALLS_BY))
