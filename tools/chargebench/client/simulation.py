"""The client's hold on a simulated bench: starting one, and changing what is around its board."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from chargebench.boards import BeyondBoard
from chargebench.client.console import MOST_LINES
from chargebench.client.link import Link
from chargebench.errors import InputError, LinkError
from chargebench.logs.notes import Note

SIMULATED_PORTS = {"sim": "cpython", "rp2040": "rp2040"}
CONSOLE_BATCH = 500  # the most lines in one reply to SIM:CONSOLE?


class Server:
    """`chargebench serve` in a process of its own, which takes no notice of Ctrl-C and ends when this one does."""

    def __init__(self, port: str, scenario: Mapping[str, Any] | None = None, flags: Sequence[str] = ()) -> None:
        self._errors = tempfile.TemporaryFile("w+")  # noqa: SIM115 - close() closes it
        command = [sys.executable, "-m", "chargebench", "serve", "--target", SIMULATED_PORTS[port], "--for-parent"]
        self.process = subprocess.Popen(
            [*command, *flags],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            text=True,
        )
        assert self.process.stdin and self.process.stdout
        try:
            print(json.dumps(scenario or {}, default=str), file=self.process.stdin, flush=True)
            self.port = self.process.stdout.readline().strip()
        except KeyboardInterrupt:
            self.close()
            raise
        if not self.port:
            status = self.process.wait()
            self._errors.seek(0)
            message = self._errors.read().strip().removeprefix("error: ")
            self.close()
            raise (InputError if status == InputError.exit_status else LinkError)(message)

    def close(self) -> None:
        self.process.kill()
        self.process.communicate()
        self._errors.close()


class SimulatedConsole:
    """The console of a simulated product. Its lines' ages are in simulated time."""

    def __init__(self, ask: Callable[..., Any]) -> None:
        self._ask, self.taken_at = ask, 0.0

    def take(self) -> list[tuple[float, str]]:
        lines: list[tuple[float, str]] = []  # each after its time
        while True:
            self.taken_at, batch = self._ask("CONSOLE")
            lines += [(self.taken_at - age, text) for age, text in batch]
            if len(batch) < CONSOLE_BATCH or len(lines) >= MOST_LINES:
                return [(self.taken_at - came, text) for came, text in lines]

    def send(self, text: str) -> None:
        self._ask("TYPE", text)


