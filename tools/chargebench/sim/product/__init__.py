"""A product in closed loop with a simulated bench: its own MicroPython program, on a second Pico.

That Pico has a supply of its own, unless it is given a brown-out voltage and the board powers BAT.
"""

from functools import partial
from pathlib import Path

from chargebench.sim.boards.base import Board
from chargebench.sim.product import files, modules
from chargebench.sim.product.console import Console
from chargebench.sim.product.thread import Lockstep
from chargebench.sim.product.wires import Wires
from chargebench.sim.steps import Change

_RESTART_MARGIN_V = 0.1  # over the brown-out voltage
_BOOT_US = 100_000  # from then until main.py runs (assumed)


class Product:
    """It takes the place of any earlier one, and lasts until the world loads another scenario."""

    def __init__(self, world: Board, path: Path, wires: Wires) -> None:
        self._world, self._path, self.wires = world, path, wires
        self._thread: Lockstep | None = None  # of the program, while the product has power
        self.console = Console(lambda: world.us, self._sleep_us)
        self._load_program(Lockstep(lambda: None))  # which refuses a bad file before anything has changed
        self.attached = True
        world.detach_product()
        world.detach_product = self._detach
        if wires.brownout_v:
            world.on_bat = self._follow_bat
            self._follow_bat(world.point.bat)
        else:
            self._boot(world.us)

    def _sleep_us(self, micros: float) -> None:
        assert self._thread
        self._thread.sleep_us(micros)

    def _load_program(self, thread: Lockstep) -> files.Program:
        world, booted_us = self._world, self._world.us
        stand_ins = modules.stand_ins(self.wires, self.console, lambda: world.us - booted_us, thread.sleep_us)
        return files.Program(self._path, stand_ins, modules.builtins(self.console), thread.count_turn)

    def _boot(self, at_us: float) -> None:
        self._thread = thread = Lockstep(lambda: self._run(thread))
        self._world.agenda.add_call(at_us, partial(self._wake, thread))
        self._world.on_change()

    def _run(self, thread: Lockstep) -> None:
        program = self._load_program(thread)
        try:
            program.run()
        except Exception as error:
            self.console.write(program.traceback(error))

    def _wake(self, thread: Lockstep) -> list[Change]:
        if thread is self._thread:
            self.wires.is_on = True
            sleep_us = thread.resume()
            self.wires.drive_the_board()
            if sleep_us is not None:  # a program that has ended leaves its pins as they are
                self._world.agenda.add_call(self._world.us + sleep_us, partial(self._wake, thread))
        return []

    def _follow_bat(self, volts: float) -> None:
        """Called in the middle of a step of the circuit, so the pins are let go only after it."""
        if self._thread and volts < self.wires.brownout_v:
            self._stop()
            self._world.agenda.add_call(self._world.us, self._release)
            self._world.on_change()
        elif not self._thread and volts > self.wires.brownout_v + _RESTART_MARGIN_V:
            self.console.forget_typing()
            self._boot(self._world.us + _BOOT_US)

    def _stop(self) -> None:
        if self._thread:
            self._thread.end()
        self._thread = None

    def _release(self) -> list[Change]:
        self.wires.release()
        return []

    def _detach(self) -> None:
        if self.attached:
            self.attached, self._world.on_bat = False, None
            self._stop()
            self._release()
