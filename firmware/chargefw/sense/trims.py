"""Takes the parts' errors out of the stage's two limits and the fast converter.

Before switch-on, the slow converter reads the DAC back. In the run, the monitor trims what is left. Every trim is
bounded by what sound parts could need, so a fault shows as a disagreement and is not trimmed away.
"""

import board
import wiring

from chargefw import faults
from chargefw import signals as s
from chargefw.drive.stage import Stage
from chargefw.drivers.scaling import Scaling
from chargefw.sense.meters import CURRENT_DAC, VOLTAGE_DAC, Meters

_MOST_CURRENT_TRIM = wiring.LIMIT_ERROR[1]
_KNEE_A = wiring.LIMIT_ERROR[0] / _MOST_CURRENT_TRIM  # errors of current go as the current plus this
_MOST_VOLTAGE_TRIM = 0.008
_UNWITNESSED = 0.003  # with the 0.53 % of an untrimmed stage or BAT channel, this makes 35 mV a cell
_MOST_OFFSET_V, _MOST_GAIN = wiring.BAT_ERROR  # between a fast voltage channel and the monitor
_MOST_ZERO_UA = 400_000  # of the protector's current
_LOWEST_FLOAT, _CV_FLOAT = 0.99, 0.996  # untrimmed, the stage may hold BAT under where the chip's cv begins
_STEADY_UV, _STEADY_UA = 20_000, 4000  # a load's pulses move BAT, for each cell, or the current by more
_GAIN_ONLY_A = 0.25  # a trim at more than this leaves the current's zero as it was measured
_DEAD_BAND = 0.6  # of a code


def clamp(value: float, most: float) -> float:
    return max(-most, min(most, value))


def dac_error(volts: float, low_code: int, high_code: int) -> float:
    """How far a reading of the main DAC is outside what a sound one gives for these codes."""
    step = 0.0005 * board.DAC_GAIN
    return volts - max(low_code * step * 0.94 - 0.04, min(high_code * step * 1.06 + 0.04, volts))


def dac_fault(volts: float, low_code: int, high_code: int) -> int:
    error = dac_error(volts, low_code, high_code)
    return faults.DAC_STUCK_HIGH if error > 0 else faults.DAC_STUCK_LOW if error < 0 else faults.NONE


class _Line:
    """A fast channel's trim, as a line through 0 and `top`, so that it still holds when the signal jumps."""

    def __init__(self, adc: Scaling, channel: int, top: float, most_offset: float, most_gain: float) -> None:
        self._adc, self._channel, self._top = adc, channel, top
        self._most_low, self._most_high = most_offset, most_offset + most_gain * top
        self._low = self._high = 0.0

    def adds(self, at: float) -> float:
        return self._low + (self._high - self._low) * at / self._top

    def move(self, at: float, by: float) -> None:
        """Has the channel read more at this level. The nearer end of the line moves further."""
        share, wanted = at / self._top, self.adds(at) + by
        under = max(0, 1 - share)
        by /= share * share + under * under
        self._low = clamp(self._low + by * under, self._most_low)
        rest = (wanted - self.adds(at)) / share if share > 0.1 else by * share  # more, if the low end is at its bound
        self._high = clamp(self._high + rest, self._most_high)
        self._adc.trim(self._channel, round(self._low * 1e6), (self._high - self._low) / self._top)


