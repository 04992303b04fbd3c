"""A capture: the cell's voltage, BAT and the cell's current at each tick around a trigger.

The tick writes one row each time, in a ring, until the trigger's condition holds. It then goes on until a quarter of
the ring is from before the trigger, or less if the capture has not been armed for that long. scpi/capture.py sets the
trigger and reads the rows. The ring is made at boot, as a fragmented heap would have no room for it.
"""

from array import array

from chargefw import signals as s
from chargefw.portable import micropython, ptr32

# A row is two words. The first holds the cell's voltage and BAT, as 16 bits each, after this shift of their microvolts.
# The second is the current in microamperes.
VOLTS_SHIFT = 10

# The indices of a capture's words.
LEFT = 0  # how many rows are still to be written after the trigger; 1 while it waits for that
WRITTEN = 1  # the count of rows. Once it reaches twice KEPT, it goes back to KEPT
TRIGGERED = 2  # the place in the ring of the trigger's row, or -1
SECONDS, MICROS = 3, 4  # the time of the last row
KEPT = 5  # how many rows the ring holds
# The trigger's condition: word INDEX of the array at the address WATCHED, under MASK, is from LOW to HIGH.
WATCHED, INDEX, MASK, LOW, HIGH = range(6, 11)
RING = 11  # from here on: the rows


def new_words(rows: int) -> "array[int]":
    """`rows` must be a power of two."""
    words = array("i", bytes(4 * (RING + 2 * rows)))
    words[KEPT] = rows
    return words


@micropython.viper
def record(words: ptr32, signals: ptr32, seconds: int, micros: int) -> None:
    """Writes this tick's row, unless the capture is complete."""
    if words[LEFT]:
        written = words[WRITTEN]
        kept = words[KEPT]
        row = written & (kept - 1)
        at = RING + (row << 1)
        words[at] = signals[s.CELL] >> VOLTS_SHIFT << 16 | signals[s.BAT] >> VOLTS_SHIFT & 0xFFFF
        words[at + 1] = signals[signals[s.COUNTED]]
        words[WRITTEN] = written + 1 if written < 2 * kept - 1 else kept
        words[SECONDS] = seconds
        words[MICROS] = micros
        value = ptr32(words[WATCHED])[words[INDEX]] & words[MASK]
        if words[TRIGGERED] >= 0:
            words[LEFT] -= 1
        elif value >= words[LOW] and value <= words[HIGH]:
            words[TRIGGERED] = row
            words[LEFT] = kept - 1 - (written if written < kept >> 2 else kept >> 2)
