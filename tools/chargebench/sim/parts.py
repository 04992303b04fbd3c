"""The board's ICs at register level, each with errors drawn from the board's tolerances."""

import functools
import math
import random
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from chargebench.files import resources

_Number = TypeVar("_Number", int, float)
_NOISE_LENGTH = 8191
_BOARD, _LIMITS = resources.board(), resources.tolerances()


def _clamp(value: _Number, low: _Number, high: _Number) -> _Number:
    """Several times as fast as max() of min(), and every conversion needs it."""
    return low if value < low else high if value > high else value


class Draw:
    """Draws one board's errors, evenly within `spread` times each limit."""

    def __init__(self, seed: int, spread: float) -> None:
        self.random, self._spread = random.Random(seed), spread

    def __call__(self, limit: float) -> float:
        return self.random.uniform(-1, 1) * limit * self._spread


@functools.cache
def _unit_noise() -> list[float]:
    source = random.Random(0)
    return [source.gauss(0, 1) for _ in range(_NOISE_LENGTH + 8)]


class AD7606:
    """Eight channels sampled together. `stuck` holds a channel's code."""

    CONVERSION_US = 4.2

    def __init__(self, draw: Draw, board: Any = _BOARD, limits: Any = _LIMITS) -> None:
        per_volt = 32768 / board.ADC_FULL_SCALE_V
        self._gains = [
            (1 + draw(g)) * per_volt / scale for g, scale in zip(limits.ADC_GAIN, board.ADC_SCALE, strict=True)
        ]
        self._zeros = [(z + draw(o)) * per_volt for z, o in zip(board.ADC_ZERO_V, limits.ADC_OFFSET_V, strict=True)]
        self._sound = (self._gains, self._zeros)
        self._noise = [limits.ADC_NOISE_LSB * value for value in _unit_noise()]
        self._at = draw.random.randrange(_NOISE_LENGTH)
        self.stuck: dict[int, int] = {}
        self.codes = [0] * 8
        self._converted_us = 0.0
        self._words: list[int] = []

    def miswire(self, gains: Sequence[float], zeros: Sequence[float]) -> None:
        """Multiplies each channel's gain and zero, as drawn, by these."""
        self._gains = [sound * factor for sound, factor in zip(self._sound[0], gains, strict=True)]
        self._zeros = [sound * factor for sound, factor in zip(self._sound[1], zeros, strict=True)]

    def convert(self, values: Sequence[float], now_us: float) -> None:
        self._at = at = (self._at + 8) % _NOISE_LENGTH
        terms = zip(values, self._gains, self._zeros, self._noise[at : at + 8], strict=True)
        self.codes = [round(value * gain + zero + noise) for value, gain, zero, noise in terms]
        if max(self.codes) > 32767 or min(self.codes) < -32768:
            self.codes = [_clamp(code, -32768, 32767) for code in self.codes]
        for channel, code in self.stuck.items():
            self.codes[channel] = code
        self._converted_us = now_us

    def select(self, now_us: float) -> None:
        """Frames a read. One that begins before the conversion has ended gets nothing."""
        self._words = self.codes[::-1] if now_us - self._converted_us >= self.CONVERSION_US else []

    def shift(self) -> int:
        return self._words.pop() & 0xFFFF if self._words else 0


class MCP4822:
    """Both outputs are off at power-on. `stuck` holds a channel's code."""

    def __init__(self, draw: Draw, limits: Any = _LIMITS) -> None:
        self._errors = [(draw(limits.DAC_GAIN), draw(limits.DAC_OFFSET_V), draw(limits.DAC_INL_LSB)) for _ in range(2)]
        self._outputs = [0.0, 0.0]
        self.stuck: dict[int, int] = {}

    def write(self, word: int) -> None:
        self._outputs[word >> 15] = self._convert(word >> 15, word)

    def volts(self, channel: int) -> float:
        return self._convert(channel, 0x3000 | self.stuck[channel]) if channel in self.stuck else self._outputs[channel]

    def _convert(self, channel: int, word: int) -> float:
        if not word & 0x1000:
            return 0.0
        (gain, offset, bow), code = self._errors[channel], word & 0xFFF
        ideal = (code + bow * math.sin(math.pi * code / 4096)) * 0.0005 * (1 if word & 0x2000 else 2)
        return min(3.26, max(0.0, ideal * (1 + gain) + offset))


