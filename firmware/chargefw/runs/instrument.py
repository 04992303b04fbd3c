"""The bench as an instrument: its settings, its one run, and the latched fault. SCPI is a thin layer over this."""

import gc
import sys
import time

import board

from chargefw import chips, faults
from chargefw.chips.figures import Refused
from chargefw.drive import abilities, outputs
from chargefw.hardware import Hardware
from chargefw.late import LateCode, forget
from chargefw.runs.chip_run import ChipRun
from chargefw.runs.run import Run
from chargefw.runs.settings import Settings, chip_code
from chargefw.sense.meters import CURRENT_DAC
from chargefw.sense.readback import dac_fault

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# The kinds of run, each as its module and its class. To save memory, only the code of the last kind run stays loaded.
INJECTION = ("runs.chip_run", "ChipRun")
CHARGE = ("runs.charge", "Charge")
VIRTUAL = ("runs.powered", "Powered") if outputs.STAGE_ON else ("runs.virtual", "Virtual")
STAGE_TEST = ("runs.stage_test", "Exercise")

_FIGURES_BOUNDS = "chargefw.chips.bounds"  # loaded by setting a figure, and not needed for a run
_CHARGE_BYTES = 50_000  # free at boot: a charge's code and its names take 35 kB (emulated), and it needs room to work
# With less memory free than these, the last run and its code are forgotten before a chip or a kind of run is loaded.
_BYTES_FOR_A_CHIP = 25_000  # the largest takes 5 kB (emulated), but much of what is free is in gaps too small for it
_BYTES_TO_LOAD = {CHARGE: 60_000, VIRTUAL: 60_000 if outputs.STAGE_ON else 30_000}  # the rest count as a chip
_STALL_US = 3000  # the run stops if the main loop sees no tick for this long
# Garbage is collected when this much is still free, but never before this much has been allocated.
_UNTOUCHED_BYTES, _LEAST_GARBAGE_BYTES = 10_000, 4000


def _collect_garbage() -> int:
    """Collects garbage and returns the free bytes. It also sets later collections to start before the heap is full.

    MicroPython fills the lowest gaps first, and never moves an object. Collecting early thus keeps small, lasting
    objects out of the top of the heap, which stays in large pieces.
    """
    gc.collect()
    free = gc.mem_free()
    gc.threshold(max(_LEAST_GARBAGE_BYTES, free - _UNTOUCHED_BYTES))
    return free


