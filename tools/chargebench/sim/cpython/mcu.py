"""The RP2040 as the firmware sees it under CPython: its registers, and MicroPython's `machine`, `rp2` and `time`."""

import errno
import functools
import traceback
from collections import deque
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TextIO

from chargebench.sim import pwm
from chargebench.sim.boards.base import PUSHED, Board, Spi
from chargebench.sim.cpython import pio
from chargefw.drivers import registers

SAMPLE_US = 1  # the outside sees a tick this long after it begins, so that a change at that instant has taken effect
_TICKS_MASK = (1 << 30) - 1
_SCRATCH = registers.SCRATCH
_ADC, _ADC_START, _ADC_READY, _FIRST_ADC_PIN = 0x4004C000, 0x004, 0x100, 26
_HEAP, _HEAP_BYTES = 0x20000000, 245_696  # a Pico's. Under CPython, all of it is always free
_PWM_FUNCTION = 4
_WATCHDOG_CLEAR = registers.WATCHDOG + 0x3000


class _Window:
    """Registers, by word."""

    def __init__(self, read: Callable[[int], int], write: Callable[[int, int], None]) -> None:
        self.read, self.write = read, write

    def __getitem__(self, word: int) -> int:
        return self.read(word)

    def __setitem__(self, word: int, value: int) -> None:
        self.write(word, value)


def _spi_window(device: Spi) -> _Window:
    write, read = device
    status, has_data = registers.SPI_STATUS, registers.SPI_HAS_DATA
    return _Window(lambda word: has_data if word == status else read(), lambda word, value: write(value))


def _print_exception(error: BaseException, stream: TextIO) -> None:
    """In MicroPython's form, and with files named as they are on the board."""
    for frame in traceback.extract_tb(error.__traceback__):
        _, package, rest = Path(frame.filename).as_posix().rpartition("chargefw/")
        print(f'  File "{package}{rest}", line {frame.lineno}, in {frame.name}', file=stream)
    print(f"{type(error).__name__}: {error}", file=stream)


