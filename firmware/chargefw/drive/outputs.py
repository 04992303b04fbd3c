"""The control outputs, as masks of GPIO pins: 0 for an output that the board lacks.

All are active high, but for a bare Pico's open drains. Either way, a reset leaves them off.
"""

import sys

import board
from machine import Pin

from chargefw.drivers import latch, pico

STAGE_ON = 0 if board.PIN_STAGE_ON is None else 1 << board.PIN_STAGE_ON
HEARTBEAT = 0 if board.PIN_HEARTBEAT is None else 1 << board.PIN_HEARTBEAT
BLEED = 0 if board.PIN_BLEED is None else 1 << board.PIN_BLEED
CHRG = 1 << board.PIN_CHRG
STDBY = 1 << board.PIN_STDBY
CHRG_WEAK = 0 if board.PIN_CHRG_WEAK is None else 1 << board.PIN_CHRG_WEAK
# A bare Pico drives CHRG high with the same pin that pulls it low. A bit that is no pin's then asks for the high level.
PUSH = 1 << 29 if board.PIN_CHRG_HIGH == board.PIN_CHRG else 0
CHRG_HIGH = PUSH or (0 if board.PIN_CHRG_HIGH is None else 1 << board.PIN_CHRG_HIGH)
THREE_CELLS = 0 if board.PIN_THREE_CELLS is None else 1 << board.PIN_THREE_CELLS
CHARGE_ON = 0 if board.PIN_CHARGE_ON is None else 1 << board.PIN_CHARGE_ON
DISCHARGE_ON = 0 if board.PIN_DISCHARGE_ON is None else 1 << board.PIN_DISCHARGE_ON
VM_PULLDOWN = 0 if board.PIN_VM_PULLDOWN is None else 1 << board.PIN_VM_PULLDOWN
_SHORT_OK = 0 if board.PIN_SHORT_OK is None else 1 << board.PIN_SHORT_OK
VCC_PRESENT = 0 if board.PIN_VCC_PRESENT is None else 1 << board.PIN_VCC_PRESENT
PRELOAD = 0 if board.PIN_PRELOAD is None else 1 << board.PIN_PRELOAD
OUT_ON = 0 if board.PIN_OUT_ON is None else 1 << board.PIN_OUT_ON
BAT_OUT = 0 if board.PIN_BAT_OUT is None else 1 << board.PIN_BAT_OUT
OPEN_DRAINS = sum(1 << pin for pin in board.OPEN_DRAIN_PINS)
STATUS = CHRG | CHRG_WEAK | CHRG_HIGH | STDBY
SIGNALS = STATUS | VCC_PRESENT  # they tell a product something, and switch no power
ALL = SIGNALS | STAGE_ON | THREE_CELLS | BLEED | CHARGE_ON | DISCHARGE_ON | VM_PULLDOWN | HEARTBEAT | PRELOAD | OUT_ON


def is_foreign() -> bool:
    """Whether the Pico is on another board than the one that this firmware was built for."""
    return any(map(pico.is_pulled_up, board.FOREIGN_PINS))


def make_safe() -> None:
    """Takes every control pin from whatever drove it, and turns it off. Call it before touching any register."""
    machine = sys.implementation._machine
    if not machine.endswith("RP2040"):  # on an RP2350, the same addresses are other registers
        raise RuntimeError("chargebench needs an RP2040, and this is a " + machine)
    if STAGE_ON:
        Pin(board.PIN_STAGE_ON, Pin.OUT, value=0)
    for number in range(29):
        if (ALL ^ OPEN_DRAINS | _SHORT_OK) >> number & 1:
            Pin(number, Pin.OUT, value=0)
    for number in board.OPEN_DRAIN_PINS:  # on another board, a pin that floated could switch something on
        pull = (Pin.PULL_DOWN,) if is_foreign() else ()
        Pin(number, Pin.IN, *pull).value(0)
    latch.stop_watchdog()