class Instrument:
    def __init__(self, hardware: Hardware) -> None:
        self.hardware = hardware
        self.settings = Settings()
        self.run: Run | None = None  # the run in progress, or else the last one, whose events can still be read
        self.running = False
        self.runs = 0
        self._charge_fits = True
        self.rare_code = LateCode()  # loads rarely used commands and the faults' reasons, one module at a time
        self._run_code, self._run_module = LateCode(), ""
        self._ticks, self._ticks_seen_us = 0, time.ticks_us()
        try:
            hardware.meters.calibrate(self.rare_code.load("sense.calibration").load())
        except Exception:  # a damaged file can raise anything
            self._latch(faults.CALIBRATION)
        try:
            self.settings = Settings.load()
        except Exception:
            self._latch(faults.SETTINGS)

    @property
    def fault(self) -> int:
        return self.hardware.latch.fault

    def _latch(self, fault: int) -> None:
        self.hardware.latch.rest(self.fault or fault)

    def clear_fault(self) -> None:
        if not self.running:
            self.hardware.tick.set_fault(faults.NONE)
            self.hardware.latch.rest(faults.NONE)

    def describe(self, fault: int) -> tuple[str, str]:
        """A fault's name and reason."""
        if fault:
            self.rare_code.load_alone("reasons")
        name, reason = faults.describe(fault)
        if fault == faults.MAIN_ERROR and self.hardware.latch.detail:
            reason = reason.replace("an exception", self.hardware.latch.detail)
        return name, reason

    def last_run(self) -> Run:
        """The run in progress, or else the last one. Raises Refused if there has been none."""
        if not self.run:
            raise Refused("there has been no run")
        return self.run

    def last_chip_run(self) -> ChipRun:
        run = self.last_run()
        if not isinstance(run, ChipRun):
            raise Refused("the last run had no chip")
        return run

    def require_idle(self) -> None:
        if self.running:
            raise Refused("not during a run: send OUTPut OFF first")

    def require_no_fault(self) -> None:
        if self.fault:
            name, reason = self.describe(self.fault)
            remedy = reason if self.fault == faults.WRONG_BOARD else "send OUTPut:PROTection:CLEar"
            raise Refused("fault %s is latched: %s" % (name, remedy))

    def preload(self) -> None:
        """Loads each chip and each kind of run once, at boot, and keeps the code of the likeliest kind.

        A board with no room for a charge never tries to load it, as MicroPython can keep what a failed import loaded.
        """
        __import__(_FIGURES_BOUNDS)
        forget(_FIGURES_BOUNDS)
        for name in chips.NAMES:
            chip_code.load("chips." + name)
            chip_code.keep_only()
        for module in ChipRun.start_code:
            self.rare_code.load(module)
        self.rare_code.keep_only()
        self._charge_fits = _collect_garbage() >= _CHARGE_BYTES
        kinds = [VIRTUAL]
        if outputs.STAGE_ON:
            kinds += [STAGE_TEST, CHARGE] if self._charge_fits else [STAGE_TEST]
        for module, _ in kinds:
            self._run_code.keep_only()
            gc.collect()
            self._run_code.load(module)
            self._run_module = module
        _collect_garbage()

    def start(self) -> None:
        """Raises Refused, with nothing switched on, if the settings are unsafe or a fault is latched."""
        self.require_no_fault()
        if not self.running:
            self.launch(INJECTION if self.hardware.tick.player.enabled else self.kind_of_cell(), self.settings)

    def kind_of_cell(self) -> tuple[str, str]:
        """The kind of run that the declared cell needs. Raises Refused if the board cannot give it."""
        if self.settings.virtual:
            return VIRTUAL
        abilities.require(board, abilities.STAGE, "a cell that is not virtual")
        return CHARGE

    def make_run(self, kind: tuple[str, str], *arguments: "Any") -> Run:
        """Loads a kind of run's code, and makes the run. Raises Refused if too little memory is left for it to work."""
        forget(_FIGURES_BOUNDS)
        chip_code.keep_only(*[part.module for part in self.settings.parts.values()])
        if kind == CHARGE and not self._charge_fits:
            raise self._too_little_memory()
        if kind[0] != self._run_module:
            self._make_room_for_code(_BYTES_TO_LOAD.get(kind, _BYTES_FOR_A_CHIP))
        for _ in range(2):
            self.rare_code.keep_only()
            try:
                self._run_code.load(kind[0])  # here, as deeper calls would leave its imports too little stack
                return self._make_with_start_code(kind, arguments)
            except MemoryError:
                pass
            self._forget_last_run()  # its objects and its code may be what breaks the heap up
        raise self._too_little_memory()

    def _make_with_start_code(self, kind: tuple[str, str], arguments: "tuple[Any, ...]") -> Run:
        run: Run = self._run_code.make(kind[0], kind[1], self.hardware, *arguments)
        if _collect_garbage() < run.working_bytes:
            raise MemoryError
        for module in run.start_code:
            self.rare_code.load(module)
        return run

    def _make_room_for_code(self, needed: int) -> None:
        if _collect_garbage() < needed:
            self._forget_last_run()

    def _forget_last_run(self) -> None:
        """Its code goes too. Collecting garbage then lets new code be loaded into one part of the heap."""
        self.run, self._run_module, self.hardware.meters.envelope = None, "", None
        self._run_code.keep_only()
        gc.collect()

    def make_room_for_chip(self, name: str) -> None:
        """Forgets the chips that nothing uses, before this one is loaded. If memory is short, the last run goes too."""
        if name in chips.NAMES and not self.running and "chargefw.chips." + name not in sys.modules:
            self._make_room_for_code(_BYTES_FOR_A_CHIP)
            users = (self.settings, self.run.settings) if self.run else (self.settings,)
            chip_code.keep_only(*[part.module for settings in users for part in settings.parts.values()])

    def _too_little_memory(self) -> Refused:
        self._run_code.keep_only(self._run_module)
        return Refused(
            "too little memory for this, with %d kB free: reset the board; a Pico W has 40 kB less than a Pico"
            % (_collect_garbage() // 1000)
        )

    def launch(self, kind: tuple[str, str], *arguments: "Any") -> None:
        """Starts a run of one of the kinds above. Its class is given the hardware and these arguments."""
        self.hardware.latch.save(retry=True)
        run, fault = self.make_run(kind, *arguments), faults.NONE
        try:
            run.start()
        except Refused:
            self.hardware.off()
            raise
        except faults.Fault as error:
            fault = error.args[0]
        except MemoryError:
            self.stop()
            raise self._too_little_memory()
        except BaseException as error:
            self.fail(error)
            raise
        self.run, self.runs, self._run_module = run, self.runs + 1, kind[0]
        if fault:
            self.stop(fault)
            run.keep_exposures()
        else:
            self.running, self._ticks_seen_us = True, time.ticks_us()
        self._step(self._run_code.keep_only, kind[0])
        self._step(self.rare_code.keep_only)

    def fail(self, error: BaseException) -> None:
        """Stops the run after an unexpected exception, and keeps its type, file and line for the fault's reason."""
        is_first = not self.fault
        self.stop(faults.INTERRUPT if isinstance(error, KeyboardInterrupt) else faults.MAIN_ERROR)
        if is_first:
            self.hardware.latch.detail = faults.locate(error)

    def stop(self, fault: int = faults.NONE) -> None:
        """Turns everything off. Latches `fault`, unless the tick or an earlier stop has latched one already."""
        hardware = self.hardware
        hardware.tick.trip(self.fault or fault)
        hardware.off()
        was_running, self.running = self.running, False
        fault = hardware.tick.fault
        hardware.latch.rest(fault)
        if fault == faults.PASS_SHORT and was_running:
            fault = self._blame_the_dac() or fault
            hardware.tick.set_fault(fault)
            hardware.latch.rest(fault)
        if fault == faults.TICK_STALL and was_running:
            hardware.tick.start()
        if fault and self.run:
            self.run.fault = fault
        if was_running and self.run:
            if fault:
                self.run.keep_exposures()
            self.run.finish()
        hardware.tick.player.clear()

    def _blame_the_dac(self) -> int:
        """A DAC that is stuck high looks like a shorted pass transistor. Both are now set to 0, so read them back.

        Returns the DAC's fault, or faults.NONE.
        """
        try:
            readings = [self.hardware.meters.read_slow(CURRENT_DAC + n) for n in range(2)]
        except OSError:
            return faults.NONE
        return dac_fault(max(readings), 0, 0)

    def retune(self, settings: Settings) -> None:
        """Takes changed settings, and applies them to the run if one is on."""
        if self.running and self.run:
            self.run.check(settings)
            self._step(self.run.tune, settings)
        self.settings = settings

    def poll(self) -> None:
        """Supervises the run. The tick stops it if this is not called for 0.7 s."""
        if not (self.running and self.run):
            self.hardware.latch.save()
            return
        now, ticks = time.ticks_us(), self.hardware.tick.attend()
        self.hardware.latch.feed()
        if ticks != self._ticks:
            self._ticks, self._ticks_seen_us = ticks, now
        if self.hardware.tick.fault:
            self.stop()
        elif time.ticks_diff(now, self._ticks_seen_us) > _STALL_US:
            self.stop(faults.TICK_STALL)
        else:
            self._step(self.run.poll)

    def _step(self, method: "Any", *arguments: "Any") -> None:
        """Calls a method, and stops the run if it raises. An OSError is taken for an I2C device that did not answer."""
        try:
            method(*arguments)
        except faults.Fault as fault:
            self.stop(fault.args[0])
        except OSError:
            self.stop(faults.MONITOR_SILENT)
        except Exception as error:
            self.fail(error)
