"""A chip's decision outside the tick. It has a file of its own so that a run can forget it once it has started."""

from chargefw.engine import rules
from chargefw.engine.comparators import Table
from chargefw.portable import micropython, ptr32


@micropython.viper
def _decide(words: ptr32, table: ptr32, signals: ptr32, flags: int, now: int) -> int:
    return rules.decide(words, table, signals, flags, now)


def decide(words: ptr32, table: Table, signals: ptr32, group: int, now: int) -> int:
    """`words` are the chip's rules, and `group` its flags in the table. Returns its status."""
    return _decide(words, table.words, signals, table.flags(group), now)
