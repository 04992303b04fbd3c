"""The signals that the comparators watch: one array of integers, whose indices are named here.

Voltages are in microvolts, currents in microamperes, and logic levels are 0 or 1.

`x >> 29 & 1` tests whether x is negative. Unlike `x < 0`, it also works on 64-bit MicroPython, which runs the chip
tests and loads these words as unsigned. `x & ((x >> 29 & 1) - 1)` is max(x, 0). Written so, derive() and limit() have
no branches, and `replay` can run them on whole NumPy columns.
"""

from array import array

from chargefw.portable import micropython, ptr32

# Sampled every tick, in the order of the ADC's channels.
BAT = 0  # the charger's output, against GND
CURRENT = 1  # out of the power stage
VCC = 2  # the charger's supply
SENSE = 3  # the cell's positive terminal, against GND
VM = 4  # GND against the cell's negative terminal: the voltage across the protector's switches
CELL_CURRENT = 5  # through the protector, into the cell
PROG = 6  # the terminal for a real R_PROG
PROG_DRIVE = 7  # what drives that terminal, through a series resistor
TAP1, TAP2 = 6, 7  # with three cells, those two channels read the taps between the cells, divided by board.TAP_SCALE
REAL_BAT, REAL_CURRENT = 6, 7  # with a virtual cell on BAT, they keep what the first two channels really read
CE = 8  # the chip-enable pin
CUT = 9  # 1 if the board's short-circuit comparator has opened the discharge switch
# Derived every tick.
CELL = 10  # across the cell
HEADROOM = 11  # VCC - BAT
DROPOUT_MARGIN = 12  # HEADROOM less the drop across the chip's on-resistance: near 0, the chip is in dropout
UNDER_BAND = 13  # how far CURRENT is under the band of tolerance around LIMIT; negative if it is not
OVER_BAND = 14  # how far CURRENT is over that band; negative if it is not
PROG_DROP = 15  # across the PROG terminal's series resistor: positive while a resistor loads the terminal
FED_BAT = 16  # BAT without a healthy loop's brief overshoot, or 0 while no current flows: see allow_for_loops()
FAST = 17  # every tick compares the signals before this index
# The tick compares these only after Table.touch(), which whoever writes one must call.
ASKED_OVER_FOLD = 17  # ASKED - FOLD: positive while the die limits the current
NO_CELL = 18  # 1 if the bench has found no cell on BAT
NO_RESISTOR = 19  # 1 if R_PROG is open
PROTECTOR_HOT = 20  # 1 if the protector's die is over its temperature limit
CHARGER_HOT = 21  # likewise the charger's, if it is a chip that shuts down
TEMP = 22  # the charger's TEMP pin, in millionths of VCC
ZERO = 23  # always 0, for comparators that serve as plain timers
# No comparator watches the rest.
ASKED = 24  # the current that the charger's state asks for
FOLD = 25  # the most that its die allows (thermal fold-back)
CEILING = 26  # the most that the cell, the board and the supply allow
CHIP_LIMIT = 27  # the lesser of ASKED and FOLD: what the real chip would give
LIMIT = 28  # the least of all three: what the stage is set to
_BAND_LOW, _BAND_HIGH = 29, 30  # a CURRENT between these counts as being at LIMIT
LATE_BAND = 31  # follows _BAND_HIGH up at once, but down only over several ticks
_LAST_FED = 32  # BAT at the last tick in which current flowed
R_ON = 33  # the chip's on-resistance, in 1/1024 ohm
# Running totals, from whose differences the main loop takes means. They wrap at TOTAL_MASK.
COUNT = 34  # of ticks
BAT_TOTAL, CURRENT_TOTAL = 35, 36  # each sample is shifted right by TOTAL_SHIFT before it is added
TOTAL_MASK = 0x1FFFFFFF
TOTAL_SHIFT = 8
LOWEST, HIGHEST = 37, 39  # two words each: the extremes of BAT and of CURRENT since the main loop last reset them
REGULATING = 41  # with less DROPOUT_MARGIN than this, the pass transistor is fully on, or shorted
# Kept by tally_cell(), in a run.
CELL_LOWEST, CELL_HIGHEST = 42, 43  # the extremes of CELL since the last logged sample
COUNTED = 44  # the index of the signal that is the cell's current in this run
CHARGE_LOW, CHARGE_HIGH = 45, 46  # the exact sum of that signal: its lowest CHARGE_BITS, and the rest, which wraps
CHARGE_BITS = 20
DRAWN = 47  # with a virtual cell on BAT: the current that the product takes from it
_SIZE = 48

NO_LIMIT = 100_000_000  # 100 A, for a limit that does not apply
_FLOWING_UA = 10_000  # a current over this is real, and not the ADC's error


