"""What linear chargers share: flags, comparators, states and groups of rules. A chip's file chooses among them."""

from chargefw import signals as s
from chargefw.chips import figures
from chargefw.chips.logic import (
    ANY,
    FACTS,
    FOLD_HYSTERESIS_UA,
    FORCED,
    NEAR_FOLD,
    OVER_FOLD,
    PIN1,
    PIN2,
    PIN_BITS,
    RECORDED_BITS,
    Comparator,
    Logic,
    Region,
    Rule,
    State,
    above,
    add_state,
    below,
    rule,
)

GROUP = 0  # a charger's flags are the comparator table's first set
ROWS = 24  # the most comparators that a charger may have, counting the one that watches the PROG terminal

# The flags. Their names label the arrows of the state diagrams.
REVERSED = 1 << 0  # BAT is negative: the cell is in backwards
AWAKE = 1 << 1  # VCC is far enough above BAT to charge from
POWERED = 1 << 2  # VCC is over the undervoltage lockout
CE_LOW = 1 << 3  # the chip-enable pin is low
PROG_OPEN = 1 << 4  # the resistor has left the board's PROG terminal; sense/prog_terminal.py adds this comparator
NO_RESISTOR = 1 << 5  # the resistor is set to "open"
NO_CELL = 1 << 6  # the bench has found no cell on BAT
ABNORMAL = 1 << 7  # BAT is too low for a sound pack; only a chip with such a threshold adds this comparator
OVER_TRICKLE = 1 << 8  # BAT is high enough for the full current
NEAR_FLOAT = 1 << 9  # BAT is within 0.5 % of the float voltage
SAGGED = 1 << 10  # BAT is 0.2 % or more under it
AT_FLOAT = 1 << 11  # BAT has come within 0.01 % of it, and has not sagged since
UNDER_LIMIT = 1 << 12  # the current is clearly under its limit, so the voltage loop has taken over
OVER_LIMIT = 1 << 13  # the current is clearly over its limit
DROPOUT = 1 << 14  # VCC - BAT is too small to drive more current through the pass device
# These run only in the states that arm them.
FULL = 1 << 15  # BAT is at the float voltage or over
TAPERED = 1 << 16  # the current has stayed under the termination current for t_term
RECHARGE = 1 << 17  # BAT has stayed under the recharge threshold for t_recharge
SETTLED = 1 << 18  # the stage has had time to reach its current limit
_LIT_LONG, _DARK_LONG = 1 << 19, 1 << 20  # half of a blink's period has passed
DATASHEET_DELAYS = TAPERED | RECHARGE

_DROPOUT_UV = 20_000  # for each cell, as the error in measuring VCC - BAT grows with the voltage


def comparators(values: dict[str, float], cells: int, settle_us: int) -> tuple[Comparator, ...]:
    """`settle_us` is how long the current takes to reach a new limit. Until then, a low current does not mean `cv`."""
    scale, float_uv = figures.bat_scale(values) * 1e6, round(figures.float_voltage(values) * 1e6)
    trickle_uv, uvlo_uv = values["v_trickle"] * scale, values["v_uvlo"] * 1e6
    half_blink_us = values["blink_period"] * 0.5e6 if "blink_period" in values else 0
    return (
        above(POWERED, s.VCC, uvlo_uv, uvlo_uv - values["v_uvlo_hyst"] * 1e6),
        above(AWAKE, s.HEADROOM, values["v_wake"] * 1e6 + 1, values["v_sleep"] * 1e6),
        below(DROPOUT, s.DROPOUT_MARGIN, _DROPOUT_UV * cells, _DROPOUT_UV * cells + 5000),
        below(CE_LOW, s.CE, 0 if values.get("ce_pin") else -1),  # CE reads 0 or 1, so at -1 the pin is ignored
        above(NO_RESISTOR, s.NO_RESISTOR, 1),
        above(NO_CELL, s.NO_CELL, 1),
        below(REVERSED, s.BAT, values["v_reverse"] * 1e6 - 1, values["v_reverse"] * 1e6 + 10_000),
        above(OVER_TRICKLE, s.BAT, trickle_uv, trickle_uv - values["v_trickle_hyst"] * scale),
        below(RECHARGE, s.BAT, float_uv - values["v_recharge"] * scale - 1, delay_us=values["t_recharge"] * 1e6),
        above(NEAR_FLOAT, s.BAT, float_uv * 0.995, float_uv * 0.994),
        below(SAGGED, s.BAT, float_uv * 0.998, float_uv * 0.999),
        above(AT_FLOAT, s.BAT, float_uv * 0.9999, float_uv * 0.998),
        above(FULL, s.BAT, float_uv),
        above(UNDER_LIMIT, s.UNDER_BAND, 1, -400),
        above(OVER_LIMIT, s.OVER_BAND, 2000, 1000),
        above(OVER_FOLD, s.ASKED_OVER_FOLD, 1),
        above(NEAR_FOLD, s.ASKED_OVER_FOLD, 1 - FOLD_HYSTERESIS_UA),
        # Timers: their condition always holds, so each flag sets one delay after a state arms it.
        above(SETTLED, s.ZERO, 0, delay_us=settle_us),
        above(_LIT_LONG, s.ZERO, 0, delay_us=half_blink_us),
        above(_DARK_LONG, s.ZERO, 0, delay_us=half_blink_us),
    )


