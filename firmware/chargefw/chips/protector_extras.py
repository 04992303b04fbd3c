"""What only some protectors need beside protector.py. That file is always in the board's memory, and this is not."""

from chargefw import signals as s
from chargefw.chips import protector
from chargefw.chips.logic import Comparator, above, rule
from chargefw.chips.protector import CLEAR, LOADED, OVERCHARGE, OVERCURRENT2


def watch_for_a_load(values: dict[str, float]) -> Comparator:
    return above(LOADED, s.VM, values["v_load"] * 1e6 + 1)


# Between the two overcharge levels it takes a load to release the chip, and not just a charger that has gone.
_DETECT, _RELEASE, _RELEASE_EARLY = protector.LIMIT_HIGH_VOLTAGE
LIMIT_HIGH_VOLTAGE = (
    _DETECT,
    _RELEASE,
    rule(OVERCHARGE, CLEAR, when=_RELEASE_EARLY.when | LOADED, why="the cell fell to {cell:.3f} V under a load"),
)
# One level of overcurrent, and the short circuit.
LIMIT_DISCHARGE_CURRENT = tuple(each for each in protector.LIMIT_DISCHARGE_CURRENT if each.target != OVERCURRENT2)
# The steps of protector.LIMIT_LOW_VOLTAGE that do not depend on its way to sleep.
_, _ENTER, _, _RECOVER, _RECOVER_ON_CHARGE, _ = protector.LIMIT_LOW_VOLTAGE
ENTER_OVERDISCHARGE, RECOVER, RECOVER_ON_CHARGE = (_ENTER,), (_RECOVER,), (_RECOVER_ON_CHARGE,)
