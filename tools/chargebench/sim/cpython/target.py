"""Runs the firmware's tick and main loop in turn, skipping the ticks in which nothing could happen."""

import functools
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from chargebench import boards
from chargebench.build.loader import Firmware, sources
from chargebench.client import Bench
from chargebench.files import resources
from chargebench.sim.base_target import News, Target
from chargebench.sim.cpython.flash import Flash, PowerCut
from chargebench.sim.cpython.mcu import SAMPLE_US, Mcu
from chargebench.sim.cpython.pace import LONGEST_US, TICK_US, Pace
from chargebench.sim.cpython.powered_pace import PoweredPace
from chargebench.sim.cpython.virtual_pace import VirtualPace
from chargebench.sim.cpython.watch import Watch
from chargebench.sim.scenario import Scenario
from chargebench.sim.world import AMBIENT_COMMAND
from chargefw import signals
from chargefw.drivers import scaling
from chargefw.engine import capture
from chargefw.engine.comparators import TIME_MASK

_CTRL_C, _CTRL_D = 3, 4
_BOOT_S = 0.1
_CYCLE_US = 50_000  # the main loop's
_ASIDE_US = 210  # what a sample between the ticks costs the main loop (emulated)
_SAMPLED_SHARE = 0.004  # of the run so far: a longer step would leave holes of over 2 % in the thinned record
_TOTALS = [  # each running total, and the signal that it sums
    (place, getattr(signals, name.removesuffix("_TOTAL")))
    for name, place in vars(signals).items()
    if name.endswith("_TOTAL")
]


def _calm(line: bytes) -> bool:
    """Whether it is a query, or only passes on a step's ambient, of which the watch has been told."""
    return line.endswith(b"?") or b"? " in line or (line.startswith(AMBIENT_COMMAND.encode()) and b";" not in line)


def _already_whole(*_arguments: Any) -> None:
    """In place of the tick's slow, careful copy of the signals. Here no tick can interrupt the quick one."""


