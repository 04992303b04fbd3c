"""Turns a fast converter's codes into microvolts and microamperes at the terminals."""

from array import array

from chargefw.portable import micropython, ptr32

_GAIN, _SHIFT, _OFFSET = 0, 8, 16  # each for up to eight channels
SMOOTHED, FRACTION, _SIZE = 24, 7, 28  # for a noisy converter: four channels' codes, with this many bits more


@micropython.viper
def scaled(words: ptr32, channel: int, code: int) -> int:
    """`code` is within ±32768."""
    return (code * words[_GAIN + channel] >> words[_SHIFT + channel]) + words[_OFFSET + channel]


class Scaling:
    """For each channel: the volts or amperes at its terminal per volt at the converter, and the volts there at zero."""

    def __init__(self, scales: tuple[float, ...], zeros: tuple[float, ...], volts_per_code: float) -> None:
        self._scales, self._zeros, self._volts_per_code = scales, zeros, volts_per_code
        self.words = array("i", bytes(4 * _SIZE))
        self._factors, self._offsets, self.trims = ([0] * len(scales) for _ in range(3))
        for channel in range(len(scales)):
            self.calibrate(channel, 1.0, 0.0)

    def calibrate(self, channel: int, gain: float, offset: float) -> None:
        """Has a channel read `gain` times its nominal value plus `offset`, with no trim."""
        scale = self._scales[channel] * gain * 1e6
        per_code = scale * self._volts_per_code
        shift = 0
        while abs(per_code) * (2 << shift) < 16384:  # as fine as keeps the product under 2**30
            shift += 1
        self._factors[channel], self.words[_SHIFT + channel] = round(per_code * (1 << shift)), shift
        self._offsets[channel] = round(offset * 1e6 - scale * self._zeros[channel])
        self.trim(channel, 0)

    def trim(self, channel: int, micro: int, gain: float = 0.0) -> None:
        """Adds this to a channel's readings, and this fraction to its gain, in place of the last trim."""
        self.trims[channel] = micro
        self.words[_GAIN + channel] = round(self._factors[channel] * (1 + gain))
        self.words[_OFFSET + channel] = round(self._offsets[channel] * (1 + gain)) + micro