def new_signals() -> "array[int]":
    signals = array("i", bytes(4 * _SIZE))
    signals[CE], signals[COUNTED] = 1, CURRENT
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
    signals[DROPOUT_MARGIN] = headroom - (forward >> 10) * signals[R_ON]
    signals[UNDER_BAND] = signals[_BAND_LOW] - current
    signals[OVER_BAND] = current - signals[_BAND_HIGH]
    signals[PROG_DROP] = signals[PROG_DRIVE] - signals[PROG] - (signals[PROG_DRIVE] >> 7)  # less 0.8 % for gain error
    signals[COUNT] = (signals[COUNT] + 1) & TOTAL_MASK
    signals[BAT_TOTAL] = (signals[BAT_TOTAL] + (signals[BAT] >> TOTAL_SHIFT)) & TOTAL_MASK
    signals[CURRENT_TOTAL] = (signals[CURRENT_TOTAL] + (current >> TOTAL_SHIFT)) & TOTAL_MASK


@micropython.viper
def allow_for_loops(signals: ptr32) -> None:
    """Keeps the normal behaviour of the op-amp loops from looking like a fault. Call it once a tick, after derive().

    The current loop takes a few ticks to follow a lowered limit. So OVER_BAND is measured from LATE_BAND, which closes
    a quarter of its gap to _BAND_HIGH in each tick. A healthy stage closes over half.

    The voltage loop can overshoot for one sample. So FED_BAT is the lower of this sample of BAT and the last. But if
    the pass transistor drops too little to be regulating, it may be shorted, and this sample counts at once.
    """
    over = signals[LATE_BAND] - signals[_BAND_HIGH]
    if over >> 29 & 1:
        signals[LATE_BAND] = signals[_BAND_HIGH]
    elif over:
        signals[OVER_BAND] -= over
        signals[LATE_BAND] -= over >> 2
    fed = 0
    if not (signals[CURRENT] - _FLOWING_UA) >> 29 & 1:
        fed = signals[_LAST_FED]
        signals[_LAST_FED] = signals[BAT]
        if (signals[BAT] - fed | signals[DROPOUT_MARGIN] - signals[REGULATING]) >> 29 & 1:  # either is negative
            fed = signals[BAT]
    signals[FED_BAT] = fed


@micropython.viper
def keep_extremes(signals: ptr32) -> None:
    """Updates LOWEST and HIGHEST from the first two signals, BAT and CURRENT."""
    for n in range(2):
        value = signals[n]
        if value < signals[LOWEST + n]:
            signals[LOWEST + n] = value
        if value > signals[HIGHEST + n]:
            signals[HIGHEST + n] = value


@micropython.viper
def tally_cell(signals: ptr32) -> None:
    """Takes this tick into the cell's extremes and its charge, so that no pulse is lost between two samples."""
    volts = signals[CELL]
    if volts < signals[CELL_LOWEST]:
        signals[CELL_LOWEST] = volts
    if volts > signals[CELL_HIGHEST]:
        signals[CELL_HIGHEST] = volts
    low = signals[CHARGE_LOW] + signals[signals[COUNTED]]
    signals[CHARGE_LOW] = low & ((1 << CHARGE_BITS) - 1)
    signals[CHARGE_HIGH] = (signals[CHARGE_HIGH] + (low >> CHARGE_BITS)) & TOTAL_MASK


def total_between(before: ptr32, after: ptr32, total: int) -> int:
    """How much a running total has grown between two copies of the signals. It may have fallen."""
    half = (TOTAL_MASK >> 1) + 1
    grown: int = ((after[total] - before[total] & TOTAL_MASK) ^ half) - half
    return grown


def charge_between(before: ptr32, after: ptr32) -> int:
    """The charge into the cell between two copies of the signals, in microamperes times ticks."""
    low: int = after[CHARGE_LOW] - before[CHARGE_LOW]
    return (total_between(before, after, CHARGE_HIGH) << CHARGE_BITS) + low


@micropython.viper
def limit(signals: ptr32) -> int:
    """Works out the stage's current limit, and returns it. Call it whenever ASKED, FOLD or CEILING has changed."""
    over = signals[ASKED] - signals[FOLD]
    signals[ASKED_OVER_FOLD] = over
    least = signals[ASKED] - (over & ((over >> 29 & 1) - 1))
    signals[CHIP_LIMIT] = least
    over = least - signals[CEILING]
    least = least - (over & ((over >> 29 & 1) - 1))
    signals[LIMIT] = least
    signals[_BAND_LOW] = least - (least >> 6) - (least >> 7) - 500  # 2.3 % and 0.5 mA: more than the board's error
    signals[_BAND_HIGH] = least + (least >> 3)  # 12.5 %
    return least
