"""What single-cell protectors share: flags, comparators, states and groups of rules. A chip's file chooses among them.

A protector can hold several conditions at once, such as overcharge and a short circuit, so each group of rules is a
region of its own. Each condition opens its switch, and the chip reports the name of the last one in the chip's list.
"""

from chargefw import signals as s
from chargefw.chips.logic import (
    ANY,
    FORCED,
    PIN1,
    PIN2,
    STATE_MASK,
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

GROUP = 1  # a protector's flags are the comparator table's second set
ROWS = 21  # the most comparators that a protector may have, counting the one that engine/answers.py adds

# The flags. Their names label the arrows of the state diagrams.
_CELL_HIGH = 1 << 0  # the cell has been over v_overcharge for its delay
_CELL_LOW = 1 << 1  # the cell has been under v_overdischarge for its delay
_CELL_DEAD = 1 << 2  # the cell is low enough for the chip to sleep
_CHARGING_HARD = 1 << 3  # the charge current has been over its limit for its delay
_OVERLOAD1, _OVERLOAD2, _SHORTED = 1 << 4, 1 << 5, 1 << 6  # likewise the discharge current, for each of its limits
_HOT = 1 << 7  # the die is over its temperature limit
CHARGER = 1 << 8  # VM is negative, so a charger is attached
CUT = 1 << 9  # the board's short-circuit comparator, which is faster than a tick, has opened the discharge switch
# These run only in the states that arm them.
_UNDER_DETECT, _UNDER_RELEASE = 1 << 10, 1 << 11  # an overcharged cell is back under each of its two thresholds
_OVER_DETECT, OVER_RELEASE = 1 << 12, 1 << 13  # an overdischarged cell is back over each of its two
LOAD_GONE = 1 << 14  # no load pulls VM up
UNLOADED = 1 << 15  # the discharge current is under all of its limits
_CHARGER_GONE = 1 << 16  # no charger pulls VM down
_CHARGE_FELL = 1 << 17  # the charge current is under its limit
# Only the chips that need these two add their comparators.
LOADED = 1 << 18  # a load draws current through the open charge switch's body diode
PULLED_UP = 1 << 19  # no charger keeps the chip from pulling VM up
DATASHEET_DELAYS = _CELL_HIGH | _CELL_LOW | _CHARGING_HARD | _OVERLOAD1 | _OVERLOAD2 | _SHORTED

_VM_SETTLES_US = 400  # after a switch opens
LEAST_SHORT_US = 20  # a board's comparator waits this long, or the inrush into the board's own capacitor would trip it


def lasting_amperes(values: dict[str, float]) -> float:
    """The most discharge current that trips nothing."""
    return min(values["i_overcurrent1"], values.get("i_overcurrent2", values["i_short"]), values["i_short"])


def comparators(values: dict[str, float], current_scale: float, least_short_us: int = 0) -> tuple[Comparator, ...]:
    """Those for the figures that a chip has. With a `current_scale` of 10, a bench ampere counts as ten in the chip."""
    micro, ampere = {name: value * 1e6 for name, value in values.items()}, 1e6 / current_scale
    short_us = max(least_short_us, micro["t_short"])
    found = [
        above(_CELL_HIGH, s.CELL, micro["v_overcharge"] + 1, delay_us=micro["t_overcharge"]),
        below(_UNDER_DETECT, s.CELL, micro["v_overcharge"] - 1),
        below(_UNDER_RELEASE, s.CELL, min(micro["v_overcharge_release"], micro["v_overcharge"])),
        below(_CELL_LOW, s.CELL, micro["v_overdischarge"] - 1, delay_us=micro["t_overdischarge"]),
        above(_OVER_DETECT, s.CELL, micro["v_overdischarge"] + 1),
        above(OVER_RELEASE, s.CELL, max(micro["v_overdischarge_release"], micro["v_overdischarge"])),
        below(_OVERLOAD1, s.CELL_CURRENT, -values["i_overcurrent1"] * ampere, delay_us=micro["t_overcurrent1"]),
        below(_SHORTED, s.CELL_CURRENT, -values["i_short"] * ampere, delay_us=short_us),
        above(CUT, s.CUT, 1),
        above(UNLOADED, s.CELL_CURRENT, 1 - lasting_amperes(values) * ampere),
        below(LOAD_GONE, s.VM, micro["i_overcurrent1"] * values["r_ds"], delay_us=_VM_SETTLES_US),
        above(_HOT, s.PROTECTOR_HOT, 1),
    ]
    if "v_sleep_enter" in values:
        found.append(below(_CELL_DEAD, s.CELL, micro["v_sleep_enter"], micro["v_sleep_leave"] - 1))
    if "i_overcurrent2" in values:
        second_ua = values["i_overcurrent2"] * ampere
        found.append(below(_OVERLOAD2, s.CELL_CURRENT, -second_ua, delay_us=micro["t_overcurrent2"]))
    if "v_charger" in values:
        charge_ua = values["i_charge_overcurrent"] * ampere
        found += [
            above(_CHARGING_HARD, s.CELL_CURRENT, charge_ua, delay_us=micro["t_charge_overcurrent"]),
            below(_CHARGE_FELL, s.CELL_CURRENT, charge_ua - 1),
            below(CHARGER, s.VM, micro["v_charger"] - 1),
            above(_CHARGER_GONE, s.VM, micro["v_charger"], delay_us=_VM_SETTLES_US),
        ]
    return tuple(found)


# The status. A protector's two pins are its switches.
_LEVELS = ("off", "on")
CHARGE_ON, DISCHARGE_ON = PIN1, PIN2
# After an overcurrent the chip pulls VM down, to see the load go. In overdischarge it pulls VM up, and that wins.
PULL_DOWN, PULL_UP = 1 << 16, 1 << 17
LIFT_VM = 1 << 18  # the state depends on that pull-up, so a board must imitate it: see engine/answers.py

STATES: list[State] = []
RECOVERY, _LOAD_REMOVAL = _OVER_DETECT | OVER_RELEASE, LOAD_GONE | UNLOADED
# No condition is held, and both switches are on.
NORMAL = add_state(STATES, "normal")
# The cell's voltage is too high.
OVERCHARGE = add_state(STATES, "overcharge", clears=CHARGE_ON, arms=_UNDER_DETECT | _UNDER_RELEASE | LOADED)
# The cell's voltage is too low.
OVERDISCHARGE = add_state(STATES, "overdischarge", sets=PULL_UP, clears=DISCHARGE_ON, arms=RECOVERY)
# It is lower still, and the real chip would cut its own supply current.
SLEEP = add_state(STATES, "sleep", sets=PULL_UP, clears=DISCHARGE_ON, arms=RECOVERY)
# The charge current was too high.
CHARGE_OVERCURRENT = add_state(STATES, "charge_overcurrent", clears=CHARGE_ON, arms=_CHARGER_GONE | _CHARGE_FELL)
# The discharge current was over its first limit, its second, or that of a short circuit.
OVERCURRENT1 = add_state(STATES, "overcurrent1", sets=PULL_DOWN, clears=DISCHARGE_ON, arms=_LOAD_REMOVAL)
OVERCURRENT2 = add_state(STATES, "overcurrent2", sets=PULL_DOWN, clears=DISCHARGE_ON, arms=_LOAD_REMOVAL)
SHORT = add_state(STATES, "short", sets=PULL_DOWN, clears=DISCHARGE_ON, arms=_LOAD_REMOVAL, disarms=CUT)
# The die is too hot.
OVERTEMP = add_state(STATES, "overtemp", clears=CHARGE_ON | DISCHARGE_ON)
# The state of a region whose own condition is not held. Every region starts in it.
CLEAR = add_state(STATES)

_FELL, _ROSE = "the cell fell to {cell:.3f} V", "the cell rose to {cell:.3f} V"
_WAS = "the cell, at {cell:.3f} V, was "
_OVER = "the discharge current was over "
_SHORT = _OVER + "{i_short:g} A for {t_short:g} ms"
_UNDER = _WAS + "under {v_overdischarge:g} V for {t_overdischarge:g} ms"
LIMIT_HIGH_VOLTAGE = (
    rule(CLEAR, OVERCHARGE, when=_CELL_HIGH, why=_WAS + "over {v_overcharge:g} V for {t_overcharge:g} ms"),
    rule(OVERCHARGE, CLEAR, when=_UNDER_RELEASE, why=_FELL),
    rule(OVERCHARGE, CLEAR, when=_UNDER_DETECT, unless=CHARGER, why=_FELL + " with no charger"),
)
LIMIT_LOW_VOLTAGE = (
    rule(CLEAR, SLEEP, when=_CELL_LOW | _CELL_DEAD, why=_UNDER),
    rule(CLEAR, OVERDISCHARGE, when=_CELL_LOW, why=_UNDER),
    rule((OVERDISCHARGE, SLEEP), SLEEP, when=_CELL_DEAD, why="the overdischarged cell fell to {cell:.3f} V"),
    rule((OVERDISCHARGE, SLEEP), CLEAR, when=OVER_RELEASE, why=_ROSE),
    rule((OVERDISCHARGE, SLEEP), CLEAR, when=_OVER_DETECT | CHARGER, why=_ROSE + " with a charger"),
    rule(SLEEP, OVERDISCHARGE, why=_ROSE),
)
LIMIT_CHARGE_CURRENT = (
    rule(
        CLEAR,
        CHARGE_OVERCURRENT,
        when=_CHARGING_HARD,
        why="the charge current was over {i_charge_overcurrent:g} A for {t_charge_overcurrent:g} ms",
    ),
    rule(
        CHARGE_OVERCURRENT,
        CLEAR,
        when=_CHARGER_GONE | _CHARGE_FELL,
        why="VM is {vm:.3f} V: the charger is gone, or a load is attached",
    ),
)
LIMIT_DISCHARGE_CURRENT = (
    rule(ANY, SHORT, when=CUT, why=_SHORT),
    rule(ANY, SHORT, when=_SHORTED, why=_SHORT),
    rule((OVERCURRENT1, OVERCURRENT2, SHORT), CLEAR, when=_LOAD_REMOVAL, why="the load is gone; VM is {vm:.3f} V"),
    rule(
        (CLEAR, OVERCURRENT1),
        OVERCURRENT2,
        when=_OVERLOAD2,
        why=_OVER + "{i_overcurrent2:g} A for {t_overcurrent2:g} ms",
    ),
    rule(CLEAR, OVERCURRENT1, when=_OVERLOAD1, why=_OVER + "{i_overcurrent1:g} A for {t_overcurrent1:g} ms"),
)
LIMIT_TEMPERATURE = (
    rule(CLEAR, OVERTEMP, when=_HOT, why="the die reached {die_limit:g} degC"),
    rule(OVERTEMP, CLEAR, unless=_HOT, why="the die cooled to {die_release:g} degC"),
)


def logic(states: list[State], conditions: tuple[tuple[Rule, ...], ...], own_comparators: object = None) -> Logic:
    """A protector with a region for each of these groups of rules. List the gravest condition last."""
    regions = tuple(Region(CLEAR, rules) for rules in conditions) + (FORCED,)
    resting, shown = NORMAL | CHARGE_ON | DISCHARGE_ON, STATE_MASK | CHARGE_ON | DISCHARGE_ON
    return Logic(GROUP, states, regions, own_comparators, _LEVELS, resting, shown, DATASHEET_DELAYS, 0)
