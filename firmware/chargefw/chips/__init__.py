"""The chips, one to a file: their pins, states, rules and figures. Nothing here touches hardware or reads a clock."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from chargefw.chips.figures import Chip

NAMES = ("hx8355", "cst5356", "hm8211", "hx3080a", "tp4056", "mcp73831", "mcp73832", "ltc4054", "dw01a", "xb8089d0")


def built_in(name: str) -> "Chip":
    """The chip in the file of this name, which has it under that name in capitals."""
    chip: Chip = getattr(__import__("chargefw.chips." + name, None, None, (name.upper(),)), name.upper())
    return chip


CHIPS = {name: built_in(name) for name in NAMES}  # for the host. The board loads only the chips that are chosen
