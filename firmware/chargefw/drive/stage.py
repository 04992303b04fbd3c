"""The power stage's control pins, and the two DACs that set its current limit and its voltage limit.

Op-amps hold the stage within those limits. A pin can go high only while it is in the ALLOWED mask.
"""

from array import array

import wiring
from machine import disable_irq, enable_irq

from chargefw.drive import outputs
from chargefw.drivers import registers
from chargefw.portable import micropython, ptr32

# The indices of Stage.words, which the tick uses too.
ALLOWED = 0  # the mask of the pins that may be high
CODE = 1  # the current DAC's present code
_GAIN = 2  # codes per microampere, times 2**22
_OFFSET = 3  # the code for no current, times 2**16
_HELD = 4  # the mask of the pins that stay high whatever the chips ask: with any, the chips do not drive the stage
_CHARGER_PINS = outputs.STAGE_ON | outputs.STATUS


@micropython.viper
def set_pins(words: ptr32, which: int, high: int) -> None:
    """Sets the `which` pins to their bits in `high`, as far as ALLOWED permits, in one write.

    An open drain's bit in `high` makes it an output at the low level. PUSH makes CHRG an output at the high level.
    """
    sio = ptr32(registers.SIO)
    if outputs.OPEN_DRAINS:
        allowed = high & words[ALLOWED] & which
        pushed = outputs.CHRG if allowed & outputs.PUSH else 0
        driven = allowed & outputs.OPEN_DRAINS | pushed
        plain = which & (outputs.ALL ^ outputs.OPEN_DRAINS ^ outputs.PUSH)
        # The levels go first, and a released pin keeps its level, so that no line shows a wrong one in between.
        sio[registers.GPIO_TOGGLE] = (sio[registers.GPIO_OUT] ^ (allowed & plain | pushed)) & (plain | driven)
        sio[registers.GPIO_TOGGLE_ENABLED] = (sio[registers.GPIO_ENABLED] ^ driven) & which & outputs.OPEN_DRAINS
    else:
        sio[registers.GPIO_TOGGLE] = (sio[registers.GPIO_OUT] ^ (high | words[_HELD]) & words[ALLOWED]) & which


@micropython.viper
def _current_code(words: ptr32, microamperes: int) -> int:
    code = ((microamperes >> 6) * words[_GAIN] + words[_OFFSET]) >> 16
    return wiring.DAC_TOP if code > wiring.DAC_TOP else 0 if code < 0 else code


@micropython.viper
def drive(words: ptr32, lamps: int, microamperes: int) -> None:
    """Sets the charger's lamps and current limit; at zero the stage is disconnected."""
    code = 0
    if microamperes and words[ALLOWED] & outputs.STAGE_ON:
        lamps |= outputs.STAGE_ON
        code = _current_code(words, microamperes)
    if code != words[CODE] and not words[_HELD]:
        words[CODE] = code
        wiring.send_current_limit(code)
    set_pins(words, _CHARGER_PINS, lamps)


class Stage:
    def __init__(self, parts: wiring.Parts) -> None:
        self._current_dac, self._voltage_dac = parts.current_dac, parts.voltage_dac
        self.volts_per_code = parts.current_dac.volts_per_code
        self.words = array("i", (0, 0, 0, 0, 0))
        self.off()

    @property
    def on(self) -> bool:
        return self.words[CODE] != 0

    @property
    def current_code(self) -> int:
        return self.words[CODE]

    @micropython.native  # as bytecode, a Ctrl-C could raise in the middle, and leave interrupts off
    def set_pins(self, which: int, high: int) -> None:
        """Sets the `which` pins to their bits in `high`, as far as allow() permits.

        That reads the pins and then toggles them. A pin that a tick cleared in between would be set again.
        """
        state = disable_irq()
        set_pins(self.words, which, high)
        enable_irq(state)

    def drive(self, lamps: int, microamperes: int) -> None:
        """For a run in which no chip has the tick do this."""
        drive(self.words, lamps, microamperes)

    def allow(self, pins: int) -> None:
        self.words[ALLOWED] = pins

    def hold(self, pins: int) -> None:
        """Takes the stage from the chips, until off(). These pins are high whenever they are set, and allowed."""
        self.words[_HELD] = pins

    def map_current(self, codes_per_ampere: float, code_at_zero: float) -> None:
        """Sets how drive() turns a current into a code. 4.194304 is 2**22 divided by a million."""
        self.words[_GAIN], self.words[_OFFSET] = round(codes_per_ampere * 4.194304), round((code_at_zero + 0.5) * 65536)

    def set_current_code(self, code: int) -> None:
        """For measuring the DAC while the tick is not driving it."""
        self.words[CODE] = code
        self._current_dac.set(code)

    def set_current_limit(self, amperes: float) -> None:
        """Likewise, by the line that map_current() was given."""
        self.set_current_code(_current_code(self.words, round(amperes * 1e6)))

    def set_voltage_code(self, code: int) -> None:
        self.voltage_code = max(0, min(wiring.DAC_TOP, code))
        self._voltage_dac.set(code)

    def off(self) -> None:
        self.words[ALLOWED] = self.words[_HELD] = 0
        set_pins(self.words, outputs.ALL, 0)
        self.set_current_code(0)
        self.set_voltage_code(0)