class INA226:
    """Averages over each conversion period, as configured. `alert` follows the bus over-voltage function."""

    _CONVERSIONS_US = (140, 204, 332, 588, 1100, 2116, 4156, 8244)
    _AVERAGES = (1, 4, 16, 64, 128, 256, 512, 1024)

    def __init__(self, draw: Draw, limits: Any = _LIMITS) -> None:
        self._bus = (1 + draw(limits.MONITOR_BUS_GAIN), draw(limits.MONITOR_BUS_OFFSET_V))
        self._shunt = (1 + draw(limits.MONITOR_SHUNT_GAIN), draw(limits.MONITOR_SHUNT_OFFSET_V))
        self.power_on()

    def power_on(self) -> None:
        self.registers = {1: 0, 2: 0, 6: 0, 7: 0, 0xFE: 0x5449, 0xFF: 0x2260}
        self.write(0, 0x4127)
        self.alert = False

    def write(self, register: int, value: int) -> None:
        if register in (0, 6, 7):
            self.registers[register] = value
        if register == 0:
            one = self._CONVERSIONS_US[value >> 6 & 7] + self._CONVERSIONS_US[value >> 3 & 7]
            self._period_us = one * self._AVERAGES[value >> 9 & 7]
            self._us = self._bus_sum = self._shunt_sum = 0.0

    def read(self, register: int) -> int:
        return self.registers.get(register, 0)

    def integrate(self, micros: float, bus_v: float, shunt_v: float) -> None:
        if micros >= self._period_us:
            self._us = self._bus_sum = self._shunt_sum = 0.0
        self._us += micros
        self._bus_sum += bus_v * micros
        self._shunt_sum += shunt_v * micros
        if self._us >= self._period_us:
            bus = (self._bus_sum / self._us * self._bus[0] + self._bus[1]) / 1.25e-3
            shunt = (self._shunt_sum / self._us * self._shunt[0] + self._shunt[1]) / 2.5e-6
            self.registers[1] = _clamp(round(shunt), -32768, 32767) & 0xFFFF
            self.registers[2] = _clamp(round(bus), 0, 32767)
            self.alert = bool(self.registers[6] & 0x2000) and self.registers[2] > self.registers[7]
            self._us = self._bus_sum = self._shunt_sum = 0.0


class ADS1115:
    """Single-shot conversions, of the inputs' mean. `errors` are the limits of its gain and its offset."""

    _RANGES_V = (6.144, 4.096, 2.048, 1.024, 0.512, 0.256, 0.256, 0.256)
    _RATES = (8, 16, 32, 64, 128, 250, 475, 860)
    _PAIRS = ((0, 1), (0, 3), (1, 3), (2, 3))

    def __init__(
        self, draw: Draw, errors: Sequence[float] = (_LIMITS.SLOW_ADC_GAIN, _LIMITS.SLOW_ADC_OFFSET_V)
    ) -> None:
        self._gain, self._offset = 1 + draw(errors[0]), draw(errors[1])
        self._config, self._result, self._volts = 0x8583, 0, 0.0
        self.left_us = 0.0  # of the conversion
        self.slowness = 1.0  # a conversion takes this many times as long as the datasheet's
        self._ready_us: float | None = None

    def write(self, register: int, value: int, inputs: Sequence[float], now_us: float) -> None:
        if register == 1:
            self._config = value
            self._volts = self._last = self._input(inputs)
            self.left_us = self._length_us = 25 + 1e6 / self._RATES[value >> 5 & 7] * self.slowness
            self._ready_us = now_us + self.left_us if value & 0x8000 else None

    def _input(self, inputs: Sequence[float]) -> float:
        choice = self._config >> 12 & 3
        plus, minus = self._PAIRS[choice]
        return inputs[choice] if self._config & 0x4000 else inputs[plus] - inputs[minus]

    def integrate(self, micros: float, inputs: Callable[[], Sequence[float]]) -> None:
        """Takes in a step of the circuit. One that outlasts the conversion finds the inputs as they were."""
        if micros < self.left_us:
            last, self._last = self._last, self._input(inputs())
            self._volts += (self._last - last) * self.left_us / self._length_us
        self.left_us -= micros

    def read(self, register: int, now_us: float) -> int:
        if self._ready_us is not None and now_us >= self._ready_us:
            code = (self._volts * self._gain + self._offset) * 32768 / self._RANGES_V[self._config >> 9 & 7]
            self._result, self._ready_us = _clamp(round(code), -32768, 32767) & 0xFFFF, None
        return self._result if register == 0 else self._config & 0x7FFF | (self._ready_us is None) << 15


class McuAdc:
    """The RP2040's converter: offset, noise, and four wide codes, which make its error a sawtooth (erratum E11).

    It also knows the board's thermistors.
    """

    _WIDE_CODES = (512, 1536, 2560, 3584)

    def __init__(self, draw: Draw, board: Any = _BOARD, limits: Any = _LIMITS) -> None:
        self._board, self._random, self._noise = board, draw.random, limits.MCU_ADC_NOISE_LSB
        self._offset, self._ntc = draw(limits.MCU_ADC_OFFSET_LSB), 1 + draw(limits.NTC_OHM)
        self._extra = limits.MCU_ADC_JUMP_LSB - 1
        self._span = 4096 + 4 * self._extra  # in the steps of the other codes

    def ohms(self, celsius: float) -> float:
        kelvin = max(celsius, -200.0) + 273.15
        return self._board.NTC_OHM * self._ntc * math.exp(self._board.NTC_BETA_K * (1 / kelvin - 1 / 298.15))

    def share(self, ohms: float) -> float:
        """Of the reference, across a thermistor."""
        return 1.0 if ohms == math.inf else ohms / (ohms + self._board.NTC_PULLUP_OHM)

    def _code(self, steps: float) -> float:
        for wide in self._WIDE_CODES:
            if steps < wide:
                break
            steps = wide if steps - self._extra < wide else steps - self._extra
        return _clamp(steps, 0, 4095)

    def convert(self, share: float) -> int:
        return round(self._code(share * self._span + self._offset + self._random.gauss(0, self._noise)))

    def mean(self, share: float) -> float:
        """Of many conversions: the noise rounds the corners off (Gauss-Hermite, three points)."""
        steps, reach = share * self._span + self._offset, math.sqrt(3) * self._noise
        return (self._code(steps - reach) + 4 * self._code(steps) + self._code(steps + reach)) / 6
