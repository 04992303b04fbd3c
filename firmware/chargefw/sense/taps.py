"""Each cell of a pack of three. Only such a run loads this.

The fast converter reads the taps every tick, so it has each cell's peaks, but only to 70 mV. The cells' own converter
takes one cell a cycle, and gives that error.
"""

import board

from chargefw import signals as s
from chargefw.drivers.ads1115 import NOMINAL_US
from chargefw.portable import ptr32
from chargefw.sense.meters import Meters
from chargefw.sense.presence import DEAD_UV
from chargefw.sense.trims import clamp

_STEADY_UV = 30_000  # while the pack moves less than this, one tick's sample stands for a conversion
_BROKEN_V = 1.5  # a cell that moves this much in one conversion has lost contact
_SPAN_ERROR = 0.15  # of the ripple: the converter's clock is good to 10 %, and the cell is sampled only so often
_SMOOTHING = 0.75  # the share of a change within that error that is taken for noise
_MOST_ERROR_V = 0.2  # between sound converters, with a margin. More is no trim


class Taps:
    """Each cell's disagreement is at most 1 between sound converters. `missed` counts the spoilt readings in a row."""

    def __init__(self, meters: Meters) -> None:
        self._meters, self._envelope = meters, meters.envelope
        self._errors, self.disagreements = [0.0] * 3, [0.0] * 3
        self._turn = self.missed = 0
        self._samples: list[ptr32] = []  # during the last conversion

    def cells(self, signals: ptr32) -> list[float]:
        """From the bottom, in one sample or at an edge of the envelope: one current takes all of them there at once."""
        first, second = signals[s.TAP1] * board.TAP_SCALE, signals[s.TAP2] * board.TAP_SCALE
        microvolts = (first + signals[s.CELL] - signals[s.SENSE], second - first, signals[s.SENSE] - second)
        return [cell / 1e6 + error for cell, error in zip(microvolts, self._errors)]

    def begin(self) -> None:
        for _ in range(3):
            self._start(look=True)
            self._meters.cell_adc.wait()
            self._collect()

    def cycle(self) -> None:
        self._collect()
        self._start(self._moves())

    def _moves(self) -> bool:
        return max(map(self._envelope.width, (s.BAT, s.CELL, s.TAP1, s.TAP2))) > _STEADY_UV

    def _start(self, look: bool) -> None:
        self._meters.cell_adc.start(self._turn)
        self._samples = self._envelope.look(NOMINAL_US) if look else [self._meters.snapshot()]

    def _collect(self) -> None:
        samples, self._samples, turn = self._samples, [], self._turn
        if len(samples) < (2 if self._moves() else 1):
            return
        volts = [self.cells(sample)[turn] for sample in samples]
        ripple = max(volts) - min(volts)
        if ripple > _BROKEN_V or min(sample[s.CELL] for sample in samples) < DEAD_UV:
            self.missed += self._envelope.high[s.CELL] >= DEAD_UV
            self.disagreements = [0.0] * 3  # the gap may have spoilt the reading before too
            return
        change = self._meters.cell_result(turn) - sum(volts) / len(volts)
        error = self._errors[turn] + change - _SMOOTHING * clamp(change, _SPAN_ERROR * ripple)
        self.disagreements[turn] = abs(error) / (_MOST_ERROR_V + ripple)
        if abs(error) < _MOST_ERROR_V:
            self._errors[turn] = error
        self._turn, self.missed = (turn + 1) % 3, 0
