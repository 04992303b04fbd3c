"""The lowest and highest value of each sampled signal, over the last two cycles of the main loop.

One reading can fall in step with a pulse for ever, and two means differ unless they cover the same time. A slow
meter's mean always lies within the envelope, and a peak is always its edge. Each sample is of one instant, so signals
that peak together can be subtracted at an edge.
"""

import time
from array import array

from chargefw import signals as s
from chargefw.engine.tick import Tick
from chargefw.portable import micropython, ptr32

_SIGNALS = s.CELL + 1
_GAP_MASK = 127  # a look waits up to this many microseconds, at random, so that no load keeps step with it


@micropython.viper
def _widen(low: ptr32, high: ptr32, signals: ptr32) -> None:
    """The second half of each array covers only the present cycle."""
    n = 0
    while n < _SIGNALS:
        value = signals[n]
        if value < low[n + _SIGNALS]:
            low[n + _SIGNALS] = value
            if value < low[n]:
                low[n] = value
        if value > high[n + _SIGNALS]:
            high[n + _SIGNALS] = value
            if value > high[n]:
                high[n] = value
        n += 1


@micropython.viper
def _take_extremes(low: ptr32, high: ptr32, signals: ptr32) -> None:
    """The main loop can be away for a whole pulse, which the monitor's mean would still hold."""
    for n in range(2):
        least = signals[s.LOWEST + n]
        most = signals[s.HIGHEST + n]
        signals[s.LOWEST + n] = signals[s.HIGHEST + n] = signals[n]
        for half in range(2):
            if least < low[n + half * _SIGNALS]:
                low[n + half * _SIGNALS] = least
            if most > high[n + half * _SIGNALS]:
                high[n + half * _SIGNALS] = most


class Envelope:
    """`low` and `high` are indexed by signal. `samples` counts those of the present cycle."""

    def __init__(self, tick: Tick) -> None:
        self._tick, self._signals = tick, tick.signals
        self.low, self.high = array("i", bytes(8 * _SIGNALS)), array("i", bytes(8 * _SIGNALS))
        self.samples = self._count = self._gap = 0

    def width(self, signal: int) -> int:
        return self.high[signal] - self.low[signal]

    def follow(self) -> None:
        """Takes in the last tick's sample."""
        if self._count != self._signals[s.COUNT]:
            self._count, self.samples = self._signals[s.COUNT], self.samples + 1
            _widen(self.low, self.high, self._tick.snapshot())
            _take_extremes(self.low, self.high, self._signals)

    def age(self) -> None:
        """Begins a cycle, and forgets the one before the last."""
        now, self.samples = self._tick.snapshot()[:_SIGNALS], 0
        _widen(self.low, self.high, now)
        _take_extremes(self.low, self.high, self._signals)
        for edge in (self.low, self.high):
            edge[:_SIGNALS], edge[_SIGNALS:] = edge[_SIGNALS:], now

    def look(self, micros: int) -> list[ptr32]:
        """Samples between the ticks, which can themselves be in step with a load."""
        began, signals, samples = time.ticks_us(), self._tick.aside, []
        while time.ticks_diff(time.ticks_us(), began) < micros:
            self._tick.sample_aside()
            _widen(self.low, self.high, signals)
            samples.append(signals[:_SIGNALS])
            self._gap = (self._gap * 21 + 71) & _GAP_MASK
            time.sleep_us(self._gap)
        self.samples += len(samples)
        return samples
