"""Injection: feeds the chips a waveform from the host in place of the ADC's readings, to test them with no cell.

The waveform is a queue of segments. In each, every input holds a value or ramps in a straight line.
"""

from array import array

from uctypes import addressof

from chargefw import SEGMENTS
from chargefw import signals as s
from chargefw.portable import micropython, ptr32

FRACTION_BITS = 4  # values are in sixteenths of a microvolt or microampere, so that slow ramps stay accurate
_CHANNELS = 6  # the signals from BAT to CELL_CURRENT

# The player's words.
_HEAD = 0  # the number of the next segment to play
_RELEASED = 1  # the number of the first segment that must wait for release()
# The segment that is playing. A queued one has the same layout, and is copied here when its turn comes.
_LEFT = 2  # how many ticks it has left
_CE = 3  # the level of the CE pin
_VALUES = 4  # each channel's value
_STEPS = 10  # what each tick adds to each value
_SEGMENT_SIZE = 14
_QUEUE = 16  # from here on: the address of each queued segment


@micropython.viper
def play(words: ptr32, signals: ptr32) -> None:
    """Writes this tick's values into the signals. When the queue runs out, the last values stay."""
    if not words[_LEFT] and words[_HEAD] != words[_RELEASED]:
        segment = ptr32(words[_QUEUE + (words[_HEAD] & (SEGMENTS - 1))])
        words[_HEAD] += 1
        word = 0
        while word < _SEGMENT_SIZE:  # the build would unroll a for loop, which takes memory
            words[_LEFT + word] = segment[word]
            word += 1
    channel = 0
    while channel < _CHANNELS:
        if words[_LEFT]:
            words[_VALUES + channel] += words[_STEPS + channel]
        signals[channel] = words[_VALUES + channel] >> FRACTION_BITS
        channel += 1
    if words[_LEFT]:
        words[_LEFT] -= 1
    signals[s.CE] = words[_CE]


class Player:
    """Each segment is an array of its own, so that the queue fits a fragmented heap and takes little when empty."""

    def __init__(self) -> None:
        self.enabled = False
        self.words = array("i", bytes(4 * (_QUEUE + SEGMENTS)))
        self._queue: dict[int, ptr32] = {}  # keeps the segments from the garbage collector
        self.clear()

    def clear(self) -> None:
        """Empties the queue, while no run is on. It allocates nothing, as a stop must work with the heap full."""
        # The old addresses go too: the garbage collector would keep whatever came to lie at one of them.
        for n in range(_QUEUE + SEGMENTS):
            self.words[n] = 0
        self._queue.clear()
        self._added = 0
        self._last: list[int] | None = None

    @property
    def playing(self) -> bool:
        return bool(self.words[_LEFT]) or self.words[_HEAD] != self.words[_RELEASED]

    @property
    def queued(self) -> int:
        return self._added - self.words[_HEAD]

    def add(self, ticks: int, ce: bool, end: list[int], ramp: bool) -> None:
        """Queues a segment that holds each channel at its value in `end`, or ramps to it."""
        steps = [(to - at + ticks // 2) // ticks for at, to in zip(self._last if ramp and self._last else end, end)]
        start = [to - step * ticks for to, step in zip(end, steps)]
        segment = self._queue[self._added % SEGMENTS] = array("i", [ticks, int(ce)] + start + steps)
        self.words[_QUEUE + self._added % SEGMENTS] = addressof(segment)
        self._added += 1
        self._last = end

    def release(self) -> None:
        """Plays all that is queued, from the next tick."""
        self.words[_RELEASED] = self._added
