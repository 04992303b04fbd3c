"""The Pico lite board as the firmware sees it: pins, scaling and ratings.

This file is copied to the board, so it holds plain constants and imports nothing.
Voltages are against the GND terminal: the charger's ground and the cell's minus.
"""

NAME = "pico_lite"
FEATURES = ("a power stage", "status terminals", "a high level on CHRG", "inputs for a product", "a switched supply")
PIN_CHRG_WEAK = PIN_THREE_CELLS = PIN_CHARGE_ON = PIN_DISCHARGE_ON = PIN_VM_PULLDOWN = PIN_SHORT_OK = None

# GPIO numbers. Every control output is active high, so the pads' reset pull-downs leave everything off.
# Each board's SCL has a pull-up that the other board lacks on that pin, by which the wrong firmware knows to stop.
# pico_bench's switching pins (13, 14, 15, 19, 20, 21) also switch no power here without this board's heartbeat.
PIN_SDA = 2
PIN_SCL = 3
PIN_NOT_ALERT = 4  # input, with the pad's pull-up: while the INA226 holds it low, the heartbeat does not count
PIN_PRELOAD = 5  # a load on BAT, while the stage is on
PIN_STAGE_ON = 6  # closes the disconnect and releases the loops, at the heartbeat's next rising edge
PIN_HEARTBEAT = 7  # toggles every tick of a run; without it the disconnect opens
PIN_RUN_MARK = 8  # charges a capacitor that outlasts a brown-out; read back at boot
PIN_DAC_CS = 9  # active low
PIN_DAC_SCK = 10
PIN_DAC_SDI = 11
PIN_DAC_UNUSED = 12  # unconnected: for the MISO that MicroPython insists on
PIN_BLEED = 16  # BLEED_OHM from BAT to GND
PIN_CHRG = 17  # lights the red lamp, and pulls the CHRG terminal low
PIN_STDBY = 18  # lights the green lamp, and pulls the STDBY terminal low
PIN_OUT_ON = 19  # joins VCC to OUT, while the heartbeat runs
PIN_CHRG_HIGH = 21  # drives the CHRG terminal high, through a resistor and a diode
PIN_CE = 22  # input, with the pad's pull-up: high while the CE terminal is high or open
PIN_ADC_BAT = 26
PIN_ADC_CURRENT = 27
PIN_ADC_VCC = 28
PIN_REGULATOR_PWM = 23  # inside the Pico: high keeps its regulator out of its noisy low-power mode
FOREIGN_PINS = (1,)  # detects the wrong board: only pico_bench pulls it up, as its SCL
PIN_VCC_PRESENT = PIN_BAT_OUT = None
INPUT_PINS = (13, 14, 15, 20)  # IN1 to IN4, behind dividers
OPEN_DRAIN_PINS: tuple[int, ...] = ()

# The RP2040's converter, on an LM4040. Volts or amperes at the terminal per volt at the converter.
ADC_FULL_SCALE_V = 3.0
ADC_SCALE = (
    2.147,  # ADC0: BAT, from -0.44 to 6 V
    0.5395,  # ADC1: the stage's current, which is never negative
    4.0,  # ADC2: VCC
)
ADC_ZERO_V = (0.2055, 0.4541, 0.0)  # at the converter, with nothing at the terminal

# One MCP4822 on SPI1 sets the current limit (A) and the voltage limit (B).
DAC_SPI = 1
DAC_SPI_HZ = 12_500_000
DAC_GAIN = 1
LIMIT_A_PER_V = 0.5395  # the loop holds ADC1's voltage at the DAC's
LIMIT_ZERO_V = 0.4541
LIMIT_V_PER_V = (2.5,)  # one cell

# I2C1: the INA226 reads BAT and a shunt of its own; the ADS1115 reads the rest.
I2C_BUS = 1
I2C_HZ = 400_000
MONITOR_ADDRESS = 0x40
SHUNT_OHM = 0.1
MONITOR_BUS_SCALE = 1.00265  # volts at BAT per volt at VBUS
SLOW_ADC_ADDRESS = 0x48
SLOW_ADC_FULL_SCALE_V = 4.096
SLOW_ADC_SCALE = (
    1.0,  # AIN0: the cell's thermistor
    1.0,  # AIN1: ADC1's voltage, which is LIMIT_ZERO_V with the stage off
    1.0,  # AIN2: the current limit's DAC
    1.0,  # AIN3: the voltage limit's DAC
)

# The cell's thermistor, to ground under a pull-up to ADC_FULL_SCALE_V.
NTC_OHM = 10_000.0
NTC_BETA_K = 3435.0
NTC_PULLUP_OHM = 10_000.0

# The power path. With the pass device fully on, VCC - BAT is PATH_DROP_V plus the current times PATH_OHM.
PATH_OHM = 0.55
PATH_DROP_V = 0.3  # the diode that keeps the cell from feeding VCC
SETTLE_US = 2500  # from PIN_STAGE_ON to within 2 % of a current limit of CURRENT_MIN_A or more
HEARTBEAT_HOLD_US = 7000
BAT_FARAD = 94e-6  # nominal: ceramics, which can lose half of it at 4.2 V
BAT_LEAK_OHM = 95_000.0  # everything from BAT to GND while the board is powered
BAT_REST_V = 0.2  # where that leaves BAT with no cell. A voltage limit of 4.2 V lifts it to 1 V, through 150 kΩ
REVERSE_LEAK_OHM = 390.0  # behind diodes, from GND to BAT
BLEED_OHM = 470.0
PRELOAD_OHM, PRELOAD_DROP_V = 83.0, 0.7  # with its MOSFETs and its diode
RUN_MARK_HOLD_S = 3.0

# Ratings.
VCC_MAX_V = 7.5
CURRENT_MIN_A = 0.02  # the least limit that the stage holds
CURRENT_MAX_A = (0.7,)  # one cell
PLAY_MAX_A, PLAY_LIMIT_A = 0.7, 0.82  # what a virtual cell gives a product; and the limit that leaves room for it
PASS_MAX_W = 2.5  # of (VCC - BAT) times the current. It keeps the heat sink under 85 °C; the part stands any load
