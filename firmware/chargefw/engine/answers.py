"""Joins a chip's rules to the board, inside the tick.

Before a decision, the flags are corrected where the board's circuit differs from the real chip's. After it, the chip's
status is turned into the board's pins and the stage's current limit.
"""

import wiring

from chargefw import signals as s
from chargefw.chips import charger, protector
from chargefw.chips.figures import Chip, Refused
from chargefw.drive import lockout, outputs
from chargefw.drive.stage import drive, set_pins
from chargefw.engine.comparators import ARMED, Table
from chargefw.portable import micropython, ptr32

# What these functions keep from tick to tick, as indices into their `words`.
SHOWN = 0  # two words: the charger's and the protector's status at its last event, or -1 before the first
SHORT_COUNT = 2  # the short-circuit delay, as the count that the board's short-circuit path is restarted with
_WAS_DEAD = 3  # not 0 if the pack's terminals were at 0 V, with no overcurrent, at the protector's last decision
_BLEEDING = 4  # the bleed resistor's pin, if the protector's last decision turned it on
SIZE = 5

# A board has outputs for a chip's first two pins: a charger's status terminals, or a protector's switches.
_TERMINALS = 2

_PACK_DEAD = 1 << 28  # the pack's terminals are at 0 V: a flag that the bench adds to the protector's
_DEAD_UV, _LIFTING_UV = 20_000, 40_000
_SWITCHES = outputs.CHARGE_ON | outputs.DISCHARGE_ON | outputs.VM_PULLDOWN


def check_pins(chip: Chip) -> None:
    """Raises Refused if the chip has more pins than the board can drive."""
    if len(chip.terminals) > _TERMINALS:
        raise Refused("%s has %d pins, and the board has terminals for %d" % (chip.name, len(chip.pins), _TERMINALS))


def watch_pack(table: Table) -> None:
    """Adds a comparator by which the protector sees in good time that a short circuit has been removed.

    The board has a large capacitor across the pack's terminals, so VM would take a second to show it. A load that held
    the terminals at 0 V is therefore taken as gone as soon as the pull-down on VM begins to lift them.
    """
    table.below(protector.GROUP, _PACK_DEAD, s.BAT, _DEAD_UV, _LIFTING_UV)


@micropython.viper
def _has_stage(signals: ptr32) -> bool:
    """False under injection, where the stage stays off and so nothing has set a ceiling for its current."""
    return signals[s.CEILING] < s.NO_LIMIT


@micropython.viper
def charger_flags(words: ptr32, signals: ptr32, flags: int) -> int:
    """While the protector's charge switch is open, the charger is cut off from the cell, and so sees none."""
    if not words[SHOWN + protector.GROUP] & protector.CHARGE_ON and _has_stage(signals):
        flags |= charger.NO_CELL
    return flags


@micropython.viper
def protector_flags(words: ptr32, signals: ptr32, flags: int) -> int:
    """See watch_pack(). While the charger gives current, it may be what lifts the terminals, so that does not count."""
    if words[_WAS_DEAD] and not flags & _PACK_DEAD and not signals[s.ASKED]:
        flags |= protector.LOAD_GONE
    words[_WAS_DEAD] = flags & _PACK_DEAD if flags & protector.UNLOADED else 0
    return flags


@micropython.viper
def answer_charger(words: ptr32, stage: ptr32, supply: ptr32, signals: ptr32, status: int, now: int) -> None:
    """Drives the status pins and the current limit, and tells drive/lockout.py when a lockout begins and ends."""
    locked = status & charger.LOCKED_OUT
    if not locked:
        lockout.is_over(supply, signals, now)
    lamps = outputs.STDBY if status & charger.STDBY_LOW else 0
    level = status & charger.CHRG_BITS
    if level == charger.CHRG_LOW:
        lamps |= outputs.CHRG
    elif level:  # on a board that lacks the output for this level, the terminal is released
        lamps |= outputs.CHRG_WEAK if level == charger.CHRG_WEAK else outputs.CHRG_HIGH
    microamperes = s.limit(signals)
    drive(stage, lamps, microamperes)
    if words[SHOWN + charger.GROUP] & charger.STOPPED:  # until this decision, the stage drew nothing from VCC
        supply[lockout.UNLOADED_VCC] = signals[s.VCC]
    elif locked and _has_stage(signals):
        lockout.began(supply, signals, now)


@micropython.viper
def answer_protector(words: ptr32, stage: ptr32, table: ptr32, signals: ptr32, status: int, flags: int) -> None:
    """Drives the two switches and the pull-down on VM."""
    # With the charge switch open, the board's output capacitor stays above the cell's voltage for seconds, which looks
    # like a charger. With the discharge switch open, it keeps VM from rising. The bleed resistor empties it.
    bleed = outputs.BLEED if flags & protector.CHARGER and not status & protector.CHARGE_ON else 0
    if status & protector.LIFT_VM and not flags & (protector.CHARGER | protector.PULLED_UP):
        bleed = outputs.BLEED
    pins = bleed | (outputs.CHARGE_ON if status & protector.CHARGE_ON else 0)
    pins |= outputs.DISCHARGE_ON if status & protector.DISCHARGE_ON else 0
    pins |= outputs.VM_PULLDOWN if status & (protector.PULL_DOWN | protector.PULL_UP) == protector.PULL_DOWN else 0
    set_pins(stage, _SWITCHES | (bleed ^ words[_BLEEDING]), pins)  # the test for a cell also uses the bleed resistor
    words[_BLEEDING] = bleed
    # The state `short` disarms CUT. If it is armed again, the chip has left that state, and the switch may close.
    if signals[s.CUT] and table[ARMED + protector.GROUP] & protector.CUT:
        wiring.close_short_path(words[SHORT_COUNT])
