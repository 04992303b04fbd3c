"""The bench that a pytest session shares, and its state between tests."""

import contextlib
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import pytest

from chargebench import boards
from chargebench.boards import limits
from chargebench.errors import BenchError, BenchWarning, InputError, LinkError, unknown
from chargebench.pytest_plugin.faults import FaultWatch, WatchedBench
from chargebench.pytest_plugin.logs import TestLogs

_LACKING = {
    "simulation": "it needs a simulated bench: use --port sim or --port rp2040",
    "fast": "it needs time to pass faster than it really does: use --port sim",
    "hardware": "it needs a physical board: name its port with --port",
    "stage": "it needs a board with a power stage, and this Pico is not on one",
    "cell": "it charges a cell: connect one, and declare its capacity, such as --cell 2900mAh",
    "console": "it needs the product's console: name its port with --chargebench-console",
}
_FEATURES = {"protector": boards.PROTECTOR, "three_cells": boards.THREE_CELLS, "prog_terminal": boards.PROG_TERMINAL}
_FEATURES |= {
    "inputs": boards.PRODUCT_INPUTS,
    "scaled_bat": boards.SCALED_BAT,
    "switched_supply": boards.SWITCHED_SUPPLY,
}
_LACKING |= {name: f"it needs a board with {feature}" for name, feature in _FEATURES.items()}


@contextlib.contextmanager
def plainly() -> Iterator[None]:
    """Fails with an error's own message, and no traceback."""
    try:
        yield
    except BenchError as error:
        raise pytest.fail.Exception(f"chargebench: {error}", pytrace=False) from None


class Rig:
    """With `take_over`, a run that is on was left by a crashed worker of this session, and is ended."""

    def __init__(
        self,
        port: str,
        cell: str | None,
        board: str | None = None,
        console: str | None = None,
        baud: int = 115_200,
        strict: bool = False,
        take_over: bool = False,
    ) -> None:
        self.cell_capacity = limits.parse_capacity(cell) if cell else None
        self._console, self._baud, self._strict = console, baud, strict
        self.bench = bench = WatchedBench.open(
            None if port.lower() == "auto" else port, {"board": {"name": board}} if board else None
        )
        self._port = bench.link.transport.name if port.lower() == "auto" else port
        self._lost = take_over  # the next test must first put the bench in order
        try:
            if take_over:
                bench.reset()
            if bench.status().running:
                raise InputError("the board is in the middle of a run: end that first, or use another port.")
            simulation, has_stage = bench.simulation, bench.has_stage()
            self._open_console()
            self._pace = simulation.pace(0) if simulation else 0.0
        except BaseException:
            bench.close()
            raise
        present = {
            "simulation": bool(simulation),
            "hardware": not simulation,
            "stage": has_stage,
            "console": bool(console),
        }
        present |= {"fast": bool(simulation and simulation.target == "cpython"), "cell": has_stage and bool(cell)}
        present |= {name: boards.has(bench.board, feature) for name, feature in _FEATURES.items()}
        self.capabilities = {name for name, there in present.items() if there}
        self._logs: TestLogs | None = None  # of the present test, or the last
        self._faults: FaultWatch | None = None  # likewise

    def _open_console(self) -> None:
        """Also after a test has closed it."""
        if self._console and not self.bench.product.console:
            self.bench.product.open_console(self._console, self._baud)

    def identity(self) -> list[tuple[str, str]]:
        return [("board", self.bench.board), ("port", self._port), ("identity", self.bench.link.identity)]

    def files(self) -> list[tuple[str, Path]]:
        """The kind and path of each file that the last test has left."""
        return self._logs.files() if self._logs else []

    def lacks(self, needs: Sequence[str]) -> str:
        """Why a test with these needs must be skipped, or nothing."""
        for name in needs:
            if name not in _LACKING:
                raise unknown("capability", str(name), _LACKING)
        return next((_LACKING[name] for name in needs if name not in self.capabilities), "")

    def skip(self, reason: str) -> None:
        if self._strict:
            pytest.fail(f"chargebench: --chargebench-strict allows no skip: {reason}", pytrace=False)
        pytest.skip(reason)

    def excuse(self, error: BaseException) -> str:
        """Why a test that raised this is skipped and has not failed, or nothing."""
        return str(error) if isinstance(error, boards.BeyondBoard) and not self._strict else ""

    def report_faults(self) -> None:
        """Warns of those that the test has not asked about so far, or fails it."""
        assert self._faults
        if self.bench.link.keeper:
            with contextlib.suppress(LinkError):  # end() says so, if it lasts
                self._faults.look()
        for sentence in self._faults.shortcomings:
            warnings.warn(f"chargebench: {sentence}.", BenchWarning, stacklevel=1)
        self._faults.shortcomings.clear()
        if unasked := self._faults.take_unasked():
            message = f"chargebench: {' '.join(unasked)} If that is meant to happen, check bench.fault()."
            if self._strict:
                pytest.fail(message, pytrace=False)
            warnings.warn(message, BenchWarning, stacklevel=1)

    def _reset(self) -> None:
        """A simulated bench gets its first cell back, and loses its faults. A real board's stay for the user."""
        if self._lost:
            self.bench.reconnect()
        self._lost = True
        self.bench.reset()
        self.bench.link.keep()
        if simulation := self.bench.simulation:
            simulation.pace(0)
            simulation.load()
            simulation.edges()
            self.bench.clear_fault()
        self._lost = False

    def begin(self, logs_folder: Path, node_id: str) -> None:
        if self._lost:
            self._reset()
        self.bench.reset()
        if fault := self.bench.fault():
            raise BenchError(
                "the board has latched fault {}: {}. Put that right, then send OUTP:PROT:CLE.".format(*fault)
            )
        self._open_console()
        link = self.bench.link
        logs, faults = self._logs, self._faults = TestLogs(self.bench, logs_folder, node_id), FaultWatch(self.bench)

        def keep() -> None:
            faults.look()
            logs.collect()

        link.keeper, self.bench.on_told = keep, faults.told
        link.transcript.clear()
        link.history.clear()

    def failure(self) -> list[tuple[str, str]]:
        """Notes that the test has failed, and returns the sections for its report."""
        assert self._logs and self._faults
        commands, self._logs.failed = str(self.bench.link.history), True
        if self.bench.link.keeper:
            with contextlib.suppress(LinkError):
                self.bench.link.keep()
                self._logs.fetch_capture()
        else:  # in a teardown, after ours
            self._logs.close()
        run = "\n".join([str(self._logs), *self._faults.take_unasked()])
        return [("Captured serial transcript", commands), ("Captured bench run", run)]

    def end(self) -> None:
        try:
            with self.bench.link.history.instead(None):
                if self._logs and self._logs.awaits_capture:
                    with contextlib.suppress(BenchError):  # nothing may stand in the way of the reset
                        self.bench.stop()
                        self._logs.fetch_capture()
                self._stop()
        finally:
            self.bench.link.keeper = self.bench.on_told = None
            if self._logs:
                self._logs.close()

    def _stop(self) -> None:
        for last_try in (False, True):
            try:
                return self._reset()
            except LinkError as error:
                if last_try:
                    raise LinkError(f"{error} The stage may still be on: disconnect the cell.") from None

    def close(self) -> None:
        with contextlib.closing(self.bench), contextlib.suppress(LinkError):
            if not self._lost and self.bench.simulation:
                self.bench.simulation.pace(self._pace)
