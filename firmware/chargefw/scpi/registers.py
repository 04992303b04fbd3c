"""The commands that read and mask the status registers of SCPI and IEEE 488.2."""

from chargefw.scpi import data, errors
from chargefw.scpi.errors import Register, Status

# The status byte's bits.
_ERROR_QUEUED, _QUESTIONABLE, _STANDARD, _SUMMARY, _OPERATION = 0x04, 0x08, 0x20, 0x40, 0x80


def _take(register: Register) -> int:
    """Reading a register's events clears them."""
    events, register.events = register.events, 0
    return events


def _mask(text: str) -> int:
    """SCPI takes a mask of 16 bits, and keeps the top one at 0."""
    return data.integer(text, 0xFFFF) & 0x7FFF


def complete(status: Status) -> None:
    status.standard.events |= errors.OPERATION_COMPLETE


def standard(status: Status) -> int:
    return _take(status.standard)


def set_ese(status: Status, mask: str) -> None:
    status.standard.enable = data.integer(mask, 255)


def ese(status: Status) -> int:
    return status.standard.enable


def set_sre(status: Status, mask: str) -> None:
    status.request_enable = data.integer(mask, 255) & ~_SUMMARY


def sre(status: Status) -> int:
    return status.request_enable


def status_byte(status: Status) -> int:
    byte = _ERROR_QUEUED if status.queue else 0
    for bit, register in (
        (_QUESTIONABLE, status.questionable),
        (_STANDARD, status.standard),
        (_OPERATION, status.operation),
    ):
        if register.events & register.enable:
            byte |= bit
    return byte | (_SUMMARY if byte & status.request_enable else 0)


def operation(status: Status) -> int:
    return _take(status.operation)


def operation_now(status: Status) -> int:
    return status.operation.condition


def mask_operation(status: Status, mask: str) -> None:
    status.operation.enable = _mask(mask)


def operation_mask(status: Status) -> int:
    return status.operation.enable


def questionable(status: Status) -> int:
    return _take(status.questionable)


def questionable_now(status: Status) -> int:
    return status.questionable.condition


def mask_questionable(status: Status, mask: str) -> None:
    status.questionable.enable = _mask(mask)


def questionable_mask(status: Status) -> int:
    return status.questionable.enable


def preset(status: Status) -> None:
    status.operation.enable = status.questionable.enable = 0


def count(status: Status) -> int:
    return len(status.queue)