class Simulation:
    """The SIM commands of a served bench. Keys and values are those of a scenario's [[at]]."""

    def __init__(self, link: Link, target: str) -> None:
        self._link, self.target = link, target
        self.product_console: SimulatedConsole | None = None  # that of the attached product, if any

    @staticmethod
    def find(link: Link) -> "Simulation | None":
        try:
            with link.history.instead(None):
                return Simulation(link, link.exchange("SIM:TARGET?") or "")
        except InputError:  # a real board has no such header
            return None

    def _ask(self, command: str, argument: Any = None, timeout: float | None = None) -> Any:
        reply = json.loads(self._link.poll(f"SIM:{command}? {json.dumps(argument, default=str)}", timeout))
        if "error" in reply:
            raise (BeyondBoard if reply.get("beyond") else InputError)(reply["error"])
        return reply["result"]

    def _patience(self, seconds: float) -> float:
        if self.target == "netlist":  # a circuit that oscillates takes very short steps
            return self._link.timeout + seconds * 3000
        return 60 + seconds * (100 if self.target == "rp2040" else 2 if self.product_console else 0.1)

    def load(self, scenario: Mapping[str, Any] | None = None) -> None:
        """Replaces the cell and surroundings, or with None, brings back those that the bench was started with.

        The scenario's chips say only how many cells there are, and whether they are wired through the protector.
        """
        self._ask("LOAD", scenario)
        self.product_console = None

    def wire(self, through_protector: bool, cell_away: bool) -> None:
        """Puts the cell behind the protector's switches or straight on BAT, and takes it away or puts it back."""
        with self._link.history.instead(None):
            self._ask("WIRE", {"through_protector": through_protector, "cell_away": cell_away})

    def set(self, **changes: object) -> float:
        """Changes the surroundings now: set(vcc=4.5, cell="absent"). Returns the time in the run."""
        return self.schedule([{"time": 0} | changes])

    def schedule(self, steps: list[dict[str, object]]) -> float:
        """Schedules steps, each with a `time` from now. Returns the time in the run that they count from."""
        return float(self._ask("AT", steps))

    def cancel_pulses(self) -> None:
        """Ends every step that has a `for`, and puts its keys back."""
        self._ask("REST")

    def cancel_steps(self) -> None:
        """As cancel_pulses(), and drops the plain steps that are still to come too."""
        self._ask("REST", True)

    def wait(self, seconds: float) -> None:
        self._ask("WAIT", seconds, self._patience(seconds))

    def wait_for_news(self, seconds: float) -> None:
        """As wait(), but it ends soon after the run's next event, or its end."""
        self._ask("NEWS", seconds, self._patience(seconds))

    def record(self, seconds: float, steps: list[dict[str, object]] | None = None) -> tuple[float, list[list[float]]]:
        """Schedules steps and waits, as an oscilloscope watches.

        Returns the time in the run at the start, and a row of time, cell volts, cell amperes and VCC for each change.
        """
        start, rows = self._ask("RECORD", {"seconds": seconds, "steps": steps or []}, self._patience(seconds))
        return start, rows

    def pace(self, times_real: float) -> float:
        """Sets how fast time passes outside wait(), and returns how fast it did. At 0 it passes only for answers."""
        return float(self._ask("PACE", times_real))

    def link(self, *terminals: str) -> None:
        """Joins these terminals, and no others, to BAT while there is no cell: link("SENSE_P", "TAP1")."""
        self._ask("LINK", terminals)

    def attach_source(self) -> None:
        """Puts an ideal source in place of the cell. set() then takes source_volts, and source_limit in amperes."""
        self._ask("SOURCE")

    def attach_instrument(self) -> str:
        """Puts a simulated Keithley 2400 in place of the cell, and returns its VISA resource name."""
        return str(self._ask("INSTRUMENT"))

    def attach_product(
        self,
        path: str | Path,
        wires: Mapping[str, int],
        loads: Mapping[int, float | str] | None = None,
        divider: float | None = None,
        *,
        current: float | str = 0,
        brownout: float | str = 0,
    ) -> None:
        """Runs a product's MicroPython program on a simulated second Pico, until load(). `bench.product` hears it.

        `wires` gives its GPIO for each terminal that it uses: BAT, VCC, CHRG, STDBY, CE, and IN1 to IN4.
        Where the board powers BAT, it draws `current` from there, and `loads` while a GPIO is high: {15: "80mA"}.
        With `brownout`, it also stops under that voltage, and boots again 0.1 V over it.
        `divider` is its own, on a BAT that is powered. A bare Pico scales BAT by the one given to configure().
        """
        request = {"path": Path(path).absolute(), "wires": wires, "loads": loads or {}, "divider": divider}
        self._ask("PRODUCT", request | {"current": current, "brownout": brownout})
        self.product_console = SimulatedConsole(self._ask)

    def truth(self) -> dict[str, Any]:
        """What is really so, as ideal meters would show: volts, amperes, vcc, bat, stage_a, cells, prog and more.

        `faults` lists those injected, `pulses` the pulsed steps, and `resting` each key of [bench] between pulses.
        """
        return dict(self._ask("TRUTH"))

    def journal(self, first: int, soc_from: float) -> tuple[int, list[Note], list[tuple[float, float]]]:
        """The run's count of notes, those from number `first` on, and times and states of charge from `soc_from` on."""
        total, notes, socs = self._ask("JOURNAL", {"first": first, "soc_from": soc_from})
        return total, [Note(t, what, kind, keys=keys) for t, what, kind, keys in notes], list(map(tuple, socs))

    def edges(self) -> list[tuple[float, dict[str, bool]]]:
        """The changes of the RP2040's control pins since the last call: the time in the run, and every level."""
        return [(t, levels) for t, levels in self._ask("EDGES")]

    def power_cycle(self, off_s: float = 10.0) -> None:
        """Takes the Pico's power away, and connects again."""
        self._link.keep()
        self._ask("POWER", off_s, timeout=120)
        self._link.connect()
