"""The Pico bench board as the firmware sees it: pins, scaling and ratings.

This file is copied to the board, so it holds plain constants and imports nothing.
Voltages are against the GND terminal: the charger's ground and the pack's minus.
"""

NAME = "pico_bench"
FEATURES = (
    "a power stage",
    "a three-cell range",
    "protector switches",
    "a PROG terminal",
    "status terminals",
    "a weak pull-down on CHRG",
    "sense leads",
    "a thermistor on the pass device",
    "an over-voltage cut",
    "a fast converter of its own",
)

# GPIO numbers. Every control output is active high, so the pads' reset pull-downs leave everything off.
PIN_SDA = 0
PIN_SCL = 1
PIN_ADC_SCK = 2
PIN_CHRG_WEAK = 3  # 20 µA pull-down on the CHRG terminal
PIN_ADC_DOUT = 4
PIN_ADC_CONVERT = 5  # CONVST A, CONVST B and CS together: rising converts, falling frames the read
PIN_ADC_RESET = 6
PIN_RUN_MARK = 7  # charges a capacitor that outlasts a brown-out; read back at boot
PIN_VM_PULLDOWN = 8  # joins VM to the cell's minus through VM_PULLDOWN_OHM, while the heartbeat runs
PIN_DAC_CS = 9  # active low, pulled up
PIN_DAC_SCK = 10
PIN_DAC_SDI = 11
PIN_AUX_CS = 12  # active low, pulled up
PIN_HEARTBEAT = 13  # toggles every tick of a run; without it the disconnect and both protector switches open
PIN_STAGE_ON = 14  # closes the series disconnect and releases the loops
PIN_THREE_CELLS = 15  # selects the voltage loop's divider and the over-voltage cut's level, and the taps for V7 and V8
PIN_BLEED = 16  # BLEED_OHM from BAT to GND, while the heartbeat runs
PIN_CHRG = 17  # pulls the CHRG terminal low
PIN_STDBY = 18  # pulls the STDBY terminal low
PIN_CHRG_HIGH = None
PIN_CHARGE_ON = 19
PIN_DISCHARGE_ON = 20
PIN_SHORT_OK = 21  # driven by PIO; the discharge switch needs it high too
PIN_SHORT = 22  # input: high while the discharge current is over the auxiliary DAC's level
PIN_REGULATOR_PWM = 23  # inside the Pico: high keeps its 3.3 V regulator, which feeds the DACs, out of burst mode
PIN_CELL_NTC = 26
PIN_PASS_NTC = 27
PIN_CE = 28  # input: high while the CE terminal is high or open
FOREIGN_PINS = (PIN_CHRG_WEAK,)  # detects the wrong board: only pico_lite pulls it up, as its SCL
PIN_VCC_PRESENT = PIN_BAT_OUT = PIN_PRELOAD = PIN_OUT_ON = None
INPUT_PINS: tuple[int, ...] = ()
OPEN_DRAIN_PINS: tuple[int, ...] = ()

# AD7606 on SPI0, ±5 V range, no oversampling. Volts or amperes at the terminal per volt at the converter.
ADC_SPI = 0
ADC_SPI_HZ = 12_500_000
ADC_FULL_SCALE_V = 5.0
ADC_SCALE = (
    4.0,  # V1: BAT
    0.4,  # V2: the stage's current
    4.0,  # V3: VCC
    4.0,  # V4: SENSE+
    4.0,  # V5: SENSE-
    -25.0,  # V6: the protector's current, positive into the cell
    1.0,  # V7: PROG
    1.0,  # V8: the drive behind PROG_SERIES_OHM
)
TAP_SCALE = 4  # volts at TAP1 and TAP2 per volt at V7 and V8, which read them while PIN_THREE_CELLS is high
ADC_ZERO_V = (0.0, 0.0, 0.0, 0.0, 0.0, 1.25, 0.0, 0.0)  # at the converter, with nothing at the terminal

# Two MCP4822 on SPI1. The main one sets the current limit (A) and the voltage limit (B).
DAC_SPI = 1
DAC_SPI_HZ = 12_500_000
DAC_GAIN = 1
LIMIT_A_PER_V = 0.6
LIMIT_ZERO_V = 0.05  # the DAC's output at zero current: a pedestal above its offset
LIMIT_V_PER_V = (2.5, 7.5)  # one cell, three cells
# The auxiliary one drives PROG (A) and sets the short-circuit comparator (B), which watches V6's voltage.
AUX_GAIN = 2
AUX_SWING_V = 3.2
PROG_SERIES_OHM = 1000.0

# I2C0: the INA226 reads BAT and the stage's shunt; the ADS1115 reads the taps and the main DAC's outputs.
I2C_BUS = 0
I2C_HZ = 400_000
MONITOR_ADDRESS = 0x40
SHUNT_OHM = 0.05
MONITOR_BUS_SCALE = 1.0  # volts at BAT per volt at VBUS
SLOW_ADC_ADDRESS = 0x48
SLOW_ADC_FULL_SCALE_V = 4.096
SLOW_ADC_SCALE = (
    4.0,  # AIN0: TAP1
    4.0,  # AIN1: TAP2
    1.0,  # AIN2: the current limit's DAC
    1.0,  # AIN3: the voltage limit's DAC
)

# A second ADS1115 reads each cell of three in one differential conversion, behind matched dividers.
# AIN0 is SENSE-, AIN1 TAP1, AIN2 SENSE+ and AIN3 TAP2. Each tuple is for the bottom, the middle and the top cell.
CELL_ADC_ADDRESS = 0x49
CELL_ADC_FULL_SCALE_V = 2.048
CELL_ADC_INPUTS = ((0, 1), (1, 3), (2, 3))  # positive, negative
CELL_ADC_MUX = (0, 2, 3)  # the converter's codes for those pairs
CELL_ADC_SCALE = (-4.0, -4.0, 4.0)

# Thermistors to ground under a pull-up to the RP2040 converter's reference.
NTC_OHM = 10_000.0
NTC_BETA_K = 3435.0
NTC_PULLUP_OHM = 10_000.0

# The power path.
PATH_OHM = 0.65  # VCC to BAT with the pass device fully on: the chips' own pass resistance
PATH_DROP_V = 0.0
SETTLE_US = 2500  # from PIN_STAGE_ON to within 2 % of a current limit of 10 mA or more
HEARTBEAT_HOLD_US = 10_000
OVERVOLTAGE_CUT_V = (4.65, 13.9)  # one cell, three cells
BAT_FARAD = 44e-6
BAT_LEAK_OHM = 330_000.0  # everything from BAT to GND while the board is powered
REVERSE_LEAK_OHM = 22_000.0  # behind a diode, from GND to BAT: empties BAT_FARAD after a reversed cell
BLEED_OHM = 470.0
PRELOAD_OHM = PRELOAD_DROP_V = 0.0  # it has no pre-load
SWITCHES_OHM = 0.0165  # the protector's two switches and shunt
VM_PULLDOWN_OHM = 4700.0
SHORT_PATH_US = 3  # the amplifier, comparator and gate around the PIO's count
RUN_MARK_HOLD_S = 3.0

# Ratings.
VCC_MAX_V = 15.0
CURRENT_MAX_A = (1.05, 0.55)  # one cell, three cells
PLAY_MAX_A, PLAY_LIMIT_A = 1.0, 1.05  # what a virtual cell gives a product; and the limit that leaves room for it
PASS_MAX_C = 90.0
PASS_C_PER_W = 10.0  # at the thermistor, with the heat sink
PASS_LAG_S = 60.0
