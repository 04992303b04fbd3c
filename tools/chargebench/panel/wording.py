"""Puts messages into the page's words. The rest of chargebench names a scenario's keys, and the page has fields."""

import contextlib
import re
from collections.abc import Iterator

from chargebench import chips
from chargebench.boards import limits
from chargebench.errors import InputError

# The label of the field that each key is typed into.
LABEL_OF_KEY = {
    "rprog": "Resistor",
    "r1": "Resistor",
    "ambient": "Die ambient",
    "capacity": "Cell capacity",
    "voltage": "Cell starts at",
    "soc": "Cell starts at",
    "divider": "Product's divider",
    "duration": "Run time",
    "interval": "Log every",
    "current_scale": "Current scale",
    "vcc": "Supply",
    "vcc_limit": "Supply limit",
}
_LEADING_KEY = re.compile(r"(\w+): ")
_REFUSED_COMMAND = re.compile(r"the board refused '.*?': (.*) \(-?\d+\)\.")


def opening(message: str) -> str:
    """With a capital, unless it may begin with a name such as v_float."""
    starts_with_a_word = re.match("(the|a|an|no|give|start|there|unknown|overstress:) ", message)
    return message[0].upper() + message[1:] if starts_with_a_word else message


def name_field(message: str) -> str:
    """Starts a message with the label of the field that it is about, if its first words tell which that is.

    The command that the board refused is left out, as the page's user did not type it.
    """
    message = _REFUSED_COMMAND.sub(r"the board refused: \1.", message)
    key = match[1] if (match := _LEADING_KEY.match(message)) else ""
    if key in LABEL_OF_KEY:
        return LABEL_OF_KEY[key] + message.removeprefix(key)
    if key in chips.BOUNDS or message.startswith("unknown setting"):
        return f"Other figures: {message}"
    if key in limits.NAMES or message.startswith("unknown limit"):
        return f"Limits: {message}"
    return f"{LABEL_OF_KEY['vcc']}: {message}" if message.startswith("VCC ") else message


def by_labels(note: str) -> str:
    """Gives a field's label for each key that is no plain word."""
    return re.sub(r"\b(rprog|vcc_limit)\b", lambda key: LABEL_OF_KEY[key[0]], note)


@contextlib.contextmanager
def about(label: str) -> Iterator[None]:
    """A refusal in this block is about one field. Its label replaces the key or the SCPI command that was named."""
    try:
        yield
    except InputError as error:
        cause = _REFUSED_COMMAND.sub(r"\1.", str(error))
        cause = cause[key.end() :] if (key := _LEADING_KEY.match(cause)) else cause
        raise InputError(f"{label}: {cause}") from None
