"""Turns the fast ADC's codes into microvolts and microamperes at the terminals."""

from array import array

from chargefw.portable import micropython, ptr32

# The indices of Scaling.words. Each of these three has a word for each of up to eight channels.
_GAIN, _SHIFT, _OFFSET = 0, 8, 16
# At SMOOTHED, rp2040_adc.py keeps its filter's state for up to four channels: codes with FRACTION extra bits.
SMOOTHED, FRACTION, _SIZE = 24, 7, 28
_NEAR_CODES = 4  # its noise spreads a wide code's effect so far
_WIDE_CODE = 9 * 8  # nine codes wide (erratum RP2040-E11), in the eighths of a code that rp2040_adc.py gives


@micropython.viper
def scaled(words: ptr32, channel: int, code: int) -> int:
    """A channel's code in microvolts or microamperes. `code` must be within ±32768."""
    return (code * words[_GAIN + channel] >> words[_SHIFT + channel]) + words[_OFFSET + channel]


class Scaling:
    """Each channel's gain and offset, in fixed point for the tick.

    `scales` gives the volts or amperes at each terminal per volt at the ADC. `zeros` gives the volts at the ADC when
    the terminal is at zero.
    """

    def __init__(self, scales: tuple[float, ...], zeros: tuple[float, ...], volts_per_code: float) -> None:
        self._scales, self._zeros, self._volts_per_code = scales, zeros, volts_per_code
        self.words = array("i", bytes(4 * _SIZE))
        self._factors, self._offsets, self.trims = ([0] * len(scales) for _ in range(3))
        for channel in range(len(scales)):
            self.calibrate(channel, 1.0, 0.0)

    def calibrate(self, channel: int, gain: float, offset: float) -> None:
        """Makes a channel read `gain` times its nominal value plus `offset`, and drops its trim."""
        scale = self._scales[channel] * gain * 1e6
        per_code = scale * self._volts_per_code
        shift = 0
        while abs(per_code) * (2 << shift) < 16384:  # the most precision that keeps code × gain under 2**30
            shift += 1
        self._factors[channel], self.words[_SHIFT + channel] = round(per_code * (1 << shift)), shift
        self._offsets[channel] = round(offset * 1e6 - scale * self._zeros[channel])
        self.trim(channel, 0)

    def dead_band(self, channel: int) -> float:
        """How far a channel's signal could move just now unseen, in volts or amperes.

        The RP2040's own ADC has a wide code in the middle of each 1024. Any other ADC leaves SMOOTHED at 0.
        """
        is_near = abs((self.words[SMOOTHED + channel] >> FRACTION) % 1024 - 512) <= _NEAR_CODES
        return is_near * _WIDE_CODE * abs(self._scales[channel]) * self._volts_per_code

    def trim(self, channel: int, micro: int, gain: float = 0.0) -> None:
        """Replaces a channel's trim: `micro` µV or µA is added to its readings, and the fraction `gain` to its gain."""
        self.trims[channel] = micro
        self.words[_GAIN + channel] = round(self._factors[channel] * (1 + gain))
        self.words[_OFFSET + channel] = round(self._offsets[channel] * (1 + gain)) + micro
