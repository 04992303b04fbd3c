"""A run's samples, kept for the host to fetch: all of the latest ones, and a thinned set that spans the whole run."""

import struct

# A sample's fields:
#   iH  its time: seconds, and steps of STEP_US
#   5i  the cell's µV and µA, BAT's µV, the stage's µA, and the charge so far in µAh
#   4h  VCC in mV, and the temperatures of the air, the cell and the die in hundredths of a degree
#   HB  the charger's status and the protector's, each plus 1, so that 0 means off
#   2h  its details: the mV of a pack's first two cells; or UNKNOWN, and the state of charge in ten-thousandths
#   2h  the cell's lowest and highest mV at any tick since the sample before
_FORMAT, _EXTREMES_FORMAT = "<iH5i4hHB2h2h", "<2h"
UNKNOWN = -32768
NO_DETAILS = (UNKNOWN, UNKNOWN)
STEP_US = 20
_SIZE = struct.calcsize(_FORMAT)
_EXTREMES = _SIZE - 4  # their place in a sample
_NO_EXTREMES = (32767, -32768)


class Record:
    """The thinned set has the first sample of each span of time. When it is full, the span doubles and half go.

    `recent` is how many of the latest samples are kept, and `thinned` the most in that set. With 128, they are never
    more than 1/64 of the run apart.
    """

    def __init__(self, recent: int, thinned: int) -> None:
        self._most_recent, self._most_thinned = recent, thinned
        self._recent, self._thinned = bytearray(recent * _SIZE), bytearray(thinned * _SIZE)
        self.clear(1)

    def clear(self, span_ms: int) -> None:
        self.total = self._kept = 0
        self._span_ms = span_ms
        self._extremes = _NO_EXTREMES  # of the samples that the thinned set has left out since its last

    def append(self, sample: tuple[int, ...]) -> None:
        at = self.total % self._most_recent * _SIZE
        struct.pack_into(_FORMAT, self._recent, at, *sample)
        self.total += 1
        self._offer(self._recent, at)
        while self._kept == self._most_thinned:
            self._span_ms, self._kept = 2 * self._span_ms, 0
            for place in range(self._most_thinned):
                self._offer(self._thinned, place * _SIZE)

    def _offer(self, samples: bytearray, at: int) -> None:
        """Adds a sample to the thinned set, if it is the first of its span. It takes on the others' extremes."""
        end, span = self._kept * _SIZE, self._span_ms
        low, high = struct.unpack_from(_EXTREMES_FORMAT, samples, at + _EXTREMES)
        self._extremes = min(low, self._extremes[0]), max(high, self._extremes[1])
        if not end or _ms(samples, at) // span > _ms(self._thinned, end - _SIZE) // span:
            self._thinned[end : end + _SIZE] = samples[at : at + _SIZE]
            struct.pack_into(_EXTREMES_FORMAT, self._thinned, end + _EXTREMES, *self._extremes)
            self._kept, self._extremes = self._kept + 1, _NO_EXTREMES

    def recent(self, first: int, most: int) -> tuple[int, list[tuple[int, ...]]]:
        """Up to `most` consecutive samples, from number `first` or the oldest that is left, and that one's number."""
        first = max(first, self.total - self._most_recent)
        numbers = range(first, min(self.total, first + most))
        return first, [struct.unpack_from(_FORMAT, self._recent, n % self._most_recent * _SIZE) for n in numbers]

    def thinned(self, from_ms: int, most: int) -> tuple[int, list[tuple[int, ...]]]:
        """The span, and up to `most` samples from a time on. They go by time, as a thinning would renumber them."""
        first = 0
        while first < self._kept and _ms(self._thinned, first * _SIZE) < from_ms:
            first += 1
        places = range(first, min(self._kept, first + most))
        return self._span_ms, [struct.unpack_from(_FORMAT, self._thinned, place * _SIZE) for place in places]


def _ms(samples: bytearray, at: int) -> int:
    """A packed sample's time."""
    seconds, steps = struct.unpack_from("<iH", samples, at)
    return int(seconds * 1000 + steps * STEP_US // 1000)
