"""The tick's part in following a weak supply: a repeated lockout lowers CEILING. supply.py has the rest."""

from chargefw import signals as s
from chargefw.portable import micropython, ptr32

UNLOADED_VCC = 0  # at the moment when the stage last went on
BOUNCES = 1  # lockouts that ended as soon as the stage was off
_LOCKED_AT, _CEILING_BEFORE, SIZE = 2, 3, 4

BOUNCE_US = 2000  # a lockout that lasts longer was not caused by the load
_HUNTING_US = 7000  # nor was one that comes later after the last: the stage settles in 2.5 ms, and VCC bore it
LEAST_UA = 1000


@micropython.viper
def began(words: ptr32, signals: ptr32, now: int) -> None:
    if (now - words[_LOCKED_AT]) & s.TOTAL_MASK <= _HUNTING_US:
        words[_CEILING_BEFORE] = signals[s.CEILING]
        ceiling = signals[s.CURRENT] * 5 >> 3
        if ceiling < LEAST_UA:
            ceiling = LEAST_UA
        if ceiling < signals[s.CEILING]:
            signals[s.CEILING] = ceiling
    words[_LOCKED_AT] = now


@micropython.viper
def is_over(words: ptr32, signals: ptr32, now: int) -> None:
    """One that the load did not cause gives the ceiling back."""
    if words[_CEILING_BEFORE]:
        if (now - words[_LOCKED_AT]) & s.TOTAL_MASK <= BOUNCE_US:
            words[BOUNCES] = (words[BOUNCES] + 1) & 0xFFFFF
        elif signals[s.CEILING] < words[_CEILING_BEFORE]:
            signals[s.CEILING] = words[_CEILING_BEFORE]
        words[_CEILING_BEFORE] = 0
