"""SCPI's standard errors, the error queue, and the status registers of SCPI and IEEE 488.2."""

INVALID_CHARACTER = -101
SYNTAX = -102
DATA_TYPE = -104
PARAMETER_NOT_ALLOWED = -108
MISSING_PARAMETER = -109
UNDEFINED_HEADER = -113
INVALID_SUFFIX = -131
INVALID_STRING = -151
SETTINGS_CONFLICT = -221
OUT_OF_RANGE = -222
ILLEGAL_VALUE = -224
OUT_OF_MEMORY = -225
HARDWARE = -240
DEVICE = -300
SYSTEM = -310
QUEUE_OVERFLOW = -350
INPUT_OVERRUN = -363
QUERY_INTERRUPTED = -410
# Their texts. One string takes a fifth of the memory that a dictionary would.
TEXTS = """
-101 Invalid character
-102 Syntax error
-104 Data type error
-108 Parameter not allowed
-109 Missing parameter
-113 Undefined header
-131 Invalid suffix
-151 Invalid string data
-221 Settings conflict
-222 Data out of range
-224 Illegal parameter value
-225 Out of memory
-240 Hardware error
-300 Device-specific error
-310 System error
-350 Queue overflow
-363 Input buffer overrun
-410 Query INTERRUPTED
"""

OPERATION_COMPLETE = 0x01
COMMAND_WARNING = 0x4000  # a bit of the QUEStionable register
_POWER_ON = 0x80
# The standard event bit for each class of error: -1xx command, -2xx execution, -3xx device, -4xx query.
_EVENT_BITS = (0, 0x20, 0x10, 0x08, 0x04)
_QUEUE_LENGTH = 16


class ScpiError(Exception):
    """Its arguments are one of the errors above, and perhaps a detail."""


def quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


class Register:
    """A status register. A bit that goes from 0 to 1 in `condition` is latched in `events` until that is read."""

    def __init__(self) -> None:
        self.condition = self.events = self.enable = 0

    def update(self, condition: int) -> None:
        self.events |= condition & ~self.condition
        self.condition = condition


class Status:
    def __init__(self) -> None:
        self.queue: list[str] = []
        self.standard, self.operation, self.questionable = Register(), Register(), Register()
        self.standard.events = _POWER_ON
        self.request_enable = 0

    def report(self, error: int, detail: str = "") -> None:
        self.standard.events |= _EVENT_BITS[-error // 100]
        if len(self.queue) >= _QUEUE_LENGTH:
            self.queue.pop()
            error, detail = QUEUE_OVERFLOW, ""
        at = TEXTS.find(" ", TEXTS.find(str(error))) + 1
        text = TEXTS[at : TEXTS.find("\n", at)]
        self.queue.append("%d,%s" % (error, quoted((text + (";" + detail if detail else ""))[:255])))