class CPythonTarget(Target):
    """`app` is the running firmware's App, or None at the REPL. With `every_tick`, none is skipped."""

    name = "cpython"

    def __init__(
        self,
        scenario: Scenario,
        package: Path = resources.FIRMWARE_PACKAGE,
        every_tick: bool = False,
        epoch_us: int = 0,
        firmware: str | None = None,
    ) -> None:
        super().__init__(scenario, firmware)
        self.flash = Flash()
        self.mcu = Mcu(self.world, self._sleep, epoch_us)
        self.output = self.mcu.sent
        self._package, self._every_tick = package, every_tick
        self._pace, self._watch = Pace(self.world), Watch(self.world)
        self._virtual_pace = PoweredPace(self.world) if boards.has(self.firmware_name, boards.STAGE) else VirtualPace()
        self._look_us = 0  # a time that is not to be stepped over
        self.world.on_apply = self._notice
        self._keys: list[int] = []  # typed while the firmware was busy, or not running
        self._faults: list[str] = []
        self._comparator_stale = True
        self.world.on_change = lambda: setattr(self, "_comparator_stale", True)
        self._boot()

    @property
    def us(self) -> int:
        return self.mcu.us

    def news(self, bench: Bench) -> News:
        """The same as the serial port would say, at a fraction of the cost."""
        if not (self.app and self.app.instrument.run):
            return News(0.0, False, 0, self.world.bench["ambient"])
        instrument, tick = self.app.instrument, self.app.hardware.tick
        seconds, micros = tick.clock()
        return News(seconds + micros / 1e6, instrument.running, tick.events.total, instrument.run.die_temperatures()[0])

    def advance_to_news(self, until_us: float) -> None:
        def standing() -> object:
            return self.app and (self.app.instrument.running, self.app.hardware.tick.events.total)

        before = standing()
        while self.us < until_us and standing() == before:
            self.step(until_us)

    def _boot(self) -> None:
        self._hung = False
        modules = self.mcu.modules() | {"os": self.flash}
        self.firmware = Firmware(sources(self.firmware_name, self._package), modules, self.flash.open, self.mcu.ptr32)
        self._tick_words = self.firmware["engine.tick"]
        self._tick_words._copy_signals = _already_whole
        self._pace.checks = self.firmware["safety.hazards"].CHECKS
        self.app: Any = None
        self.firmware["drive.outputs"].make_safe()
        self.app = self.firmware["app"].App()
        tick = self.app.hardware.tick
        tick.sample_aside = functools.partial(self._take_time, tick.sample_aside)
        self._sleep(2 * TICK_US)

    def _take_time(self, sample_aside: Callable[[], None]) -> None:
        sample_aside()
        self._sleep(_ASIDE_US)

    def _restart(self, off_s: float, keep_scratch: bool) -> None:
        self.app = None
        self.mcu.reset()
        if not keep_scratch:
            self.mcu.scratch = 0
            self.world.power_on()
        self._pass(self.us + math.ceil((off_s + _BOOT_S) * 1e6 / TICK_US) * TICK_US)
        self._boot()

    def power_cycle(self, off_s: float) -> None:
        self._restart(off_s, keep_scratch=False)

    def inject(self, fault: str) -> None:
        if fault == "tick_stall":
            self.mcu.callback = None
        else:
            self._faults.append(fault)

    def _cause(self, fault: str) -> None:
        if fault in ("tick_error", "tick_memory") and self.app and self.app.instrument.running:
            for group in range(2):
                self.app.hardware.tick.words[self._tick_words.MACHINES + group] = 0
            self.app.hardware.tick.poke(0)
        elif fault == "main_hang":
            self._hung = True
        elif fault in ("ctrl_c", "soft_reset"):
            self._keys += [_CTRL_C] if fault == "ctrl_c" else [_CTRL_C, _CTRL_D]
        elif fault in ("watchdog_reset", "brownout"):
            self._restart(0.05 if fault == "brownout" else 0, keep_scratch=fault == "watchdog_reset")

    def _notice(self, key: str, value: Any) -> None:
        """After a familiar change, one tick finds the new slopes, and one cycle of the main loop sees its effect."""
        if self._watch.is_news(key, value):
            self.world.disturbances += 1
            self._pace.stir(self.us)
        else:
            seen = math.ceil((self.world.us - SAMPLE_US) / TICK_US) * TICK_US  # the first tick to sample it
            self._look_us = seen + _CYCLE_US
            self._pace.leap()

    def _receive(self, data: bytes) -> None:
        self._keys.extend(data)

    def serve_input(self) -> None:
        while self._faults:
            self._cause(self._faults.pop(0))
        keys, self._keys = self._keys, []
        for key in keys:
            if key == _CTRL_C and self.app:
                self._turn()
                self.app.close()
                self.app = None
                self.output += b"KeyboardInterrupt: \r\n>>> "
            elif self.app:
                self.mcu.received.append(key)
            elif key == _CTRL_D:
                self.output += b"\r\nMPY: soft reboot\r\n"
                self._boot()
            elif key in b"\r\n\x02\x03":
                self.output += b"\r\n>>> "
            else:
                self.output.append(key)
        if keys and not all(_calm(line) for line in bytes(keys).splitlines()):
            self._pace.stir(self.us)
            self._virtual_pace.stir()
            self._watch.forget()
        self._turn()

    def _turn(self) -> None:
        """Runs the main loop until it would sleep."""
        try:
            while self.app and not self._hung and self.app.poll():
                pass
        except PowerCut:
            self.power_cycle(10)

    def step(self, until_us: float) -> None:
        if self._keys or self._faults:
            self.serve_input()
        if self.us >= until_us:  # a command, or a restart, took that long
            return
        us, change = self.us, self.world.next_change_us - SAMPLE_US
        to = min((us // TICK_US + math.ceil(self._longest() / TICK_US)) * TICK_US, until_us)
        if change <= to:
            to = (math.ceil(change / TICK_US) - 1) * TICK_US  # a last look at things as they were
        if self._look_us > us:
            to = min(to, self._look_us)
        next_tick = (us // TICK_US + 1) * TICK_US
        to = max(int(to) // TICK_US * TICK_US, next_tick) if until_us >= next_tick else math.ceil(until_us)
        skipping = to > next_tick and self.mcu.callback
        if skipping:
            self._skip(to)
        self._pass(to)
        if skipping:
            self._count_skipped((to - next_tick) // TICK_US)
        if self.mcu.watchdog_us is not None and self.mcu.watchdog_us <= to:
            self._restart(0, keep_scratch=True)
        self.serve_input() if self._keys or self._faults else self._turn()

    def _longest(self) -> float:
        if not (self.app and self.app.instrument.running):
            return 10 * TICK_US if self.world.beating else LONGEST_US
        tick, words = self.app.hardware.tick, self._tick_words
        if tick.words[words.MODE] != words.RUNNING or not self.mcu.callback:
            return 5 * TICK_US
        if self._every_tick or self._hung or tick.words[words.POKED] or tick.player.playing:
            return TICK_US
        if self.world.board.INPUT_PINS and tick.edges[self._tick_words.edges.LEVELS] != self.world.inputs:
            return TICK_US
        if tick.is_capturing and tick.capture[capture.LEFT] and tick.capture[capture.TRIGGERED] >= 0:
            return TICK_US
        run_us = tick.words[words.SECONDS] * 1_000_000 + tick.words[words.MICROS]
        run = self.app.instrument.run
        between_samples = max(float(run.settings.bench["interval"]) * 1e6, _SAMPLED_SHARE * run_us)
        to_the_end = float(run.settings.bench.get("duration") or math.inf) * 1e6 - run_us
        is_virtual = hasattr(run, "agenda")
        longest = self._virtual_pace.longest(run, run_us) if is_virtual else self._pace.longest(self.us, run, run_us)
        return min(longest, between_samples, max(to_the_end, 5 * TICK_US))

    def _skip(self, to: int) -> None:
        """Leaves things as the ticks before `to` would have: a heartbeat, a fed watchdog and no overrun."""
        if self.app and self.app.hardware.tick.words[self._tick_words.MODE] == self._tick_words.RUNNING:
            self.app.hardware.tick.signals[signals.LATE_BAND] = 0
            self.app.hardware.tick.words[self._tick_words.DUE] = to + self.mcu.epoch_us & TIME_MASK
            if self.app.hardware.tick.words[self._tick_words.BEAT]:
                self.world.beat_us = to - TICK_US
            if self.mcu.watchdog_us is not None:
                self.mcu.watchdog_us += to - self.us
            if hasattr(self.app.instrument.run, "agenda"):
                self._virtual_pace.skip(self.app.instrument.run, to - self.us)
            self._capture_skipped(self.app.hardware.tick, to // TICK_US - self.us // TICK_US - 1)

    def _capture_skipped(self, tick: Any, ticks: int) -> None:
        """Gives a capture that waits for its trigger the last tick's row again, for each of them."""
        kept = tick.capture[capture.KEPT]
        for _ in range(min(ticks, kept) if tick.is_capturing and tick.capture[capture.LEFT] else 0):
            self._tick_words.capture.record(tick.capture, tick.signals, *tick.clock())

    def _count_skipped(self, ticks: int) -> None:
        """Adds them to the running totals. A mean would otherwise lean to the ticks that were run, around pulses."""
        if self.app:
            now = self.app.hardware.tick.signals
            now[signals.COUNT] = now[signals.COUNT] + ticks & signals.TOTAL_MASK
            for total, signal in _TOTALS:
                now[total] = now[total] + ticks * (now[signal] >> signals.TOTAL_SHIFT) & signals.TOTAL_MASK
            if self.app.instrument.running:
                charge = now[signals.CHARGE_LOW] + ticks * now[now[signals.COUNTED]]
                carried, now[signals.CHARGE_LOW] = divmod(charge, 1 << signals.CHARGE_BITS)
                now[signals.CHARGE_HIGH] = now[signals.CHARGE_HIGH] + carried & signals.TOTAL_MASK

    def _settle(self) -> None:
        """Leaves the firmware's smoothing of its samples where the skipped ticks would have."""
        for channel, code in enumerate(self.world.settled_codes()):
            self.app.hardware.parts.adc.words[scaling.SMOOTHED + channel] = round(code * (1 << scaling.FRACTION))

    def _pass(self, to: int) -> None:
        """Lets time pass with no main loop, and runs a tick if one falls at its end."""
        mcu, world = self.mcu, self.world
        while mcu.pio.running:
            if self._comparator_stale:
                mcu.pio.level, self._comparator_stale = world.short_comparator(), False
            change = min(world.next_change_us, to + SAMPLE_US)
            if mcu.pio.run(change):
                mcu.update_pins(mcu.pio.us)
            elif change < world.next_change_us:
                break
            else:
                world.sync(change)
        skipped, mcu.us, mcu.spin_us = to > mcu.us + TICK_US, to, 0
        mcu.pio.us = max(mcu.pio.us, to)
        world.sync(to + SAMPLE_US)
        if skipped and self.app:
            self._settle()
        if mcu.callback and to % TICK_US == 0:
            mcu.callback(None)

    def _sleep(self, micros: int) -> None:
        end = self.us + micros
        running = self.app and self.app.hardware.tick.words[self._tick_words.MODE] >= self._tick_words.STARTING
        if not running and (last := end // TICK_US * TICK_US) > self.us + TICK_US:
            self._pass(last)  # an idle tick leaves nothing but its samples
        while self.us < end:
            self._pass(min(end, (self.us // TICK_US + 1) * TICK_US))
