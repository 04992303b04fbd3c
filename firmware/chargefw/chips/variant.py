"""A built-in chip with pins renamed or dropped, or protections turned off, as a chip file may ask."""

from chargefw.chips import protector
from chargefw.chips.figures import CHARGER, Chip, Refused
from chargefw.chips.logic import Logic, Region, Rule

# The protections that can be turned off, by the state that each leads to. A charger's `reverse` and `sleep` are not
# among them, as they keep a cell from driving the stage backwards.
_OF_A_CHARGER = ("uvlo", "suspended")
_OF_A_PROTECTOR = (
    "overcharge",
    "overdischarge",
    "sleep",
    "zero_volt",
    "charge_overcurrent",
    "overcurrent1",
    "overcurrent2",
    "short",
    "overtemp",
)


def protections(chip: Chip) -> list[str]:
    """Those that this chip has, and that can be turned off."""
    entered = [chip.logic.states[rule.target].name for region in chip.logic.regions for rule in region.rules]
    known = _OF_A_CHARGER if chip.kind == CHARGER else _OF_A_PROTECTOR
    return [name for name in known if name in entered and name not in chip.off]


def _check(chip: Chip, name: str, new: str) -> None:
    if name.upper() not in chip.pins:
        if new or name not in protections(chip):
            raise Refused("%s has no such pin, or protection to turn off: %s" % (chip.name, name))
    elif not new and chip.kind != CHARGER:
        raise Refused("a protector's pins are its switches, so %s cannot be dropped" % name.upper())
    elif new and not (len(new) <= 12 and new[0].isalpha() and all(c.isalpha() or c.isdigit() or c == "_" for c in new)):
        raise Refused("a pin's name is a letter, and then at most 11 letters, digits and _")


def altered(chip: Chip, changes: dict[str, str]) -> Chip:
    """`changes` gives pins their new names, or "" for a pin or a protection that is to go. Names are in lower case."""
    for name, new in changes.items():
        _check(chip, name, new)
    off = tuple(name for name in changes if name.upper() not in chip.pins)
    unreachable = off + ("sleep",) * ("overdischarge" in off)
    old = chip.logic

    def stays(rule: Rule) -> bool:
        """A board's own short-circuit comparator guards its switches, so the chip must go on answering it."""
        is_the_boards = chip.kind != CHARGER and rule.when == protector.CUT
        return is_the_boards or old.states[rule.target].name not in unreachable

    regions = tuple(Region(start, tuple(rule for rule in rules if stays(rule))) for start, rules in old.regions)
    logic = Logic(old.group, old.states, regions, *old[3:])
    pins = tuple(changes.get(pin.lower(), pin).upper() for pin in chip.terminals)
    made = Chip(chip.name, chip.kind, chip.cells, pins, logic, chip.own_bounds, **chip.figures)
    made.off, made.temp_share = off, chip.temp_share
    return made
