"""ADS1115: a 16-bit ADC with four inputs (Texas Instruments SBAS444, "Register Map")."""

import time

from machine import I2C

from chargefw.drivers.i2c_device import I2CDevice

_CONVERSION = 0x00
_CONFIG = 0x01

_START = _READY = 0x8000  # written, this bit starts a conversion. It reads 0 until that has ended
_SINGLE_ENDED = (4, 5, 6, 7)  # the multiplexer's codes, which go in bits 12 to 14
_RANGES = {4.096: 0x0200, 2.048: 0x0400}
_SINGLE_SHOT = 0x0100
_RATE_475 = 0x00C0
_NO_COMPARATOR = 0x0003

NOMINAL_US = 2130  # a conversion at 475 samples a second, after waking
_CONVERSION_US = 2500  # the longest that the datasheet allows, with the ADC's clock 10 % slow
_POLL_US, _MOST_POLLS = 500, 16  # after that, for the copies that are slower still


class ADS1115(I2CDevice):
    """`inputs` gives each channel's multiplexer code, which chooses a single-ended input or a differential pair."""

    def __init__(
        self, bus: I2C, address: int, full_scale_v: float = 4.096, inputs: tuple[int, ...] = _SINGLE_ENDED
    ) -> None:
        super().__init__(bus, address)
        self._full_scale_v, self._inputs = full_scale_v, inputs

    def start(self, channel: int) -> None:
        mode = _START | _RANGES[self._full_scale_v] | _SINGLE_SHOT | _RATE_475 | _NO_COMPARATOR
        self.write(_CONFIG, mode | self._inputs[channel] << 12)

    def wait(self) -> None:
        """Returns once no conversion is under way. Raises OSError if one does not end."""
        time.sleep_us(_CONVERSION_US)
        for _ in range(_MOST_POLLS):
            if self.read(_CONFIG) & _READY:
                return
            time.sleep_us(_POLL_US)
        raise OSError("the ADS1115 does not finish a conversion")

    def volts(self) -> float:
        """The result of the last start(). It does not wait: call wait() first, or let 10 ms pass."""
        return self.read_signed(_CONVERSION) * self._full_scale_v / 32768
