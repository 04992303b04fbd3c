"""Trims the fast ADC's channels until they agree with the monitor IC, which is slower but more accurate.

No trim goes further than working parts could need. So a fault still shows as a disagreement, and is not trimmed away.
"""

import wiring

from chargefw import faults
from chargefw import signals as s
from chargefw.drivers.scaling import Scaling
from chargefw.sense.meters import Meters

_MOST_OFFSET_V, _MOST_GAIN = wiring.BAT_ERROR  # between a fast voltage channel and the monitor
_MOST_ZERO_UA = 400_000  # the largest offset of a working protector-current channel
_LIVE_V = 0.5  # under this there is no voltage on BAT to compare
_STEADY_UV, _STEADY_UA = 20_000, 4000  # a pulsed load moves BAT (for each cell) or the current by more than this
AGREED_UV = 3000  # for each cell: two readings of BAT that are this close agree
_GAIN_ONLY_A = 0.25  # a trim at a larger current changes only the gain, and leaves the zero as it was measured


def clamp(value: float, most: float) -> float:
    return max(-most, min(most, value))


class _Correction:
    """What is added to one channel: a straight line, given by its values at a reading of 0 and at `top`.

    A line, unlike a plain offset, is still right after the signal jumps to another level.
    """

    def __init__(self, adc: Scaling, channel: int, top: float, most_offset: float, most_gain: float) -> None:
        self._adc, self._channel, self._top = adc, channel, top
        self._most_low, self._most_high = most_offset, most_offset + most_gain * top
        self._low = self._high = 0.0

    def adds(self, at: float) -> float:
        return self._low + (self._high - self._low) * at / self._top

    def move(self, at: float, by: float) -> None:
        """Makes the channel read `by` more at the level `at`. The nearer end of the line moves further."""
        share, wanted = at / self._top, self.adds(at) + by
        under = max(0, 1 - share)
        by /= share * share + under * under
        self._low = clamp(self._low + by * under, self._most_low)
        # The high end makes up whatever the low end could not, unless the level is too low to say anything of it.
        rest = (wanted - self.adds(at)) / share if share > 0.1 else by * share
        self._high = clamp(self._high + rest, self._most_high)
        self._adc.trim(self._channel, round(self._low * 1e6), (self._high - self._low) / self._top)


class AdcTrims:
    def __init__(self, meters: Meters, cells: int) -> None:
        self._meters, self._cells = meters, cells
        self._bat = _Correction(meters.adc, s.BAT, 4.2 * cells, _MOST_OFFSET_V, _MOST_GAIN)
        self._current = _Correction(meters.adc, s.CURRENT, _GAIN_ONLY_A, *wiring.CURRENT_ERROR)

    def zero_current(self) -> list[int]:
        """With the stage off: zeroes its current. Returns the means of the fast channels, from before that."""
        mean = self._meters.average()
        self._current.move(0, -mean[s.CURRENT] / 1e6)
        return mean

    def zero(self, with_protector: bool) -> None:
        """With the stage and the switches off: zeroes the currents, and aligns the voltages with the monitor."""
        meters, adc = self._meters, self._meters.adc
        mean = self.zero_current()
        meters.read_monitor()
        if with_protector and abs(mean[s.CELL_CURRENT]) > _MOST_ZERO_UA:
            raise faults.Fault(faults.ADC)
        if wiring.CHANNELS > s.CELL_CURRENT:  # even with no protector, or its offset would look like a cell's current
            adc.trim(s.CELL_CURRENT, -mean[s.CELL_CURRENT])
        if with_protector or meters.monitor_bat < _LIVE_V:
            return  # BAT does not show the cell: the protector's switches are open, or there is none
        most_uv, true_uv = (_MOST_OFFSET_V + _MOST_GAIN * meters.monitor_bat) * 1e6, meters.monitor_bat * 1e6
        if abs(true_uv - mean[s.BAT]) < most_uv:
            self._bat.move(meters.monitor_bat, (true_uv - mean[s.BAT]) / 1e6)
        if wiring.CHANNELS > s.SENSE:
            for channel, error_uv in ((s.SENSE, true_uv - mean[s.SENSE]), (s.VM, -mean[s.VM])):
                adc.trim(channel, round(error_uv) if abs(error_uv) < most_uv else 0)

    def current_is_steady(self) -> bool:
        """The two meters average over different times, so they can be compared only while a signal is steady."""
        meters, now = self._meters, self._meters.now
        pulsed = meters.envelope.width(s.CURRENT) > _STEADY_UA + now[s.LIMIT] // 20
        return not pulsed and abs(now[s.CURRENT] / 1e6 - meters.current) <= 0.001 + 0.01 * now[s.LIMIT] / 1e6

    def bat_is_steady(self) -> bool:
        meters = self._meters
        pulsed = meters.envelope.width(s.BAT) >= _STEADY_UV * self._cells
        return not pulsed and abs(meters.now[s.BAT] - meters.bat * 1e6) <= AGREED_UV * self._cells

    def step(self, bat_too: bool) -> None:
        """Moves the current channel, and perhaps BAT's, a small and bounded step towards the monitor."""
        meters = self._meters
        if bat_too and meters.monitor_bat > _LIVE_V:
            self._bat.move(meters.monitor_bat, clamp((meters.monitor_bat - meters.bat) * 0.3, 0.001 * self._cells))
        self.step_current(meters.current)

    def step_current(self, reading_a: float) -> None:
        """The same for the current channel alone, given what it reads."""
        amperes = self._meters.monitor_current
        most_a = wiring.CURRENT_ERROR[0] / 10 + wiring.CURRENT_ERROR[1] / 3 * abs(amperes)
        self._current.move(amperes, clamp((amperes - reading_a) * 0.5, most_a))

    def raw_bat(self) -> float:
        """The mean of BAT with no trim and no calibration: a reading that owes nothing to the monitor."""
        bat_v = self._meters.bat
        gain, offset = self._meters.correction("bat")
        return (bat_v - self._bat.adds(bat_v) - offset) / gain
