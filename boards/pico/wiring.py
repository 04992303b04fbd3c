"""Which drivers serve the firmware on a bare Pico. It goes on the board as the module `wiring`.

The viper functions run inside the tick's interrupt, so they must not allocate.
"""

import board
from machine import Pin

from chargefw import signals as s
from chargefw.chips.figures import Refused
from chargefw.drivers import registers
from chargefw.drivers.pwm_dac import PwmDac
from chargefw.drivers.scaling import Scaling
from chargefw.portable import micropython, ptr32

CHANNELS = DAC_TOP = 0  # it measures no voltage, and has no stage to set


@micropython.viper
def start_sample(sio: ptr32) -> None:
    pass


@micropython.viper
def read_sample(sio: ptr32, scaling: ptr32, signals: ptr32, started: int) -> None:
    """Reads CE. The analog signals are 0, unless a virtual cell or an injected waveform then fills them in."""
    for signal in range(s.CELL_CURRENT + 1):
        signals[signal] = 0
    signals[s.CE] = sio[registers.GPIO_IN] >> board.PIN_CE & 1


@micropython.viper
def send_current_limit(code: int) -> None:
    pass


@micropython.viper
def send_voltage_limit(code: int) -> None:
    pass


@micropython.viper
def close_short_path(count: int) -> None:
    pass


class _NoDac:
    """Stands for the DACs of a stage, which every stop sets to zero."""

    volts_per_code = 0.0

    def set(self, code: int) -> None:
        pass


class _NoMeter:
    """Stands for the meters of a stage. A command that needs one is refused."""

    def __getattr__(self, name: str) -> None:
        raise Refused("this needs a board with a power stage, and " + board.NAME + " has none")


class Parts:
    """The board's drivers, with None for each part that it lacks."""

    def __init__(self) -> None:
        Pin(board.PIN_CE, Pin.IN, Pin.PULL_UP)
        self.bat_output = PwmDac(board.PIN_BAT_OUT, board.RAIL_V)
        self.adc = Scaling((), (), 0)
        self.current_dac = self.voltage_dac = _NoDac()
        self.monitor = self.slow_adc = self.cell_adc = _NoMeter()
        self.prog_dac = self.short_path = self.cell_thermometer = self.pass_thermometer = None
