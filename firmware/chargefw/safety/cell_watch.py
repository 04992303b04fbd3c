"""While the board plays a cell on BAT, it must keep proving that no real cell is there. This module judges that.

Voltage alone cannot tell: a real cell a little under the virtual one just looks like a load. But a cell is stiff. Move
BAT by 5 mV, and its current changes by 5 mV over its resistance, while a product's hardly changes. So after each second
of rest, BAT is stepped up and down, with a sample just before each step. Each pair of samples adds to a score, or takes
from it. A run that does not reach the full score in time is stopped.

A pulsed load spoils the pairs that straddle one of its edges. Those err as often one way as the other, so they
count for little, and the rest decide. If the load never stands still, the step is made larger until it shows.
"""

from collections import namedtuple

# BAT and the stage's current as measured, and the level that the stage was set to: all in volts or amperes.
# `is_regulating`: the stage is within its limits of current and supply, so BAT must be following its level.
# `dead_band`: how far the current could move without the ADC showing it.
Reading = namedtuple("Reading", ("bat", "current", "level", "is_regulating", "dead_band"))

EMPTY_V = 0.5  # no cell is this low. It is over where an empty BAT rests, and the ADC's error
REST_US, DEADLINE_US = 1_000_000, 4_500_000  # both count from the last proof
_STEP_V = 0.005
_GROWS_FROM_US, _DOUBLES_EVERY_US, _MOST_DOUBLINGS = 1_800_000, 200_000, 6
# A sample comes this long after its step, when even 1000 µF has settled. A pseudo-random wait of up to as long again
# keeps any periodic load from staying in step with the samples.
_SETTLE_US = 5000
# A load counts as a cell if it is stiffer than this many ohms, and also stiffer than a resistor would be by this much.
_MOST_CELL_OHM, _SPARE_SIEMENS = 4, 0.1

# The score's changes: for a pair that shows no cell, for one whose current moved against the step, and for any other.
_CLEAR, _CONTRARY, _DOUBTFUL = 6, 1, -3
_FULL_SCORE = 90


class CellWatch:
    """Times are in microseconds since the last proof. `offset_v` is to be added to the stage's level."""

    def __init__(self) -> None:
        self._random = 1
        self.rest()

    def rest(self) -> None:
        self.offset_v, self._step_v, self.due_us = 0.0, 0.0, REST_US
        self._score = 0
        self._last: Reading | None = None

    def take(self, reading: Reading, since_us: int) -> bool:
        """Call it once `due_us` has come. Returns whether the proof is complete, and time is to count from 0 again."""
        if self._last:
            self._score = max(0, self._score + _judge(self._last, reading, self._step_v))
        is_empty = abs(reading.bat) < EMPTY_V and reading.level < EMPTY_V
        if is_empty or self._score >= _FULL_SCORE:
            self.rest()
            return True
        self._last = reading if self.offset_v else None  # the first step, from rest, is only half of one
        self._step(since_us)
        return False

    def _step(self, since_us: int) -> None:
        """The higher level is always the same, so a large step takes BAT down, and never up."""
        doublings = min(_MOST_DOUBLINGS, max(0, 1 + (since_us - _GROWS_FROM_US) // _DOUBLES_EVERY_US))
        offset_v = _STEP_V / 2 - (_STEP_V * 2**doublings if self.offset_v > 0 else 0)
        self._step_v, self.offset_v = offset_v - self.offset_v, offset_v
        self._random = self._random * 75 % 65537  # Lehmer's generator
        self.due_us = since_us + _SETTLE_US + self._random % _SETTLE_US


def _judge(before: Reading, after: Reading, step_v: float) -> int:
    """What the samples on the two sides of a step add to the score."""
    if after.current == before.current:
        return 0  # a live ADC channel has noise, so this one may be stuck
    siemens = (after.current - before.current) / step_v
    resistor_siemens = after.current / max(EMPTY_V, after.bat)  # a load of constant power has the negative of this
    most_siemens = max(1 / _MOST_CELL_OHM, resistor_siemens + _SPARE_SIEMENS)
    if siemens < -resistor_siemens - 1 / _MOST_CELL_OHM:
        return _CONTRARY
    siemens += max(before.dead_band, after.dead_band) / abs(step_v)
    # BAT's ADC may have a dead band too. But a stage that is regulating has surely moved BAT as far as its level moved.
    is_regulating = before.is_regulating and after.is_regulating
    followed = (after.level - before.level if is_regulating else after.bat - before.bat) / step_v
    if abs(followed - 1) < 0.5:
        return _CLEAR if siemens < most_siemens * followed else _DOUBTFUL
    # If the virtual circuit moved the level as well, the pair says nothing.
    return 0 if is_regulating and siemens < most_siemens else _DOUBTFUL
