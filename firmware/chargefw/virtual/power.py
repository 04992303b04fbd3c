"""The tick's part in playing a virtual cell on BAT itself, on a board with a power stage.

    ADC --> measure() --> DRAWN --> node.solve() --> BAT --> drive() --> the DAC of the voltage limit

The stage holds the terminal at the virtual BAT. The product's current goes back into the virtual circuit as a load, so
it drains the cell and makes it sag. control/terminal.py has the main loop's part.

That is a sampled loop around the product's capacitors, whose own current is measured too. It would oscillate with a
large capacitor or a cell of high resistance, so the current goes through two low-pass filters in a row.
"""

from array import array

import board
import wiring

from chargefw import signals as s
from chargefw.drive import outputs
from chargefw.drive.stage import set_pins
from chargefw.portable import micropython, ptr32

MOST_UV = 4_350_000  # BAT is never driven higher, whatever the virtual cell does
# BAT rises by at most this in a tick. An empty terminal would otherwise overshoot as the stage left its current limit.
_RISE_UV = 150_000
_FIRST_UV = -10 * _RISE_UV  # so the first ten ticks ask for 0 V, while the stage's loops settle
SHORTFALL_UV = 120_000  # a BAT that reads this far under its level is not the ADC's error
_RISING_UV = 10_000  # in a tick. A BAT that is low but rising is only charging the product's capacitors
PLUGGED_UV = 3_000_000  # a product is told that it has a supply from this VCC up
_MOST_USB_UV = 5_450_000  # OUT stays off if VCC reads higher. That is 5.25 V, and the ADC's error

# What the board itself takes from BAT, in 1/65536 siemens: the bleed resistor, and a pre-load behind a diode.
_BLEED_SIEMENS = round(65536 / board.BLEED_OHM) if outputs.BLEED else 0
_PRELOAD_SIEMENS = round(65536 / board.PRELOAD_OHM) if outputs.PRELOAD else 0
_PRELOAD_DROP_UV = round(board.PRELOAD_DROP_V * 1e6) if outputs.PRELOAD else 0

# The indices of the words. The main loop writes these:
OFFSET = 0  # added to the virtual BAT, in microvolts: a trim, and the steps of safety/cell_watch.py
GAIN, ZERO = 1, 2  # the DAC's codes per microvolt, times 2**22; and its code for 0 V, times 2**16
SHARE = 3  # of the way to its input that each filter moves in a tick, in 1/256
# The tick writes these:
LEVEL = 4  # what the stage is set to, without OFFSET
_IS_STARTING = 5  # 1 until LEVEL first reaches the virtual BAT
CODE = 6
_FILTERED = 7  # two words: the outputs of the two filters
SUPPLY = 9  # the real VCC
SHORT_TICKS = 10  # the count of ticks in which the stage could not hold BAT up
_WAS_SHORT, _LAST_BAT = 11, 12
OUT_BARRED = 13  # 1 once VCC has been too high for a USB input
_EASED = 14  # follows OFFSET by an eighth of the way in a tick. A sudden step would ring with a large capacitor
_SIZE = 15


def new_words() -> "array[int]":
    words = array("i", bytes(4 * _SIZE))
    words[LEVEL], words[_IS_STARTING] = _FIRST_UV, 1
    return words


@micropython.viper
def own_current(bat: int) -> int:
    """In microamperes, at a BAT in microvolts."""
    own = (bat >> 6) * _BLEED_SIEMENS
    if outputs.PRELOAD and bat > _PRELOAD_DROP_UV:
        own += (bat - _PRELOAD_DROP_UV >> 6) * _PRELOAD_SIEMENS
    return own >> 10


@micropython.viper
def measure(words: ptr32, signals: ptr32) -> None:
    """Keeps the real samples, which the virtual circuit is about to overwrite, and works out the product's current."""
    bat = signals[s.REAL_BAT] = signals[s.BAT]
    current = signals[s.REAL_CURRENT] = signals[s.CURRENT]
    words[SUPPLY] = signals[s.VCC]
    if not words[_IS_STARTING]:  # a product on a real cell would have charged its capacitors before the run
        own = own_current(bat)
        current -= own
        for n in range(2):
            current = words[_FILTERED + n] + ((current - words[_FILTERED + n]) * words[SHARE] >> 8)
            words[_FILTERED + n] = current
        signals[s.DRAWN] = current if current > 0 else 0


@micropython.viper
def drive(words: ptr32, signals: ptr32) -> None:
    """Sets the stage to the virtual BAT."""
    level = signals[s.BAT]
    if level > MOST_UV:
        level = MOST_UV
    elif level < 0:
        level = 0
    highest = words[LEVEL] + _RISE_UV
    if level > highest:
        level = highest
    else:
        words[_IS_STARTING] = 0
    words[LEVEL] = level
    words[_EASED] += words[OFFSET] - words[_EASED] >> 3
    code = ((level + words[_EASED] >> 6) * words[GAIN] + words[ZERO]) >> 16
    if code < 0:
        code = 0
    if code != words[CODE]:
        words[CODE] = code
        wiring.send_voltage_limit(code)


@micropython.viper
def count_shortfall(words: ptr32, signals: ptr32) -> None:
    """Call it before drive(). One low sample does not count: that is the stage's answer to any step of the load."""
    bat = signals[s.REAL_BAT]
    is_short = 0
    if bat < words[LEVEL] + words[_EASED] - SHORTFALL_UV and bat < words[_LAST_BAT] + _RISING_UV:
        is_short = 1
        words[SHORT_TICKS] = (words[SHORT_TICKS] + words[_WAS_SHORT]) & s.TOTAL_MASK
    words[_WAS_SHORT] = is_short
    words[_LAST_BAT] = bat


@micropython.viper
def switch_out(words: ptr32, stage: ptr32, signals: ptr32) -> None:
    """Plugs the product's USB in while the virtual charger has a supply."""
    if words[SUPPLY] > _MOST_USB_UV:
        words[OUT_BARRED] = 1
    is_on = outputs.OUT_ON if signals[s.VCC] >= PLUGGED_UV and not words[OUT_BARRED] else 0
    set_pins(stage, outputs.OUT_ON, is_on)
