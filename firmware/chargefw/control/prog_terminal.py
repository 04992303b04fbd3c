"""The PROG terminal, where a product's own resistor sets the charge current, as on the chip's PROG pin.

A DAC drives the terminal through a series resistor, and the ADC reads both ends of that: PROG_DRIVE and PROG. Their
ratio gives the product's resistor. During a run, the terminal's voltage follows the current, as the chip's pin does.
"""

import board
import wiring

from chargefw import signals as s
from chargefw.chips import charger
from chargefw.chips.figures import INFINITY
from chargefw.engine.comparators import Table
from chargefw.sense.meters import Meters

MOST_OHM = 50_000  # a larger resistor cannot be measured
_LEAST_OHM = 100
# With the terminal open, the two channels' gain errors can still show a drop of this share of the drive.
_OPEN_SHARE, _CALIBRATED_OPEN_SHARE = 0.0045, 0.0005
_MEASURING_V = 2.0
_MOST_OFFSET_UV = 6000  # between two working channels
_NOISE_UV = 1000  # of the difference between the two channels in one sample: six times its rms
_FLOOR_V = 0.1  # the terminal is kept at or over this, so that a change of resistor still shows


def shut_down_when_open(table: Table) -> None:
    """Adds the comparator that shuts the charger down as soon as the terminal opens."""
    table.below(charger.GROUP, charger.PROG_OPEN, s.PROG_DROP, 0, 300, delay=600)


class Prog:
    def __init__(self, parts: wiring.Parts, meters: Meters) -> None:
        self._dac, self._meters = parts.prog_dac, meters
        self._code = -1
        self.ohms = INFINITY
        self.driven = False  # the DAC works. If not, nothing can be measured
        self.too_large = False  # a resistor over MOST_OHM is there, though `ohms` says open

    def zero(self) -> None:
        """Trims out the offset between the two channels, from two levels of drive. Then it measures."""
        low, high = self._sample(_FLOOR_V), self._sample(_MEASURING_V)
        rise_uv = max(1, high[s.PROG_DRIVE] - low[s.PROG_DRIVE])
        offset_uv = low[s.PROG] - low[s.PROG_DRIVE] * ((high[s.PROG] - low[s.PROG]) / rise_uv)
        self._meters.adc.trim(s.PROG, -round(offset_uv) if abs(offset_uv) < _MOST_OFFSET_UV else 0)
        self.measure()

    def measure(self) -> None:
        """Updates `ohms`, `driven` and `too_large`."""
        high = self._sample(_MEASURING_V)
        terminal_uv, drop_uv = high[s.PROG], high[s.PROG_DRIVE] - high[s.PROG]
        self.driven = high[s.PROG_DRIVE] > _MEASURING_V * 0.8e6
        measurable = self.driven and drop_uv * MOST_OHM > terminal_uv * board.PROG_SERIES_OHM
        self.ohms = max(_LEAST_OHM, board.PROG_SERIES_OHM * terminal_uv / drop_uv) if measurable else INFINITY
        self.too_large = not measurable and drop_uv > terminal_uv * self._open_share()

    def changed(self) -> bool:
        """Whether the last tick's sample disagrees with the resistor as it was measured."""
        now = self._meters.snapshot()
        drop_uv = now[s.PROG_DRIVE] - now[s.PROG]
        if self.ohms == INFINITY:
            least_share = 1.1 * board.PROG_SERIES_OHM / MOST_OHM if self.too_large else self._open_share()
            return drop_uv > least_share * now[s.PROG] + _NOISE_UV
        expected_uv = board.PROG_SERIES_OHM / (self.ohms + board.PROG_SERIES_OHM) * now[s.PROG_DRIVE]
        return abs(drop_uv - expected_uv) > 1500 + 0.01 * expected_uv

    def mirror(self, volts: float, tracking: bool) -> None:
        """Puts this voltage on the terminal. While `tracking` the resistor, enough drive remains to see it change."""
        if self.ohms == INFINITY:
            self._drive(1.0 if tracking else volts)
        else:
            self._drive(max(volts, _FLOOR_V if tracking else 0) * (1 + board.PROG_SERIES_OHM / self.ohms))

    def _drive(self, volts: float) -> None:
        code = round(min(volts, board.AUX_SWING_V) / self._dac.volts_per_code)
        if abs(code - self._code) > 1:
            self._code = code
            self._dac.set(code)

    def _sample(self, volts: float) -> list[int]:
        self._drive(volts)
        self._meters.average(1)  # one tick, for the drive to settle
        return self._meters.average(4)

    def _open_share(self) -> float:
        return _CALIBRATED_OPEN_SHARE if "prog" in self._meters.calibration else _OPEN_SHARE