class Trims:
    def __init__(self, stage: Stage, meters: Meters, cells: int) -> None:
        self._stage, self._meters, self._cells = stage, meters, cells
        self._volts_per_volt = board.LIMIT_V_PER_V[cells > 1]
        self._current_trim = 0.0
        self._voltage_trim = 0
        self._last_move = 0
        self.locked = False  # the voltage limit has been seen to hold BAT at float
        self._bat = _Line(self._meters.adc, s.BAT, 4.2 * cells, _MOST_OFFSET_V, _MOST_GAIN)
        self._current = _Line(self._meters.adc, s.CURRENT, _GAIN_ONLY_A, *wiring.CURRENT_ERROR)

    def _read_back(self, channel: int, code: int) -> float:
        (self._stage.set_current_code if channel == CURRENT_DAC else self._stage.set_voltage_code)(code)
        volts = self._meters.read_slow(channel)
        if fault := dac_fault(volts, code, code):
            raise faults.Fault(fault)
        return volts

    def _find(self, channel: int, volts: float) -> float:
        """The code, with its fraction, that gives this output."""
        step = self._stage.volts_per_code
        code = volts / step
        for _ in range(2):
            whole = max(0, min(4095, round(code)))
            code = whole + (volts - self._read_back(channel, whole)) / step
        return code

    def measure_dac(self, low_a: float, high_a: float, float_v: float) -> None:
        """With the stage off: maps the current limit through two currents, and the voltage limit through two levels."""
        high_a = max(high_a, low_a + 0.05)
        low, high = (self._find(CURRENT_DAC, board.LIMIT_ZERO_V + a / board.LIMIT_A_PER_V) for a in (low_a, high_a))
        self._stage.set_current_code(0)
        self._codes_per_a = (high - low) / (high_a - low_a)
        self._code_at_zero = low - low_a * self._codes_per_a
        self._map_current()
        half, self._float_code = (self._find(VOLTAGE_DAC, v / self._volts_per_volt) for v in (float_v / 2, float_v))
        self._measured_v, self._codes_per_v = float_v, (self._float_code - half) / (float_v / 2)
        self.set_float(float_v)

    def _map_current(self) -> None:
        trim = self._current_trim * self._codes_per_a
        self._stage.map_current(self._codes_per_a + trim, self._code_at_zero + trim * _KNEE_A)

    def set_float(self, volts: float) -> None:
        self._float_v = volts
        code = self._float_code + (volts - self._measured_v) * self._codes_per_v
        self._stage.set_voltage_code(round(code) + self._voltage_trim)

    def zero(self, with_protector: bool) -> None:
        """With the stage and the switches off: zeroes the currents, and aligns the sense leads with the monitor."""
        meters, adc = self._meters, self._meters.adc
        mean = meters.average()
        meters.read_monitor()
        self._current.move(0, -mean[s.CURRENT] / 1e6)
        if with_protector and abs(mean[s.CELL_CURRENT]) > _MOST_ZERO_UA:
            raise faults.Fault(faults.ADC)
        if wiring.CHANNELS > s.CELL_CURRENT:  # with no protector too: its offset would pass for a cell's current
            adc.trim(s.CELL_CURRENT, -mean[s.CELL_CURRENT])
        if with_protector or meters.monitor_bat < 0.5:
            return  # the pack's terminals are dead
        most, true = (_MOST_OFFSET_V + _MOST_GAIN * meters.monitor_bat) * 1e6, meters.monitor_bat * 1e6
        if abs(true - mean[s.BAT]) < most:
            self._bat.move(meters.monitor_bat, (true - mean[s.BAT]) / 1e6)
        if wiring.CHANNELS <= s.SENSE:
            return
        sense, vm = (error if abs(error) < most else 0 for error in (true - mean[s.SENSE], -mean[s.VM]))
        adc.trim(s.SENSE, round(sense))
        adc.trim(s.VM, round(vm))

    def steady(self) -> bool:
        """Whether no pulse has moved BAT, so that its mean and the monitor's are of the same thing."""
        return self._meters.envelope.width(s.BAT) < _STEADY_UV * self._cells

    def cycle(self, in_dropout: bool) -> bool:
        """Trims from the last readings, if they were steady. Returns whether the current limit must be driven again."""
        meters, now = self._meters, self._meters.now
        amperes, limit = meters.monitor_current, now[s.LIMIT] / 1e6
        pulsed = meters.envelope.width(s.CURRENT) > _STEADY_UA + now[s.LIMIT] // 20
        if pulsed or abs(now[s.CURRENT] / 1e6 - meters.current) > 0.001 + 0.01 * limit:
            return False
        still = self.steady() and abs(now[s.BAT] / 1e6 - meters.bat) <= 0.003 * self._cells
        if still and meters.monitor_bat > 0.5:
            self._bat.move(meters.monitor_bat, clamp((meters.monitor_bat - meters.bat) * 0.3, 0.001 * self._cells))
        most = wiring.CURRENT_ERROR[0] / 10 + wiring.CURRENT_ERROR[1] / 3 * abs(amperes)
        self._current.move(amperes, clamp((amperes - meters.current) * 0.5, most))
        if not self._stage.on or abs(amperes - meters.current) > 0.001 + 0.005 * limit:
            return False  # the monitor averages for longer, so it may still be showing the time before a step
        share, headroom = meters.monitor_bat / self._float_v, now[s.HEADROOM] / 1e6 - board.PATH_DROP_V
        in_dropout = in_dropout or headroom < board.PATH_OHM * amperes  # the chip knows nothing of a diode's drop
        at_float = share > _LOWEST_FLOAT
        agreed = still and abs(meters.monitor_bat - meters.bat) < 0.003 * self._cells
        if agreed and (amperes > 0.002 or share < _CV_FLOAT):
            ample = headroom > 1.15 * board.PATH_OHM * amperes + 0.03 * self._cells  # on any board
            self._trim_voltage(at_float and ample and not in_dropout and self._may_rise(share, limit))
        error = limit - amperes
        if abs(error) * self._codes_per_a < 0.8 or (error > 0 and (at_float or in_dropout)):
            return False
        trim = clamp(self._current_trim + error / (limit + _KNEE_A), _MOST_CURRENT_TRIM)
        moves, self._current_trim = trim != self._current_trim, trim
        self._map_current()
        return moves

    def _may_rise(self, share: float, limit: float) -> bool:
        """The monitor may be stuck or wrongly calibrated, so a large rise needs the bare BAT channel's word too."""
        meters, small = self._meters, self._voltage_trim + 1 < _UNWITNESSED * self._float_code
        slack = _MOST_CURRENT_TRIM * (limit + _KNEE_A)  # the stage can be this far under a limit that it holds
        slack = 0 if small and share < _CV_FLOAT else slack
        if meters.monitor_current >= min(0.8 * limit, limit - slack):
            return False
        gain, offset = meters.calibration.get("bat")
        return small or (meters.bat - self._bat.adds(meters.bat) - offset) / gain < (1 + _UNWITNESSED) * self._float_v

    def _trim_voltage(self, may_rise: bool) -> None:
        codes = (self._float_v - self._meters.monitor_bat) * self._codes_per_v
        if abs(codes) < (3 * _DEAD_BAND if self.locked else _DEAD_BAND):
            self.locked = self.locked or may_rise
            return
        if codes > 0 and not may_rise:
            return
        move = 1 if codes > 0 else min(-1, round(codes))  # up by one code at a time: a stiff cell answers sharply
        self.locked = move * self._last_move < 0  # it has been on both sides, so it is as near as it gets
        self._last_move = move
        self._voltage_trim = round(clamp(self._voltage_trim + move, _MOST_VOLTAGE_TRIM * self._float_code))
        self.set_float(self._float_v)
