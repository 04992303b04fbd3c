"""Each cell of a pack of three. Only such a run loads this.

The fast converter reads the taps with the pack, so it has each cell's peaks, but only to 70 mV. The cells' own
converter takes one cell a cycle, and gives that error. A Kalman filter believes it less the more the cell moves.
"""

import board

from chargefw import signals as s
from chargefw.drivers.ads1115 import NOMINAL_US
from chargefw.portable import ptr32
from chargefw.sense.meters import Meters
from chargefw.sense.presence import DEAD_UV

_STEADY_UV = 30_000  # while the pack moves less than this, one tick's sample stands for a conversion
_BROKEN_V = 2.5  # a cell that moves this much in two cycles has lost contact: a burst moves a small, aged one by 2 V
_MOST_ERROR_V = 0.2  # between sound converters, with a margin, on a cell or on their sum. More is no trim
_SHORTFALL_V = 0.010  # for each cell. The cells never add up to further than this under the pack's own reading
# Standard deviations: the fast converter's error, its drift from reading to reading, and a steady reading's noise.
_UNTRIMMED_V, _DRIFT_V, _NOISE_V = 0.025, 0.0005, 0.001
_MOST_SIGMAS = 3  # under the trim. An unseen gap makes a reading low, and a low trim would hide a high cell
_SAMPLING = 0.2  # of the ripple: that of a mean of the seven samples that fit in a conversion


class Taps:
    """`missed` counts the spoilt readings in a row."""

    def __init__(self, meters: Meters) -> None:
        self._meters, self._envelope = meters, meters.envelope
        self._errors, self._variances, self._misfits = [0.0] * 3, [_UNTRIMMED_V**2] * 3, [0.0] * 3
        self._turn = self.missed = 0
        self._samples: list[ptr32] = []  # during the last conversion

    def _untrimmed(self, signals: ptr32) -> tuple[int, int, int]:
        first, second = signals[s.TAP1] * board.TAP_SCALE, signals[s.TAP2] * board.TAP_SCALE
        return first + signals[s.CELL] - signals[s.SENSE], second - first, signals[s.SENSE] - second

    def cells(self, signals: ptr32) -> list[float]:
        """From the bottom, in one sample or at an edge of the envelope: one current takes all of them there at once."""
        lift = max(0, -sum(self._errors) / 3 - _SHORTFALL_V)
        return [cell / 1e6 + error + lift for cell, error in zip(self._untrimmed(signals), self._errors)]

    def disagreement(self) -> float:
        """At most 1 between sound converters."""
        return max(abs(sum(self._errors)) / _MOST_ERROR_V, *self._misfits)

    def begin(self) -> None:
        """A pack that is already under pulses needs more readings."""
        for n in range(24):
            if n < 3 or self._moves():
                self._start(look=True)
                self._meters.cell_adc.wait()
                self._collect()
        self.missed = 0  # all of those readings share one envelope, which a single gap spoils

    def cycle(self, unequal: bool) -> None:
        """An `unequal` pack gets a look even while it seems steady, as a cell's peaks can fall between the ticks."""
        self._collect()
        self._start(unequal or self._moves())

    def _moves(self) -> bool:
        return max(map(self._envelope.width, (s.BAT, s.CELL, s.TAP1, s.TAP2))) > _STEADY_UV

    def _start(self, look: bool) -> None:
        self._meters.cell_adc.start(self._turn)
        self._samples = self._envelope.look(NOMINAL_US) if look else [self._meters.snapshot()]

    def _collect(self) -> None:
        samples, self._samples, turn, envelope = self._samples, [], self._turn, self._envelope
        if len(samples) < (2 if self._moves() else 1):
            return
        ripple = abs(self._untrimmed(envelope.high)[turn] - self._untrimmed(envelope.low)[turn]) / 1e6
        if ripple > _BROKEN_V or envelope.low[s.CELL] < DEAD_UV:
            self.missed += envelope.high[s.CELL] >= DEAD_UV
            self._misfits = [0.0] * 3  # the gap may have spoilt the reading before too
            return
        mean = sum(self._untrimmed(sample)[turn] / 1e6 for sample in samples) / len(samples)
        error = self._meters.cell_result(turn) - mean
        self._misfits[turn] = abs(error) / (_MOST_ERROR_V + ripple)
        if self._misfits[turn] <= 1:
            variance = self._variances[turn] + _DRIFT_V**2
            scatter = variance + _NOISE_V**2 + (_SAMPLING * ripple) ** 2
            gain = variance / scatter
            self._errors[turn] += gain * max(error - self._errors[turn], -_MOST_SIGMAS * scatter**0.5)
            self._variances[turn] = (1 - gain) * variance
        self._turn, self.missed = (turn + 1) % 3, 0
