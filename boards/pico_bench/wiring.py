"""Which drivers serve the firmware on the Pico bench board. It goes on the board as the module `wiring`.

The viper functions run inside the tick's interrupt, so they must not allocate.
"""

import board
from machine import Pin

from chargefw import signals as s
from chargefw.drivers import ad7606, ads1115, i2c_device, ina226, mcp4822, registers, short_path
from chargefw.drivers.scaling import Scaling, scaled
from chargefw.drivers.thermistor import Thermistor
from chargefw.portable import micropython, ptr32

CHANNELS = ad7606.CHANNELS  # the fast ADC fills this many signals, from index 0 in signals.py
DAC_TOP = mcp4822.FULL_SCALE
# How far parts within tolerance can differ from the monitor IC, as (offset in volts or amperes, gain error).
# They are for BAT's ADC channel, the current's ADC channel, and the stage's current limit.
BAT_ERROR, CURRENT_ERROR, LIMIT_ERROR = (0.018, 0.0045), (0.003, 0.015), (0.0048, 0.04)
_ADC_BUS, _DAC_BUS = registers.SPI[board.ADC_SPI], registers.SPI[board.DAC_SPI]
_CURRENT_LIMIT = mcp4822.command(mcp4822.CHANNEL_A, board.DAC_GAIN)
_VOLTAGE_LIMIT = mcp4822.command(mcp4822.CHANNEL_B, board.DAC_GAIN)


@micropython.viper
def start_sample(sio: ptr32) -> None:
    ad7606.convert(sio, 1 << board.PIN_ADC_CONVERT)


@micropython.viper
def read_sample(sio: ptr32, scaling: ptr32, signals: ptr32, started: int) -> None:
    """Fills in the sampled signals. `started` is the microsecond timer at start_sample()."""
    levels = sio[registers.GPIO_IN]
    signals[s.CE] = levels >> board.PIN_CE & 1
    signals[s.CUT] = (levels >> board.PIN_SHORT_OK & 1) ^ 1
    spi = ptr32(_ADC_BUS)
    ad7606.request(sio, spi, 1 << board.PIN_ADC_CONVERT, started)
    for channel in range(CHANNELS):
        code = ad7606.next_code(spi)
        signals[channel] = scaled(scaling, channel, code)


@micropython.viper
def send_current_limit(code: int) -> None:
    mcp4822.send(_DAC_BUS, 1 << board.PIN_DAC_CS, _CURRENT_LIMIT | code)


@micropython.viper
def send_voltage_limit(code: int) -> None:
    mcp4822.send(_DAC_BUS, 1 << board.PIN_DAC_CS, _VOLTAGE_LIMIT | code)


@micropython.viper
def close_short_path(count: int) -> None:
    short_path.close(count)


class Parts:
    """The board's drivers. Every board's Parts has the same attributes, with None for a part that it lacks."""

    def __init__(self) -> None:
        # Each SPI bus carries data one way, but MicroPython insists on both MOSI and MISO. So a control output is
        # lent as the unused pin, and Hardware makes it an output again afterwards.
        ad7606.open_bus(board.ADC_SPI, board.ADC_SPI_HZ, board.PIN_ADC_SCK, board.PIN_ADC_DOUT, board.PIN_CHRG_WEAK)
        ad7606.reset(board.PIN_ADC_CONVERT, board.PIN_ADC_RESET)
        self.adc = Scaling(board.ADC_SCALE, board.ADC_ZERO_V, board.ADC_FULL_SCALE_V / ad7606.FULL_SCALE)
        Pin(board.PIN_CE, Pin.IN, Pin.PULL_UP)

        self.current_dac, self.voltage_dac = mcp4822.outputs(_DAC_BUS, board.PIN_DAC_CS, board.DAC_GAIN)
        self.prog_dac, level_dac = mcp4822.outputs(_DAC_BUS, board.PIN_AUX_CS, board.AUX_GAIN)
        mcp4822.open_bus(board.DAC_SPI, board.DAC_SPI_HZ, board.PIN_DAC_SCK, board.PIN_DAC_SDI, board.PIN_VM_PULLDOWN)
        self.short_path = short_path.ShortPath(level_dac, board.PIN_SHORT, board.PIN_SHORT_OK)

        bus = i2c_device.open_bus(board.I2C_BUS, board.I2C_HZ, board.PIN_SDA, board.PIN_SCL)
        self.monitor = ina226.INA226(bus, board.MONITOR_ADDRESS)
        self.slow_adc = ads1115.ADS1115(bus, board.SLOW_ADC_ADDRESS)
        self.cell_adc = ads1115.ADS1115(bus, board.CELL_ADC_ADDRESS, board.CELL_ADC_FULL_SCALE_V, board.CELL_ADC_MUX)
        self.cell_thermometer, self.pass_thermometer = Thermistor(board.PIN_CELL_NTC), Thermistor(board.PIN_PASS_NTC)
        self.bat_output = None
