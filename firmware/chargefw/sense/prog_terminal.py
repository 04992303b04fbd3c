"""The PROG terminal: measures the resistor on it, and makes its voltage mirror the current as the chip's pin does."""

import board
import wiring

from chargefw import signals as s
from chargefw.chips import charger
from chargefw.chips.figures import INFINITY
from chargefw.engine.comparators import Table
from chargefw.sense.meters import Meters

MOST_OHM = 50_000  # more cannot be measured
_UNSEEN = (0.0045, 0.0005)  # the share of the drive that an open terminal can seem to drop; and once calibrated
_LEAST_OHM = 100
_PROBE_V = 2.0
_MOST_OFFSET_UV = 6000
_NOISE_UV = 1000  # between the two channels, in one sample: six times its rms
_FLOOR_V = 0.1  # PROG never goes lower, so that a change of resistor still shows


def watch(table: Table) -> None:
    """Has the charger shut down as soon as the terminal opens."""
    table.below(charger.GROUP, charger.PROG_OPEN, s.PROG_DROP, 0, 300, delay=600)


class Prog:
    def __init__(self, parts: wiring.Parts, meters: Meters) -> None:
        self._dac, self._meters = parts.prog_dac, meters
        self._code = -1
        self.ohms = INFINITY
        self.driven = False  # or nothing can be measured
        self.too_large = False  # a resistor is there, though `ohms` says open

    def _drive(self, volts: float) -> None:
        code = round(min(volts, board.AUX_SWING_V) / self._dac.volts_per_code)
        if abs(code - self._code) > 1:
            self._code = code
            self._dac.set(code)

    def _sample(self, volts: float) -> list[int]:
        self._drive(volts)
        self._meters.average(1)
        return self._meters.average(4)

    def zero(self) -> None:
        """Takes the offset between the two channels out, from two levels of drive, and then measures."""
        low, high = self._sample(_FLOOR_V), self._sample(_PROBE_V)
        rise = max(1, high[s.PROG_DRIVE] - low[s.PROG_DRIVE])
        offset = low[s.PROG] - low[s.PROG_DRIVE] * ((high[s.PROG] - low[s.PROG]) / rise)
        self._meters.adc.trim(s.PROG, -round(offset) if abs(offset) < _MOST_OFFSET_UV else 0)
        self.measure()

    def measure(self) -> None:
        high = self._sample(_PROBE_V)
        across, drop = high[s.PROG], high[s.PROG_DRIVE] - high[s.PROG]
        self.driven = high[s.PROG_DRIVE] > _PROBE_V * 0.8e6
        loaded = self.driven and drop * MOST_OHM > across * board.PROG_SERIES_OHM
        self.ohms = max(_LEAST_OHM, board.PROG_SERIES_OHM * across / drop) if loaded else INFINITY
        self.too_large = not loaded and drop > across * self._unseen()

    def _unseen(self) -> float:
        return _UNSEEN["prog" in self._meters.calibration.meters]

    def changed(self) -> bool:
        """Whether the last tick's sample disagrees with the resistor as it was measured."""
        now = self._meters.snapshot()
        share = board.PROG_SERIES_OHM / (self.ohms + board.PROG_SERIES_OHM)
        drop = now[s.PROG_DRIVE] - now[s.PROG]
        if self.ohms == INFINITY:
            least = 1.1 * board.PROG_SERIES_OHM / MOST_OHM if self.too_large else self._unseen()
            return drop > least * now[s.PROG] + _NOISE_UV
        return abs(drop - share * now[s.PROG_DRIVE]) > 1500 + 0.01 * share * now[s.PROG_DRIVE]

    def mirror(self, volts: float, tracking: bool) -> None:
        """Puts this voltage on the terminal. While `tracking` the resistor, some drive always remains."""
        if self.ohms == INFINITY:
            self._drive(1.0 if tracking else volts)
        else:
            self._drive(max(volts, _FLOOR_V if tracking else 0) * (1 + board.PROG_SERIES_OHM / self.ohms))
