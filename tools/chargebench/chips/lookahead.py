"""Reads a comparator table for how far the simulator and `replay` may jump without missing anything."""

import itertools
import math
from typing import Any

from chargefw import signals as s
from chargefw.engine import capture
from chargefw.engine import comparators as c

# A cell takes at least this long to move TEMP by a millionth of VCC. That is about a degree in 5 s.
_TEMP_US, _LEAST_TEMP_STEP_US = 500, 250_000


def windows(table: c.Table) -> list[tuple[int, int, int]]:
    """(signal, low, high): nothing changes while each signal stays within these, until the next deadline."""
    words = table.words
    every = zip(range(c.SIGNALS), words[c.LOW : c.HIGH], words[c.HIGH : c.FIRST], strict=True)
    return list(itertools.compress(every, words[c.FIRST : c.FIRST + c.SIGNALS]))


def tick_windows(tick: Any) -> list[tuple[int, int, int]]:
    """The windows of a Tick's table, and that of a capture that waits for a signal to pass a level."""
    found = windows(tick.table)
    if tick.is_capturing and (words := tick.capture)[capture.TRIGGERED] < 0 and words[capture.MASK] == -1:
        is_over = words[capture.HIGH] == c.LARGEST
        low, high = (-c.LARGEST, words[capture.LOW] - 1) if is_over else (words[capture.HIGH] + 1, c.LARGEST)
        found.append((words[capture.INDEX], low, high))
    return found


def to_temp_threshold(run: Any, speed: float) -> float:
    """How many microseconds may pass before a cell, at this `speed`, can have moved the charger's TEMP past a level."""
    words, temp = run.tick.table.words, run.signals[s.TEMP]
    if not temp:
        return math.inf
    distance = min(temp - words[c.LOW + s.TEMP], words[c.HIGH + s.TEMP] - temp)
    return float(max(_LEAST_TEMP_STEP_US, distance * _TEMP_US) / speed)


def wait(table: c.Table, now: int) -> int | None:
    """How long until a scan has work even with steady signals, or None if it never will."""
    words = table.words
    if words[c.TOUCHED] or words[c.CHANGED]:
        return 0
    pending, soonest = words[c.PENDING] & ~words[c.FROZEN], None
    for row in range(c.ROWS, table.end, c.ROW_SIZE) if pending else ():
        if words[row + c.BUSY] and pending >> words[row + c.SIGNAL] & 1:
            if words[row + c.PHASE] != c.TIMING:
                return 0
            left = max(0, words[row + c.DELAY] - ((now - words[row + c.SINCE]) & c.TIME_MASK))
            soonest = left if soonest is None else min(soonest, left)
    return soonest
