"""The base class of every kind of run: the methods that Instrument calls, the 50 ms cycle, and the logged samples."""

import time

from chargefw import faults
from chargefw import signals as s
from chargefw.drive import outputs
from chargefw.engine import record, tick
from chargefw.hardware import Hardware
from chargefw.portable import ptr32
from chargefw.runs.settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    Exposure = tuple[str, int, str, float, float, float]  # a hazard's name, fault, unit, value, limit and fill

CYCLE_MS = 50
_TICKS_IN_AN_HOUR = 3600 * (1_000_000 // tick.PERIOD_US)


class Run:
    """Assumes neither a chip nor a cell. A subclass overrides start() and cycle(), and the rest where it differs.

    Any method may raise faults.Fault to stop the run. With faults.NONE, that is an ordinary end.
    """

    working_bytes = 8000  # the free memory needed to start: for the run's objects, replies and commands loaded later
    start_code: tuple[str, ...] = ()  # modules that only start() needs. They are loaded for it, and then forgotten

    def __init__(self, hardware: Hardware, settings: Settings) -> None:
        self.hardware, self.settings = hardware, settings
        self.tick, self.signals, self.meters = hardware.tick, hardware.tick.signals, hardware.meters
        self.meters.envelope = None
        self.cells = 1  # in series: it chooses the stage's voltage range
        self.elapsed_ms = 0  # at the last cycle
        self.microampere_ticks = 0  # the charge into the cell
        self._counted = self.meters.now  # the signals up to which it has been counted
        self.virtual_c: float | None = None  # the cell's temperature, if it is a virtual one
        self.highest_uv = 0  # the cell's highest voltage at any cycle
        self.played_us = 0  # when the last injected waveform began
        self.label = ""  # set by a host, so that it can recognise the run later
        self.fault = 0  # the one that ended the run
        self._sampled_ms = -1

    def start(self) -> None:
        """Calls prepare(), sets things up, and calls go(). Raises Refused, before go(), if it cannot be run."""
        raise NotImplementedError

    def cycle(self, elapsed_ms: int) -> None:
        """Called every CYCLE_MS, with fresh readings in `meters`."""
        raise NotImplementedError

    def check(self, settings: Settings) -> None:
        """Raises Refused if these settings cannot be run."""

    def tune(self, settings: Settings) -> None:
        """Takes settings that have passed check(), before or during the run."""

    def renew(self) -> bool:
        """Restarts the timeout of a run that needs the host's attention. Returns whether DIAGnostic may read in it."""
        return False

    def monitor_is_fresh(self) -> bool:
        """Whether the run reads the monitor itself, so that a query need not."""
        return False

    def cell_volts(self) -> list[float]:
        return [self.signals[s.CELL] / 1e6]

    def details(self) -> tuple[int, ...]:
        """Those of a sample, as record.py describes them."""
        return record.NO_DETAILS

    @property
    def charge_uah(self) -> int:
        return (self.microampere_ticks + _TICKS_IN_AN_HOUR // 2) // _TICKS_IN_AN_HOUR

    def die_temperatures(self) -> list[float]:
        return [self.settings.bench["ambient"]]

    def exposures(self) -> "list[Exposure]":
        """The hazards that the run watches for."""
        return []

    def keep_exposures(self) -> None:
        """Called when a fault has stopped the run, so that exposures() goes on giving the readings of that moment."""

    def prepare(self) -> None:
        """Forgets the last run."""
        self.tick.forget_run()
        self.tick.attach(())
        self.signals[s.COUNTED] = self.settings.counted_signal()
        self.hardware.record.clear(self._interval_ms())

    def go(self, allowed: int) -> None:
        """Starts the watchdog and the run's clock. `allowed` is the mask of the pins that may go high."""
        self.hardware.latch.start_run()
        self.hardware.stage.allow(allowed)
        self.arm()
        self._counted = self.tick.snapshot()
        self.tick.take_cell_extremes()
        self.tick.begin_run(allowed & outputs.HEARTBEAT)
        time.sleep_us(2 * tick.PERIOD_US)

    def arm(self) -> None:
        """A hook for subclasses, called just before the run's first tick."""

    def poll(self) -> None:
        """Called in every turn of the main loop."""
        seconds, micros = self.tick.clock()
        elapsed = seconds * 1000 + micros // 1000 - self.elapsed_ms
        is_over = 0 < self.settings.bench.get("duration", 0) <= (self.elapsed_ms + elapsed) / 1000
        if elapsed >= CYCLE_MS or is_over:
            self.elapsed_ms += elapsed
            self.meters.read_fast()
            if elapsed >= CYCLE_MS:
                self.cycle(elapsed)
            self._account()
        if is_over:
            raise faults.Fault(faults.NONE)

    def finish(self) -> None:
        """Called once everything is off. Logs the last cycle's readings, and then a sample of the stopped bench."""
        self._count_charge(self.tick.snapshot())
        if self.elapsed_ms > max(0, self._sampled_ms):
            self.sample(self.elapsed_ms * 1000)
        time.sleep_us(3 * tick.PERIOD_US)
        self.meters.read_fast(afresh=True)
        self.tick.attach(())  # so that every chip shows as off
        self.sample()

    def _count_charge(self, now: ptr32) -> None:
        self.microampere_ticks += s.charge_between(self._counted, now)
        self._counted = now

    def _account(self) -> None:
        now, interval = self.meters.now, self._interval_ms()
        self._count_charge(now)
        if not now[s.NO_CELL]:
            self.highest_uv = max(self.highest_uv, now[s.CELL])
        if self.elapsed_ms // interval > self._sampled_ms // interval:
            self.sample()

    def _interval_ms(self) -> int:
        return round(self.settings.bench["interval"] * 1000)

    def sample(self, at_us: int = 0) -> None:
        """Logs a sample. Its time is rounded up, so that it sorts after the events whose outcome it shows."""
        meters, now, shown = self.meters, self.meters.now, self.tick.shown
        seconds, micros = (0, at_us) if at_us else self.tick.clock()
        more, steps = divmod(-(-micros // record.STEP_US), 1_000_000 // record.STEP_US)
        low_uv, high_uv = self.tick.take_cell_extremes()
        low_mv, high_mv = min(low_uv, now[s.CELL]) // 1000, -(-max(high_uv, now[s.CELL]) // 1000)  # rounded outwards
        cell_c = meters.cell_c if self.virtual_c is None else self.virtual_c
        # These four are stored in hundredths, as 16-bit numbers. VCC is scaled by ten more, so it is in millivolts.
        short = (now[s.VCC] / 1e5, self.settings.bench["ambient"], cell_c, self.die_temperatures()[0])
        self._sampled_ms = self.elapsed_ms
        self.hardware.record.append(
            (seconds + more, steps, now[s.CELL], meters.cell_ua)
            + (round(meters.bat * 1e6), round(meters.current * 1e6), self.charge_uah)
            + tuple([round(100 * max(-327, min(327, value))) for value in short])
            + (shown[0] + 1, shown[1] + 1)
            + (self.details() if max(shown) >= 0 else record.NO_DETAILS)  # a stopped bench cannot read the taps
            + (max(-32768, low_mv), min(32767, high_mv))
        )
