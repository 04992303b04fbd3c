"""A bare Pico or Pico W on a breadboard, as the firmware sees it. It plays a virtual cell at signal level.

This file is copied to the board, so it holds plain constants and imports nothing. No pin takes more than 3.3 V.
"""

NAME = "pico"
FEATURES = (
    "status terminals",
    "a weak pull-down on CHRG",
    "a high level on CHRG",
    "inputs for a product",
    "a scaled BAT output",
)
PIN_STAGE_ON = PIN_HEARTBEAT = PIN_BLEED = PIN_RUN_MARK = PIN_PRELOAD = PIN_OUT_ON = None
PIN_THREE_CELLS = PIN_CHARGE_ON = PIN_DISCHARGE_ON = PIN_VM_PULLDOWN = PIN_SHORT_OK = None

# GPIO numbers, all along one side of the Pico.
PIN_CHRG_WEAK = 16  # joined to CHRG by WEAK_OHM
PIN_CHRG = PIN_CHRG_HIGH = 17
PIN_STDBY = 18
PIN_VCC_PRESENT = 19  # high while the charger has a supply
PIN_BAT_OUT = 20  # PWM, which the filter below turns into BAT times the product's divider
INPUT_PINS = (21, 22, 26, 27)  # IN1 to IN4, with the pads' pull-downs
PIN_CE = 28  # input, with the pad's pull-up
OPEN_DRAIN_PINS = (PIN_CHRG_WEAK, PIN_CHRG, PIN_STDBY)  # pulled low or released. Only CHRG is ever driven high
FOREIGN_PINS = (1, 3)  # left open here. Each other board pulls one of them up, as its SCL

# The five passive parts.
WEAK_OHM = 150_000.0  # about 20 µA at 3.3 V
FILTER_OHM = 10_000.0  # the filter is two such RC sections in a row
FILTER_FARAD = 68e-9

RAIL_V = 3.3  # the PWM's high level. `calibrate` measures it