def from_resistor(values: dict[str, float], ohms: float) -> tuple[dict[str, int], Comparator]:
    """What the resistor sets: the currents that states may ask for, in microamperes, and the termination comparator."""
    full, trickle, term = (round(amperes * 1e6) for amperes in figures.currents(values, ohms))
    topup, probe = round(full * values.get("topup", 0)), min(full, max(trickle, term))
    tapered = below(TAPERED, s.CURRENT, term - 1, delay_us=values["t_term"] * 1e6)
    return {"set": full, "trickle": trickle, "topup": topup, "probe": probe, "none": 0}, tapered


# The status. A pin is released, pulled low, pulled low weakly or driven high: LOW * PIN3 pulls a chip's third pin low.
_LEVELS = ("hiz", "low", "weak", "high")
LOW, WEAK, HIGH = 1, 2, 3
# The levels that a board can give a chip's first two pins, whatever the chip calls them.
CHRG_LOW, CHRG_WEAK, CHRG_HIGH, STDBY_LOW = LOW * PIN1, WEAK * PIN1, HIGH * PIN1, LOW * PIN2
CHRG_BITS = PIN2 - PIN1
THERMAL = 1 << 13  # the die's temperature is limiting the current
STOPPED = 1 << 14  # the supply or a pin has turned the charger off
LOCKED_OUT = 1 << 15  # it was the supply, which the charger's own current may have pulled down
_TRICKLING, _EMPTY = 1 << 26, 1 << 27  # the FACTS: the charge cycle tells the blink that it trickles, or has no cell


def add_cycle_state(
    states: list[State], name: str, current: str, sets: int = 0, arms: int = 0, option: tuple[str, int] = ("", 0)
) -> int:
    """A state of the charge cycle. It must choose a current, and it releases every pin that it does not set."""
    return add_state(states, name, current, sets, PIN_BITS | STOPPED | LOCKED_OUT | FACTS, arms, 0, option)


STATES: list[State] = []
_WEAK_OPTION = ("chrg_weak", CHRG_WEAK)
# Precharging a deeply discharged cell.
TRICKLE = add_cycle_state(STATES, "trickle", "trickle", CHRG_LOW | _TRICKLING)
# Constant current.
CC = add_cycle_state(STATES, "cc", "set", CHRG_LOW, arms=SETTLED)
# Constant voltage, while the current tapers.
CV = add_cycle_state(STATES, "cv", "set", CHRG_LOW, arms=SETTLED | TAPERED)
# The charge has terminated. Some chips go on holding the float voltage with a small current.
DONE = add_cycle_state(STATES, "done", "topup", STDBY_LOW, arms=RECHARGE, option=_WEAK_OPTION)
# No cell is connected. A small current stays on, by which the bench notices one.
NO_BATTERY = add_cycle_state(STATES, "no_battery", "probe", STDBY_LOW | _EMPTY, option=("no_battery_blink", CHRG_LOW))
# The cell is in backwards.
REVERSE = add_cycle_state(STATES, "reverse", "none", arms=FULL)
# VCC is too near BAT, or under it.
SLEEP = add_cycle_state(STATES, "sleep", "none", STOPPED | LOCKED_OUT, arms=FULL)
# Undervoltage lockout.
UVLO = add_cycle_state(STATES, "uvlo", "none", STOPPED | LOCKED_OUT, arms=FULL)
# Turned off by CE, or by an open resistor.
SHUTDOWN = add_cycle_state(STATES, "shutdown", "none", STOPPED, arms=FULL, option=_WEAK_OPTION)
# Before the first decision.
_START = add_state(STATES, current="none")
# The cell is too hot or too cold, by a TEMP pin.
SUSPENDED = add_cycle_state(STATES, "suspended", "none", STOPPED)
OFF = (REVERSE, SLEEP, UVLO, SHUTDOWN, SUSPENDED, _START)  # leaving any of these starts a new charge cycle


