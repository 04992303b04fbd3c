"""What only some chargers need beside charger.py. That file is always in the board's memory, and this one is not."""

from chargefw.chips import charger
from chargefw.chips.logic import ANY, PIN_BITS, State, rule

# In place of charger.PROTECT, for a chip that claims no protection from a reversed cell. The bench still turns off.
_DESTROYS = "BAT is {bat:.3f} V: the cell is reversed, which may destroy the real part"
UNPROTECTED = (rule(ANY, charger.REVERSE, when=charger.REVERSED, why=_DESTROYS),) + charger.PROTECT[1:]
# In place of charger.OBEY_CE_AND_PROG, for a chip with no CE pin.
OBEY_PROG = charger.OBEY_CE_AND_PROG[1:]


def with_pins(pins: dict[int, int], option: tuple[str, int] = ("", 0)) -> list[State]:
    """The family's states, with these levels at the pins in some of them. Those take `option` in place of their own."""
    states = list(charger.STATES)
    for number, levels in pins.items():
        name, current, sets, clears, arms, disarms, _ = states[number]
        states[number] = State(name, current, sets & ~PIN_BITS | levels, clears, arms, disarms, option)
    return states
