"""The client's base: SCPI lines to one board, and the passing of its time."""

import math
import time
from collections.abc import Callable
from typing import Any

from chargebench import boards, units
from chargebench.client.link import LONGEST_LINE, Link, is_query, split_fields
from chargebench.client.simulation import Simulation
from chargebench.errors import InputError, LinkError
from chargefw import faults

POLL_S = 0.02
_KEEP_S, _SIMULATED_KEEP_S = 5.0, 60.0
ANSWER_S, EMULATED_ANSWER_S = 15.0, 60.0
_SLOW_ANSWER_S = {"rp2040": EMULATED_ANSWER_S, "netlist": 900.0}  # by the target of a simulated bench


def number(value: float) -> str:
    """As a SCPI parameter."""
    return "OPEN" if value == math.inf else f"{value:.9g}"


class Session:
    def __init__(self, link: Link) -> None:
        self.link = link
        self._simulation: Simulation | bool | None = False
        self._injected = False  # whether the run was started for injected inputs
        self._known: dict[str, bool] = {}  # see knows()
        self._unkept_s = 0.0  # slept since the link's keeper was called

    def write(self, line: str) -> None:
        self.link.exchange(line)

    def write_all(self, commands: list[str]) -> str | None:
        """In as few lines as will hold them. The last may be a query."""
        line = ""
        for command in commands:
            if line and len(line) + len(command) + 2 > LONGEST_LINE:
                self.write(line)
                line = ""
            line = f"{line};:{command}" if line else command
        return self.link.exchange(line)

    def query(self, line: str) -> str:
        reply = self.link.exchange(line)
        if reply is None and not is_query(line):
            raise InputError(f"{line!r} is not a query.")
        if reply is None:
            raise LinkError(f"the board sent no reply to {line!r}, and reported no error: connect again.")
        return reply

    def knows(self, query: str) -> bool:
        """Whether the firmware is new enough to have this query."""
        if query not in self._known:
            with self.link.history.instead(None):
                try:
                    self._known[query] = bool(self.query(query))
                except InputError:
                    self._known[query] = False
        return self._known[query]

    def measure(self, what: str) -> float:
        """One number from MEASure, such as "VOLT", "VOLT:VCC", "CURR" or "TEMP:DIE"."""
        return float(self.query(f"MEAS:{what}?").split(",")[0])

    @property
    def simulation(self) -> Simulation | None:
        """The simulated surroundings, or None on a real board."""
        if self._simulation is False:
            self._simulation = Simulation.find(self.link)
            if self._simulation and self._simulation.target in _SLOW_ANSWER_S:
                self.link.timeout = max(self.link.timeout, _SLOW_ANSWER_S[self._simulation.target])
        return self._simulation if isinstance(self._simulation, Simulation) else None

    @property
    def board(self) -> str:
        """The name of the board that the firmware is for."""
        return boards.of_identity(self.link.identity)

    def has_stage(self) -> bool:
        """Whether the Pico is on a bench board. A bare one can only inject, or play a virtual cell."""
        return boards.has(self.board, boards.STAGE) and int(self.query("*TST?")) != faults.MONITOR_SILENT

    def run_time(self) -> float | None:
        """The time in the run that is on, or None if none is."""
        with self.link.history.instead(None):
            _, running, t, *_ = self.link.poll("DATA:STAT?").split(",")
        return float(t) if running == "1" else None

    def _parsed(self, query: str, parse: Callable[[list[str]], Any]) -> Any:
        reply = self.link.poll(query)
        try:
            return parse(split_fields(reply))
        except (ValueError, IndexError, StopIteration):
            self.link.explain(query)
            raise LinkError(f"the board answered {query} with {reply[:80]!r}: connect again.") from None

    def sleep(self, seconds: float | str) -> None:
        """Lets this much of the board's time pass. A simulated bench gets through it as fast as it can."""
        seconds = units.parse_within(seconds, "s", "the time to sleep", 0, math.inf)
        with self.link.history.instead(f"sleep({seconds:g} s)"):
            every = max(_SIMULATED_KEEP_S, seconds / 500) if self.simulation else _KEEP_S
            while self.link.keeper and self._unkept_s + seconds > every:
                part = max(0.0, every - self._unkept_s)
                self._pass(part)
                began = time.monotonic()
                self.link.keep()
                seconds = max(0.0, seconds - part - (0 if self.simulation else time.monotonic() - began))
                self._unkept_s = 0.0
            self._pass(seconds)
            self._unkept_s += seconds

    def _pass(self, seconds: float) -> None:
        self.simulation.wait(seconds) if self.simulation else time.sleep(seconds)
