"""Which drivers serve the firmware on the Pico lite board. It goes on the board as the module `wiring`.

The viper functions run inside the tick's interrupt, so they must not allocate.
"""

import board
from machine import Pin

from chargefw import signals as s
from chargefw.drivers import ads1115, i2c_device, ina226, mcp4822, registers, rp2040_adc
from chargefw.drivers.scaling import Scaling, scaled
from chargefw.portable import micropython, ptr32

CHANNELS = 3  # the fast ADC fills this many signals, from index 0 in signals.py
DAC_TOP = mcp4822.FULL_SCALE
# How far parts within tolerance can differ from the monitor IC, as (offset in volts or amperes, gain error).
# They are for BAT's ADC channel, the current's ADC channel, and the stage's current limit.
BAT_ERROR, CURRENT_ERROR, LIMIT_ERROR = (0.042, 0.006), (0.024, 0.07), (0.016, 0.065)
_DAC_BUS = registers.SPI[board.DAC_SPI]
_CURRENT_LIMIT = mcp4822.command(mcp4822.CHANNEL_A, board.DAC_GAIN)
_VOLTAGE_LIMIT = mcp4822.command(mcp4822.CHANNEL_B, board.DAC_GAIN)


@micropython.viper
def start_sample(sio: ptr32) -> None:
    rp2040_adc.start(ptr32(rp2040_adc.BASE), board.PIN_ADC_BAT)


@micropython.viper
def _take(adc: ptr32, scaling: ptr32, signals: ptr32, channel: int, pin: int, next_pin: int) -> None:
    """Reads one channel, as two conversions. The first must already have been started.

    It starts the first conversion of `next_pin`, unless that is 0, so the ADC works while this one is scaled.
    """
    pair = rp2040_adc.result(adc)
    rp2040_adc.start(adc, pin)
    code = rp2040_adc.result(adc)
    if next_pin:
        rp2040_adc.start(adc, next_pin)
    code = rp2040_adc.smooth(scaling, channel, pair + code)
    signals[channel] = scaled(scaling, channel, code)


@micropython.viper
def read_sample(sio: ptr32, scaling: ptr32, signals: ptr32, started: int) -> None:
    """Fills in the sampled signals. This board has no sense leads, so SENSE is a copy of BAT."""
    adc = ptr32(rp2040_adc.BASE)
    _take(adc, scaling, signals, s.BAT, board.PIN_ADC_BAT, board.PIN_ADC_CURRENT)
    _take(adc, scaling, signals, s.CURRENT, board.PIN_ADC_CURRENT, board.PIN_ADC_VCC)
    _take(adc, scaling, signals, s.VCC, board.PIN_ADC_VCC, 0)
    signals[s.SENSE] = signals[s.BAT]
    signals[s.VM] = signals[s.CELL_CURRENT] = 0  # not measured here. Clear what an injected waveform left
    signals[s.CE] = sio[registers.GPIO_IN] >> board.PIN_CE & 1


@micropython.viper
def send_current_limit(code: int) -> None:
    mcp4822.send(_DAC_BUS, 1 << board.PIN_DAC_CS, _CURRENT_LIMIT | code)


@micropython.viper
def send_voltage_limit(code: int) -> None:
    mcp4822.send(_DAC_BUS, 1 << board.PIN_DAC_CS, _VOLTAGE_LIMIT | code)


@micropython.viper
def close_short_path(count: int) -> None:
    pass


class Parts:
    """The board's drivers, with None for each part that it lacks. The slow ADC reads the cell's thermistor."""

    def __init__(self) -> None:
        rp2040_adc.open_inputs(board.PIN_ADC_BAT, board.PIN_ADC_CURRENT, board.PIN_ADC_VCC)
        self.adc = Scaling(board.ADC_SCALE, board.ADC_ZERO_V, board.ADC_FULL_SCALE_V / rp2040_adc.FULL_SCALE)
        for number in (board.PIN_CE, board.PIN_NOT_ALERT):
            Pin(number, Pin.IN, Pin.PULL_UP)

        self.current_dac, self.voltage_dac = mcp4822.outputs(_DAC_BUS, board.PIN_DAC_CS, board.DAC_GAIN)
        mcp4822.open_bus(board.DAC_SPI, board.DAC_SPI_HZ, board.PIN_DAC_SCK, board.PIN_DAC_SDI, board.PIN_DAC_UNUSED)

        bus = i2c_device.open_bus(board.I2C_BUS, board.I2C_HZ, board.PIN_SDA, board.PIN_SCL)
        self.monitor = ina226.INA226(bus, board.MONITOR_ADDRESS)
        self.slow_adc = ads1115.ADS1115(bus, board.SLOW_ADC_ADDRESS)
        self.prog_dac = self.short_path = self.cell_adc = self.cell_thermometer = self.pass_thermometer = None
        self.bat_output = None
