"""The product under test: its pins as they are now, its console between runs, and a simulated product's program."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from chargebench.client import Bench
from chargebench.errors import InputError
from chargebench.panel.history import History

_USUAL_WIRES = {"BAT": 26, "CHRG": 2, "STDBY": 3, "VCC": 4, "CE": 5}
_USUAL_INPUTS = {"IN1": 6, "IN2": 7}


class Program(NamedTuple):
    """A simulated product's MicroPython file, and its GPIO for each terminal. With none, it has the tutorial's."""

    path: Path
    wires: Mapping[str, Any]


class Product:
    """`pins` tells whether each of the board's inputs is high."""

    def __init__(self, bench: Bench, program: Program | None = None) -> None:
        if program and not bench.simulation:
            raise InputError("--product runs on a simulated bench: add --port sim, or name a real product's --console.")
        self._bench, self._program = bench, program
        self._has_inputs = bool(bench.product.input_names) and bench.knows("MEAS:INP?")
        self.has_console = bool(program or bench.product.console)
        self.pins: dict[str, bool] = {}
        self._next_line = 0
        self.attach()

    def attach(self) -> None:
        """Boots the simulated product, unless it is running. A simulated bench that is loaded afresh has lost it."""
        simulation = self._bench.simulation
        if self._program and simulation and not simulation.product_console:
            usual = _USUAL_WIRES | (_USUAL_INPUTS if self._has_inputs else {})
            simulation.attach_product(self._program.path, self._program.wires or usual)

    def send(self, line: str) -> None:
        self._bench.product.send(line)

    def poll(self, history: History, logging: bool) -> None:
        """While a run is `logging`, its history gets the console's lines along with its rows."""
        product = self._bench.product
        if self._has_inputs:
            self.pins = product.pins()
        for line in () if logging else product.lines(self._next_line):
            history.hear(line.t, str(line))
        self._next_line = product.line_count
