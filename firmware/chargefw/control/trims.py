"""Sets the DACs of the stage's current limit and voltage limit, and trims out the errors of the parts.

dac_lines.py removes the DACs' own errors. During the run, the monitor IC measures what the stage really gives, and the
rest is trimmed out. No trim goes further than working parts could need, so a fault is not trimmed away.
"""

import board
import wiring

from chargefw import signals as s
from chargefw.drive.stage import Stage
from chargefw.sense.adc_trims import AGREED_UV, AdcTrims, clamp
from chargefw.sense.meters import Meters

# The current loop has an offset error and a gain error. One trim covers both, as a share of the current plus _KNEE_A.
_MOST_CURRENT_TRIM = wiring.LIMIT_ERROR[1]
_KNEE_A = wiring.LIMIT_ERROR[0] / _MOST_CURRENT_TRIM

# These are shares of the float voltage.
_MOST_VOLTAGE_TRIM = 0.008
# The voltage may be raised this far on the monitor's reading alone. With the 0.53 % error of an untrimmed stage or BAT
# channel, that makes 35 mV a cell.
_MOST_UNCONFIRMED_RISE = 0.003
_LOWEST_FLOAT = 0.99  # an untrimmed voltage loop may hold BAT as low as this...
_CV_FLOAT = 0.996  # ...which is under the level at which the chip enters cv

_VOLTAGE_DEAD_BAND_CODES, _CURRENT_DEAD_BAND_CODES = 0.6, 0.8  # smaller errors are left alone
_FLOWING_A = 0.002


class Trims:
    def __init__(self, stage: Stage, meters: Meters, cells: int) -> None:
        self._stage, self._meters, self._cells = stage, meters, cells
        self.adc = AdcTrims(meters, cells)
        self._current_trim = 0.0
        self._voltage_trim_codes = self._last_move_codes = 0
        self.locked = False  # the voltage limit has been seen to hold BAT at float

    def measure_dac(self, low_a: float, high_a: float, float_v: float) -> None:
        """With the stage off: finds the codes for two currents and for two voltages, and sets the float voltage."""
        from chargefw.control import dac_lines  # see Run.start_code

        self._codes_per_a, self._code_at_zero = dac_lines.current_line(self._stage, self._meters, low_a, high_a)
        self._map_current()
        self._codes_per_v, self._code_at_no_volts = dac_lines.voltage_line(
            self._stage, self._meters, float_v, self._cells
        )
        self._float_code = self._code_at_no_volts + float_v * self._codes_per_v
        self.set_float(float_v)

    def set_float(self, volts: float) -> None:
        self._float_v = volts
        code = self._code_at_no_volts + volts * self._codes_per_v
        self._stage.set_voltage_code(round(code) + self._voltage_trim_codes)

    def back_off(self, volts: float) -> None:
        """Sets the voltage limit at least this far under its untrimmed level. Steady readings can raise it again."""
        self._voltage_trim_codes = min(self._voltage_trim_codes, -round(volts * self._codes_per_v))
        self.locked = False
        self.set_float(self._float_v)

    def cycle(self, in_dropout: bool) -> bool:
        """Trims from the last readings, if they were steady. Returns whether the current limit must be driven again.

        `in_dropout`: the chip finds VCC too close to BAT for the full current.
        """
        meters, now = self._meters, self._meters.now
        if not self.adc.current_is_steady():
            return False
        bat_is_steady = self.adc.bat_is_steady()
        self.adc.step(bat_is_steady)
        amperes, limit_a = meters.monitor_current, now[s.LIMIT] / 1e6
        if not self._stage.on or abs(amperes - meters.current) > 0.001 + 0.005 * limit_a:
            return False  # the monitor averages for longer, so it may still be showing the time before a step
        headroom_v = now[s.HEADROOM] / 1e6 - board.PATH_DROP_V  # the chip knows nothing of the board's diode
        in_dropout = in_dropout or headroom_v < board.PATH_OHM * amperes
        float_share = meters.monitor_bat / self._float_v
        at_float = float_share > _LOWEST_FLOAT
        meters_agree = bat_is_steady and abs(meters.monitor_bat - meters.bat) * 1e6 < AGREED_UV * self._cells
        if meters_agree and (amperes > _FLOWING_A or float_share < _CV_FLOAT):  # or else the cell is what sets BAT
            ample_supply = not in_dropout and headroom_v > 1.15 * board.PATH_OHM * amperes + 0.03 * self._cells
            self._trim_voltage(at_float and ample_supply and self._may_rise(float_share, limit_a))
        return self._trim_current(limit_a, not (at_float or in_dropout))

    def _map_current(self) -> None:
        trim = self._current_trim * self._codes_per_a
        self._stage.map_current(self._codes_per_a + trim, self._code_at_zero + trim * _KNEE_A)

    def _trim_current(self, limit_a: float, may_rise: bool) -> bool:
        """Returns whether the trim moved. A low current is no error if the voltage loop or the supply holds it down."""
        error_a = limit_a - self._meters.monitor_current
        if abs(error_a) * self._codes_per_a < _CURRENT_DEAD_BAND_CODES or (error_a > 0 and not may_rise):
            return False
        trim = clamp(self._current_trim + error_a / (limit_a + _KNEE_A), _MOST_CURRENT_TRIM)
        moved, self._current_trim = trim != self._current_trim, trim
        self._map_current()
        return moved

    def _may_rise(self, float_share: float, limit_a: float) -> bool:
        """Whether it is safe to raise the voltage limit, as the monitor's low reading of BAT asks.

        The current must be clearly under its limit, or it is the current loop that holds BAT down. And the monitor may
        be stuck or wrongly calibrated, so a large rise also needs the raw BAT channel to agree.
        """
        rise_is_small = self._voltage_trim_codes + 1 < _MOST_UNCONFIRMED_RISE * self._float_code
        # An untrimmed current loop can be this far under its limit while it regulates. But until BAT is high enough
        # for the chip to enter cv, a small rise need not wait for that proof.
        loop_error_a = 0 if rise_is_small and float_share < _CV_FLOAT else _MOST_CURRENT_TRIM * (limit_a + _KNEE_A)
        if self._meters.monitor_current >= min(0.8 * limit_a, limit_a - loop_error_a):
            return False
        return rise_is_small or self.adc.raw_bat() < (1 + _MOST_UNCONFIRMED_RISE) * self._float_v

    def _trim_voltage(self, may_rise: bool) -> None:
        error_codes = (self._float_v - self._meters.monitor_bat) * self._codes_per_v
        if abs(error_codes) < (3 * _VOLTAGE_DEAD_BAND_CODES if self.locked else _VOLTAGE_DEAD_BAND_CODES):
            self.locked = self.locked or may_rise
            return
        if error_codes > 0 and not may_rise:
            return
        # Up by only one code at a time: in a cell of low resistance, a small step makes a large change of current.
        move = 1 if error_codes > 0 else min(-1, round(error_codes))
        self.locked = move * self._last_move_codes < 0  # BAT has been on both sides of float, so no code is nearer
        self._last_move_codes = move
        self._voltage_trim_codes = round(clamp(self._voltage_trim_codes + move, _MOST_VOLTAGE_TRIM * self._float_code))
        self.set_float(self._float_v)
