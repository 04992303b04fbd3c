"""Joins the emulated RP2040's pins and buses to the simulated board."""

import math
from functools import partial

from rp2040py.gpio_pin import GPIOPinState

from chargebench.sim.boards.base import OUTPUTS, PUSHED, STATUS_OUTPUTS, Board, Spi
from chargebench.sim.pwm import Pwm
from chargebench.sim.rp2040.emulator import Emulator

_PLAIN_OUTPUTS = (*OUTPUTS, *STATUS_OUTPUTS, "VCC_PRESENT", "RUN_MARK")
_FAST_OUTPUTS = ("HEARTBEAT", "ADC_CONVERT", "DAC_CS", "AUX_CS")
_FIRST_ADC_PIN = 26
_PWM_FUNCTION = 4


def _numbers(mask: int) -> list[int]:
    return [number for number in range(mask.bit_length()) if mask >> number & 1]


class Wiring:
    def __init__(self, emulator: Emulator, world: Board) -> None:
        self._emulator, self._world, self._gpio = emulator, world, emulator.mcu.gpio
        self._clock, self._plain, self._levels = emulator.clock, world.mask(*_PLAIN_OUTPUTS) & ~PUSHED, 0
        for number in _numbers(self._plain | world.mask(*_FAST_OUTPUTS)):
            self._gpio[number].add_listener(partial(self._on_pin, 1 << number))
        for bus in range(2):
            emulator.replace_spi(bus, partial(self._exchange, world.spi.get(bus, Spi())))
        if world.mask("SCL"):
            self._wire_i2c()
        self._pwm = Pwm(world, lambda: emulator.us, lambda number: self._gpio[number].function_select == _PWM_FUNCTION)
        emulator.replace_pwm(self._pwm.write, self._pwm.registers)
        self._wire_adc()
        self._alarm = self._clock.create_alarm(self._on_alarm)
        self._inputs = self._clock.create_alarm(self.update_inputs)
        world.on_change = lambda: self._inputs.schedule(1)
        emulator.on_reset = self._on_reset
        self._on_reset()

    def _on_pin(self, bit: int, state: GPIOPinState, _before: GPIOPinState) -> None:
        world, us = self._world, self._clock.nanos / 1000
        if bit & world.open_drains:
            pushed = PUSHED if bit == world.mask("CHRG") else 0
            on = {GPIOPinState.LOW: bit, GPIOPinState.HIGH: pushed}.get(state, 0)
            world.set_pins(us, world.pins & ~(bit | pushed) | on)
        elif state == GPIOPinState.HIGH:
            world.set_pins(us, world.pins | bit)
        elif state == GPIOPinState.LOW:
            world.set_pins(us, world.pins & ~bit)
            world.ground_pin(bit)
        else:
            world.release_pins(us, bit)
        if bit & self._plain:
            self._inputs.schedule(1)  # rp2040py does not read an output back

    def _on_reset(self) -> None:
        self._pwm.registers.clear()
        self._world.release_pins(self._emulator.us)
        self._levels = ~self._world.all_levels(self._emulator.us)
        self.update_inputs()

    def _exchange(self, device: Spi, word: int) -> int:
        device.write(word)
        return device.read()

    def _on_alarm(self) -> None:
        self._world.sync(self._emulator.us + 0.002)
        self.update_inputs()

    def update_inputs(self) -> None:
        """Sets the input pins, and an alarm for the next change that no tick would notice in time."""
        world, now = self._world, self._emulator.us
        levels = world.all_levels(now)
        for number in _numbers((levels ^ self._levels) & (1 << 29) - 1):
            self._emulator.set_input(number, bool(levels >> number & 1))
        self._levels = levels
        due = min(world.next_change_us, world.beat_us + world.board.HEARTBEAT_HOLD_US if world.beating else math.inf)
        self._alarm.schedule(max(1.0, (min(due, now + 10_000) - now) * 1000))

    def _wire_adc(self) -> None:
        adc = self._emulator.mcu.adc
        convert = adc.on_adc_read

        def on_read(channel: int) -> None:
            pin = _FIRST_ADC_PIN + channel
            code = self._world.analog(pin, self._emulator.us)
            loaded = channel < 4 and self._gpio[pin].pulldown_enabled  # it is about as strong as a divider
            adc.channel_values[channel] = code // 2 if loaded else code
            convert(channel)

        adc.on_adc_read = on_read

    def _wire_i2c(self) -> None:
        i2c, world = self._emulator.mcu.i2c[self._world.board.I2C_BUS], self._world
        self._address = self._register = 0
        self._written: list[int] = []
        self._reply: list[int] = []

        def on_connect(address: int, _mode: object) -> None:
            self._address, self._written, self._reply = address, [], []
            if "i2c_stuck" not in world.faults:  # a stuck bus never finishes, and the driver must time out
                i2c.complete_connect(world.i2c_answers(address))

        def on_write(byte: int) -> None:
            self._written.append(byte)
            self._register = self._written[0]
            if len(self._written) == 3:
                world.i2c_write(self._emulator.us, self._address, self._register, self._written[1] << 8 | byte)
            i2c.complete_write(True)

        def on_read(_acknowledge: bool) -> None:
            if not self._reply:
                self._reply = list(world.i2c_read(self._emulator.us, self._address, self._register).to_bytes(2, "big"))
            i2c.complete_read(self._reply.pop(0))

        i2c.on_connect, i2c.on_write_byte, i2c.on_read_byte = on_connect, on_write, on_read