class Mcu:
    """Code takes no time. `epoch_us` is added to every clock that the firmware reads."""

    name = "Raspberry Pi Pico with RP2040"

    def __init__(self, world: Board, sleep: Callable[[int], None], epoch_us: int = 0) -> None:
        self.world, self._sleep, self.epoch_us = world, sleep, epoch_us
        self.us = 0
        self.scratch = 0
        self._chrg_drain = world.open_drains & world.mask("CHRG")
        self.received: deque[int] = deque()
        self.sent = bytearray()
        self.host_reads = True
        self._windows: dict[int, Any] = {
            registers.SIO: _Window(self._read_sio, self._write_sio),
            registers.TIMER: _Window(self._read_timer, lambda word, value: None),
            **{address: _spi_window(world.spi.get(bus, Spi())) for bus, address in enumerate(registers.SPI)},
            _ADC: _Window(lambda word: self._code if word else _ADC_READY, self._write_adc),
            _SCRATCH: _Window(lambda word: self.scratch, lambda word, value: setattr(self, "scratch", value)),
            _SCRATCH + 4: [0],
            registers.PIO_FIFO: _Window(lambda word: 0, lambda word, value: self.pio.put(value)),
        }
        self._pwm = pwm.Pwm(world, lambda: self.us + SAMPLE_US, lambda number: number in self._pwm_pins)
        for offset in range(0, pwm.SLICES * pwm.SLICE_BYTES, 4):
            self._windows[pwm.BASE + offset] = _Window(lambda word: 0, functools.partial(self._write_pwm, offset))
        self.reset()

    def reset(self) -> None:
        self._out = self._driven = self._pio_pin = self.spin_us = self._code = 0
        self.callback: Callable[[Any], Any] | None = None
        self.watchdog_us: int | None = None  # when it bites
        self.pio = pio.StateMachine(self._claim)
        self._pwm_pins: set[int] = set()
        self._pwm.registers.clear()
        self.received.clear()
        self.world.release_pins(self.world.us)

    def ptr32(self, target: Any) -> Any:
        return self._windows[target] if target.__class__ is int else target

    def _addressof(self, words: Any) -> int:
        address = _HEAP + len(self._windows)
        self._windows[address] = words
        return address

    def update_pins(self, us: float | None = None) -> None:
        pins = (self._out ^ self.world.open_drains) & self._driven | self.world.idle_pins & ~self._driven
        if self._out & self._driven & self._chrg_drain:
            pins |= PUSHED
        pins = pins | self._pio_pin if self.pio.output else pins & ~self._pio_pin
        if pins != self.world.pins:
            self.world.set_pins(self.us + SAMPLE_US + self.spin_us if us is None else us, pins)

    def _claim(self, number: int) -> None:
        self._pio_pin = 1 << number
        self.update_pins()

    def _read_sio(self, word: int) -> int:
        return self._out if word == 4 else self._driven if word == registers.GPIO_ENABLED else self.world.levels()

    def _write_pwm(self, offset: int, _word: int, value: int) -> None:
        self._pwm.write(offset, value)

    def _write_sio(self, word: int, value: int) -> None:
        if word == registers.GPIO_TOGGLE_ENABLED:
            self._driven ^= value
        else:
            self._out = self._out | value if word == 5 else self._out & ~value if word == 6 else self._out ^ value
        self.update_pins()

    def _write_adc(self, _word: int, control: int) -> None:
        if control & _ADC_START:
            self._code = self.world.analog(_FIRST_ADC_PIN + (control >> 12 & 7), self.us + SAMPLE_US)

    def _read_timer(self, _word: int) -> int:
        """Each read within a tick finds it later, so that waits on it end."""
        now, self.spin_us = self.us + self.epoch_us + self.spin_us, self.spin_us + 6
        return now & 0xFFFFFFFF

    def drive(self, number: int, level: bool | None) -> None:
        bit = 1 << number
        self._pio_pin &= ~bit
        self._pwm_pins.discard(number)
        if level is None:
            self.world.release_pins(self.us + SAMPLE_US + self.spin_us, bit)
        elif not level:
            self.world.ground_pin(bit)
        self._driven = self._driven & ~bit if level is None else self._driven | bit
        self._out = self._out | bit if level else self._out & ~bit
        self.update_pins()

    def modules(self) -> dict[str, Any]:
        ready = {1: lambda: bool(self.received), 4: lambda: self.host_reads}

        class Poll:
            def register(self, _stream: Any, event: int) -> None:
                self._ready = ready[event]

            def ipoll(self, _timeout: int) -> tuple[int, ...]:
                return (1,) if self._ready() else ()

        def read_into(buffer: bytearray) -> None:
            buffer[0] = self.received.popleft()

        def ticks_diff(after: int, before: int) -> int:
            return (after - before + (1 << 29) & _TICKS_MASK) - (1 << 29)

        return {
            "uctypes": SimpleNamespace(addressof=self._addressof),
            "machine": self._machine(),
            "rp2": SimpleNamespace(
                asm_pio=pio.asm_pio, PIO=SimpleNamespace(OUT_LOW=2), StateMachine=lambda _: self.pio
            ),
            "micropython": SimpleNamespace(kbd_intr=lambda _character: None),
            "gc": SimpleNamespace(collect=lambda: None, mem_free=lambda: _HEAP_BYTES, threshold=lambda _bytes: None),
            "select": SimpleNamespace(poll=Poll, POLLIN=1, POLLOUT=4),
            "sys": SimpleNamespace(
                implementation=SimpleNamespace(_machine=self.name),
                print_exception=_print_exception,
                stdin=SimpleNamespace(buffer=SimpleNamespace(readinto=read_into)),
                stdout=SimpleNamespace(buffer=SimpleNamespace(write=self.sent.extend)),
            ),
            "time": SimpleNamespace(
                ticks_us=lambda: self.us + self.epoch_us & _TICKS_MASK,
                ticks_ms=lambda: (self.us + self.epoch_us) // 1000 & _TICKS_MASK,
                ticks_diff=ticks_diff,
                sleep_us=self._sleep,
                sleep_ms=lambda milliseconds: self._sleep(1000 * milliseconds),
            ),
        }

    def _machine(self) -> SimpleNamespace:
        mcu, world = self, self.world

        class Pin:
            IN, OUT, ALT, PULL_UP, PULL_DOWN = 0, 1, 3, 1, 2

            def __init__(
                self, number: int, mode: int | None = None, _pull: int = 0, value: int = 0, alt: int = 0
            ) -> None:
                self.number = number
                if mode is not None:
                    mcu.drive(number, bool(value) if mode == Pin.OUT else None)
                if alt == _PWM_FUNCTION:
                    mcu._pwm_pins.add(number)

            def value(self, level: int | None = None) -> int:
                if level is not None:
                    mcu._write_sio(registers.GPIO_SET if level else registers.GPIO_CLEAR, 1 << self.number)
                return world.all_levels(mcu.us) >> self.number & 1

        class I2C:
            def __init__(self, _bus: int, scl: Pin, **_settings: Any) -> None:
                self._wired = 1 << scl.number == world.mask("SCL")

            def readfrom_mem_into(self, address: int, register: int, buffer: bytearray) -> None:
                if not (self._wired and world.i2c_answers(address)):
                    raise OSError(errno.EIO, "no answer")
                buffer[:] = world.i2c_read(mcu.us, address, register).to_bytes(2, "big")

            def writeto_mem(self, address: int, register: int, data: bytes) -> None:
                if not (self._wired and world.i2c_answers(address)):
                    raise OSError(errno.EIO, "no answer")
                world.i2c_write(mcu.us, address, register, int.from_bytes(data, "big"))

        class WDT:
            def __init__(self, timeout: int) -> None:
                mcu.watchdog_us, self._timeout_us = 0, 1000 * timeout
                self.feed()

            def feed(self) -> None:
                if mcu.watchdog_us is not None:
                    mcu.watchdog_us = mcu.us + self._timeout_us

        def write_word(address: int, value: int) -> None:
            if address == _WATCHDOG_CLEAR:
                self.watchdog_us = None
            else:
                self._windows[address][0] = value

        return SimpleNamespace(
            Pin=Pin,
            I2C=I2C,
            WDT=WDT,
            SPI=lambda *_bus, **_settings: None,
            ADC=lambda pin: SimpleNamespace(read_u16=lambda: world.analog(pin.number, mcu.us) * 65535 // 4095),
            Timer=lambda _id: SimpleNamespace(
                init=lambda callback, **_settings: setattr(self, "callback", callback),
                deinit=lambda: setattr(self, "callback", None),
            ),
            mem32=_Window(lambda address: self.scratch if address == _SCRATCH else 0, write_word),
            disable_irq=lambda: 0,
            enable_irq=lambda _state: None,
            unique_id=lambda: bytes(8),
        )
