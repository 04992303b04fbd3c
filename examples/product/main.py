"""A small battery product, in MicroPython for a Pico: a charge icon, a gauge, a low-battery shutdown and a console.

Copy it to the product's Pico with `mpremote cp main.py : + reset`. Join the two GNDs, and wire the pins below to the
bench's terminals. On a board with a power stage, BAT also feeds VSYS, and the console needs a lead that gives no power.
The console takes `status`, `charge off` and `charge on`.
"""

import select
import sys
import time

from machine import ADC, Pin

bat = ADC(26)  # BAT, through the divider
chrg = Pin(2, Pin.IN, Pin.PULL_UP)  # CHRG and STDBY, which the charger pulls low
stdby = Pin(3, Pin.IN, Pin.PULL_UP)
usb = Pin(4, Pin.IN, Pin.PULL_DOWN)  # VCC on pico, OUT through a divider on pico_lite, or PROG on pico_bench
charge_enable = Pin(5, Pin.OUT, value=1)  # CE
power = Pin(6, Pin.OUT, value=1)  # switches the rest of the product on. The bench watches it on IN1
lamp = Pin(7, Pin.OUT, value=0)  # lit while charging: IN2

DIVIDER = 0.5
CURVE = (3.30, 3.40, 3.47, 3.55, 3.61, 3.67, 3.78, 3.87, 3.95, 4.06, 4.18)  # the cell's volts at 0, 10, ... 100 %
LOW_V, LOW_MS = 3.3, 500  # it shuts down after this long under this voltage, so a radio's burst does no harm
WAKE_V = 3.6  # well over LOW_V, because a cell springs back once its load is off
DARK_MS = 2500  # longer than the dark half of the charger's slowest blink


class Stopwatch:
    """Tells whether something has been true for a while, without a break."""

    def __init__(self, ms: int) -> None:
        self.ms, self.since = ms, time.ticks_ms()
        self.lasted = False

    def has_lasted(self, is_true: bool) -> bool:
        if not is_true:
            self.since = time.ticks_ms()
        self.lasted = is_true and (self.lasted or time.ticks_diff(time.ticks_ms(), self.since) > self.ms)
        return self.lasted


def read_volts() -> float:
    return sum(bat.read_u16() for _ in range(16)) / 16 / 65535 * 3.3 / DIVIDER


def percent(volts: float) -> int:
    for step in range(10):
        low, high = CURVE[step], CURVE[step + 1]
        if volts < high:
            return max(0, round(10 * (step + (volts - low) / (high - low))))
    return 100


class Product:
    def __init__(self) -> None:
        self.icon, self.typed = "battery", ""
        self.dark, self.low = Stopwatch(DARK_MS), Stopwatch(LOW_MS)
        self.keyboard = select.poll()
        self.keyboard.register(sys.stdin, select.POLLIN)

    def choose_icon(self) -> str:
        """With no cell the charger holds STDBY low and blinks CHRG, so half the time it looks like a full cell."""
        chrg_low, stdby_low = not chrg.value(), not stdby.value()
        is_full = self.dark.has_lasted(stdby_low and not chrg_low)
        if not usb.value():
            return "battery"
        if chrg_low:
            return "no battery" if stdby_low else "charging"
        if stdby_low:
            return "full" if is_full else self.icon
        return "not charging"

    def show_icon(self) -> None:
        icon = self.choose_icon()
        if icon != self.icon:
            self.icon = icon
            lamp.value(icon == "charging")
            print("icon:", icon)

    def guard_the_cell(self) -> None:
        volts = read_volts()
        is_flat = self.low.has_lasted(volts < LOW_V and not usb.value())
        if power.value() and is_flat:
            print("low battery")
            power.off()
        elif not power.value() and (usb.value() or volts > WAKE_V):
            print("awake")
            power.on()

    def obey(self, command: str) -> None:
        if command == "status":
            volts = read_volts()
            print(f"status: {self.icon}, {percent(volts)} %, {volts:.2f} V, {'on' if power.value() else 'asleep'}")
        elif command in ("charge on", "charge off"):
            charge_enable.value(command == "charge on")
        elif command:
            print("try status, charge off or charge on")

    def read_console(self) -> None:
        while self.keyboard.poll(0):
            self.typed += sys.stdin.read(1)
            if self.typed.endswith("\n") or len(self.typed) > 80:
                self.obey(self.typed.strip())
                self.typed = ""


print("boot")
product = Product()
while True:
    product.show_icon()
    product.guard_the_cell()
    product.read_console()
    time.sleep_ms(50)