# The rules of the charge cycle, in groups. The first rule that fits wins, so a chip lists its groups in this order.
PROTECT = (
    rule(ANY, REVERSE, when=REVERSED, why="BAT is {bat:.3f} V: the cell is reversed"),
    rule(ANY, SLEEP, unless=AWAKE, why="VCC {vcc:.3f} V is not far enough above BAT {bat:.3f} V"),
    rule(ANY, UVLO, unless=POWERED, why="VCC {vcc:.3f} V is under the lockout"),
)
OBEY_CE_AND_PROG = (
    rule(ANY, SHUTDOWN, when=CE_LOW, why="CE is low"),
    rule(ANY, SHUTDOWN, when=PROG_OPEN, why="R_PROG is open"),
)
NEED_RESISTOR = (rule(ANY, SHUTDOWN, when=NO_RESISTOR, why="R_PROG is open"),)
_FELL = "BAT fell to {bat:.3f} V"
_AT_FLOAT = "BAT reached {bat:.3f} V and the current left its limit"
CHARGE = (
    rule(OFF, CC, when=OVER_TRICKLE, why="a cycle starts; BAT {bat:.3f} V is over the trickle threshold"),
    rule(OFF, TRICKLE, why="a cycle starts; BAT {bat:.3f} V is under the trickle threshold"),
    rule(TRICKLE, CC, when=OVER_TRICKLE, why="BAT rose to {bat:.3f} V, over the trickle threshold"),
    rule((CC, CV), TRICKLE, unless=OVER_TRICKLE, why=_FELL + ", under the trickle threshold"),
    rule((CC, CV), CC, unless=NEAR_FLOAT, why=_FELL),
    rule((CC, CV), CC, when=DROPOUT, unless=AT_FLOAT, why=_FELL + ": dropout"),
    rule(CC, CV, when=SETTLED | UNDER_LIMIT, why=_AT_FLOAT),
    rule(CC, CV, when=SETTLED | OVER_LIMIT | AT_FLOAT, why=_AT_FLOAT),
)
_NO_CELL = "no cell holds BAT up"
NOTICE_NO_CELL = (
    rule(CV, NO_BATTERY, when=UNDER_LIMIT | TAPERED | NO_CELL, why=_NO_CELL),
    rule(DONE, NO_BATTERY, when=NO_CELL, why=_NO_CELL),
)
_RECHARGE = "recharge: BAT fell to {bat:.3f} V for {t_recharge:g} ms"
TERMINATE_AND_RECHARGE = (
    rule(CV, DONE, when=UNDER_LIMIT | TAPERED, why="the current fell to {milliamps:.1f} mA for {t_term:g} ms"),
    rule(CV, CC, when=SAGGED, unless=UNDER_LIMIT, why=_FELL + ": the current is at its limit again"),
    rule(DONE, CC, when=RECHARGE | OVER_TRICKLE, unless=NO_CELL, why=_RECHARGE),
    rule(DONE, TRICKLE, when=RECHARGE, unless=NO_CELL, why=_RECHARGE),
)
NOTICE_NEW_CELL = (
    rule(NO_BATTERY, CC, when=OVER_TRICKLE, unless=NO_CELL, why="a cell was connected, at {bat:.3f} V"),
    rule(NO_BATTERY, TRICKLE, unless=NO_CELL, why="a cell was connected, at {bat:.3f} V"),
)

# Thermal fold-back. A current that the die has lowered must not be taken for the end of the charge.
COOL = add_state(STATES)
HOT = add_state(STATES, sets=THERMAL, disarms=TAPERED)
FOLD_BACK = Region(
    COOL,
    (
        rule(COOL, HOT, when=OVER_FOLD, why="the die reached {die_limit:g} degC: the current folds back"),
        rule(HOT, COOL, unless=NEAR_FOLD, why="the die no longer limits the current"),
    ),
)

# The first pin blinks while there is no cell, and while an abnormally low pack is trickle-charged.
_STEADY = add_state(STATES)
_LIT = add_state(STATES, arms=_LIT_LONG)
_DARK = add_state(STATES, clears=CHRG_LOW, arms=_DARK_LONG)
BLINK = Region(
    _STEADY,
    (
        rule(_STEADY, _LIT, when=_EMPTY),
        rule(_STEADY, _LIT, when=_TRICKLING | ABNORMAL),
        rule(ANY, _STEADY, unless=_EMPTY | _TRICKLING),
        rule(ANY, _STEADY, unless=_EMPTY | ABNORMAL, why="BAT {bat:.3f} V is no longer abnormal"),
        rule(_LIT, _DARK, when=_LIT_LONG, why="blink"),
        rule(_DARK, _LIT, when=_DARK_LONG, why="blink"),
    ),
)


def logic(
    states: list[State], cycle: tuple[Rule, ...], regions: tuple[Region, ...], own_comparators: object = None
) -> Logic:
    """A charger with these rules for its charge cycle. The other `regions` act on its state, even a forced one."""
    regions = (Region(_START, cycle), FORCED) + regions
    return Logic(GROUP, states, regions, own_comparators, _LEVELS, 0, RECORDED_BITS, DATASHEET_DELAYS, SETTLED)
