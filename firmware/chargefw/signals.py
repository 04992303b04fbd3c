"""The signals that the comparators watch: one array of microvolts, microamperes and levels.

derive() and limit() have no branches, so they also work on a list of NumPy columns.
"""

from array import array

from chargefw.portable import micropython, ptr32

# Sampled every tick, in the order of the converter's channels.
BAT = 0
CURRENT = 1  # out of the stage
VCC = 2
SENSE = 3  # the cell's plus, against GND
VM = 4  # GND, against the cell's minus
CELL_CURRENT = 5  # through the protector, into the cell
PROG = 6
PROG_DRIVE = 7
TAP1, TAP2 = 6, 7  # in their place in the three-cell range, divided by board.TAP_SCALE
CE = 8
CUT = 9  # the short-circuit path has opened the switch
# Derived every tick.
CELL = 10
HEADROOM = 11  # VCC - BAT
SPARE = 12  # what the pass resistance leaves of HEADROOM
SLACK = 13  # how far CURRENT is under a band around LIMIT
SURPLUS = 14  # how far it is over that band
PROG_DROP = 15  # positive while a resistor loads PROG
FED_BAT = 16  # BAT while the stage feeds it, less a sound loop's overshoot; or else 0
FAST = 17
# Written outside the tick, which must then touch() them.
EXCESS = 17  # ASKED - FOLD
NO_CELL = 18
NO_RESISTOR = 19
PROTECTOR_HOT = 20
ZERO = 21  # for rows that are plain timers
# Not watched.
ASKED = 22  # by the charger's state
FOLD = 23  # what its die allows
CEILING = 24  # what the supervisor allows
CHIP_LIMIT = 25  # the lesser of ASKED and FOLD
LIMIT = 26  # the least of all three
_BAND_LOW = 27
_BAND_HIGH = 28
LATE_BAND = 29  # _BAND_HIGH, but slow to fall
_LAST_FED = 30
R_ON = 31  # in 1/1024 ohm
# Running totals for means: they wrap at TOTAL_MASK, and sum in units of 1 << TOTAL_SHIFT.
COUNT = 32
BAT_TOTAL = 33
CURRENT_TOTAL = 34
TOTAL_MASK = 0x1FFFFFFF
TOTAL_SHIFT = 8
LOWEST, HIGHEST = 35, 37  # of BAT, and then of CURRENT, since the main loop last took them
REGULATING = 39  # with less SPARE than this, the pass device may be shorted

NO_LIMIT = 100_000_000
_FLOWING_UA = 10_000  # more than the converter's error


def new_signals() -> "array[int]":
    signals = array("i", bytes(4 * (REGULATING + 1)))
    signals[CE] = 1
    signals[FOLD] = signals[CEILING] = NO_LIMIT
    return signals


@micropython.viper
def derive(signals: ptr32) -> None:
    """Works out the derived signals from the sampled ones."""
    current = signals[CURRENT]
    headroom = signals[VCC] - signals[BAT]
    signals[CELL] = signals[SENSE] + signals[VM]
    signals[HEADROOM] = headroom
    forward = current & ((current >> 29 & 1) - 1)
    signals[SPARE] = headroom - (forward >> 10) * signals[R_ON]
    signals[SLACK] = signals[_BAND_LOW] - current
    signals[SURPLUS] = current - signals[_BAND_HIGH]
    signals[PROG_DROP] = signals[PROG_DRIVE] - signals[PROG] - (signals[PROG_DRIVE] >> 7)
    signals[COUNT] = (signals[COUNT] + 1) & TOTAL_MASK
    signals[BAT_TOTAL] = (signals[BAT_TOTAL] + (signals[BAT] >> TOTAL_SHIFT)) & TOTAL_MASK
    signals[CURRENT_TOTAL] = (signals[CURRENT_TOTAL] + (current >> TOTAL_SHIFT)) & TOTAL_MASK


@micropython.viper
def allow_for_loops(signals: ptr32) -> None:
    """After derive(), once a tick: the analog loops follow a falling limit late, and overshoot for one sample."""
    over = signals[LATE_BAND] - signals[_BAND_HIGH]
    if over >> 29 & 1:
        signals[LATE_BAND] = signals[_BAND_HIGH]
    elif over:
        signals[SURPLUS] -= over
        signals[LATE_BAND] -= over >> 2  # the stage closes over half of the gap in a tick
    fed = 0
    if not (signals[CURRENT] - _FLOWING_UA) >> 29 & 1:
        fed = signals[_LAST_FED]
        signals[_LAST_FED] = signals[BAT]
        if (signals[BAT] - fed | signals[SPARE] - signals[REGULATING]) >> 29 & 1:
            fed = signals[BAT]
    signals[FED_BAT] = fed


@micropython.viper
def keep_extremes(signals: ptr32) -> None:
    for n in range(2):
        value = signals[n]
        if value < signals[LOWEST + n]:
            signals[LOWEST + n] = value
        if value > signals[HIGHEST + n]:
            signals[HIGHEST + n] = value


@micropython.viper
def limit(signals: ptr32) -> int:
    """The current limit for the stage. Call it whenever ASKED, FOLD or CEILING has changed."""
    over = signals[ASKED] - signals[FOLD]
    signals[EXCESS] = over
    least = signals[ASKED] - (over & ((over >> 29 & 1) - 1))
    signals[CHIP_LIMIT] = least
    over = least - signals[CEILING]
    least = least - (over & ((over >> 29 & 1) - 1))
    signals[LIMIT] = least
    signals[_BAND_LOW] = least - (least >> 6) - (least >> 7) - 500  # 2.3 % and 0.5 mA under: past the board's error
    signals[_BAND_HIGH] = least + (least >> 3)
    return least
