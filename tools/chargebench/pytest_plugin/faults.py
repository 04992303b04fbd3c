"""Finds the faults that a test never learnt of."""

import contextlib
import re
from collections.abc import Callable, Iterator

from chargebench.client import Bench, Status
from chargebench.errors import BenchError, LinkError

_NAMES_A_FAULT = re.compile(r"\bfault \w+(:| is latched)")


class WatchedBench(Bench):
    """Calls `on_told` whenever its caller learns of a fault.

    The client's own polling and the plugin's are hidden from the link's history, and tell the caller nothing.
    """

    on_told: Callable[[], None] | None = None

    def _tell(self, fault: object) -> None:
        if fault and self.on_told and not self.link.history.hidden:
            self.on_told()

    @contextlib.contextmanager
    def _telling_by_errors(self) -> Iterator[None]:
        try:
            yield
        except BenchError as error:
            if self.on_told and not isinstance(error, LinkError) and _NAMES_A_FAULT.search(str(error)):
                self.on_told()
            raise

    def status(self) -> Status:
        status = super().status()
        self._tell(status.fault)
        return status

    def fault(self) -> tuple[str, str] | None:
        self._tell(fault := super().fault())
        return fault

    def run_fault(self) -> tuple[str, str] | None:
        self._tell(fault := super().run_fault())
        return fault

    def clear_fault(self) -> None:
        self._tell(True)
        super().clear_fault()

    def require_running(self, status: Status | None = None) -> None:
        with self._telling_by_errors():
            super().require_running(status)

    def write(self, line: str) -> None:
        with self._telling_by_errors():
            super().write(line)

    def write_all(self, commands: list[str]) -> str | None:
        with self._telling_by_errors():
            return super().write_all(commands)

    def query(self, line: str) -> str:
        with self._telling_by_errors():
            return super().query(line)


class FaultWatch:
    """The faults of one test. Call look() before each run begins, as the board then forgets the last one's."""

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        with bench.link.history.instead(None):
            self._status = bench.status()
        self._run = 0  # counts this test's runs: the board's own count starts again when it restarts
        self._reasons: dict[tuple[int, str], str] = {}  # by run and name
        self.shortcomings: dict[str, float] = {}  # of the board, as it played virtual cells on BAT
        self._known: set[tuple[int, str]] = set()  # the test has learnt of these, or they have been reported

    def look(self) -> None:
        bench = self._bench
        with bench.link.history.instead(None):
            before, self._status = self._status, bench.status()
            status = self._status
            if status.run and (status.run != before.run or status.t < before.t):
                self._run += 1
            latched = bench.fault() if status.fault else None
            ended_the_run = bench.run_fault() if self._run and not status.running else None
        if self._run and bench.virtual_cell:
            self.shortcomings |= bench.world.shortcomings()
        for name, reason in filter(None, (latched, ended_the_run)):
            self._reasons.setdefault((self._run, name), reason)

    def told(self) -> None:
        """The test has learnt how its latest run stands. That says nothing of earlier ones."""
        self.look()
        self._known |= {(run, name) for run, name in self._reasons if run == self._run}

    def take_unasked(self) -> list[str]:
        """A sentence for each fault that the test has not learnt of. Each is given once."""
        unasked = [key for key in self._reasons if key not in self._known]
        self._known.update(unasked)
        return [
            f"the test never asked about fault {name}{f' in its run {run}' if run else ''}: {self._reasons[run, name]}."
            for run, name in unasked
        ]
