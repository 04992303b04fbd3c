"""What is around the chip and the cell. With a virtual cell the board changes it, and otherwise the simulator does."""

import contextlib
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from chargebench import boards, chips
from chargebench.boards import BeyondBoard
from chargebench.cells.model import Cell
from chargebench.client.configuration import Configuration
from chargebench.client.real_bat import RealBat
from chargebench.client.session import number
from chargebench.client.simulation import Simulation
from chargebench.errors import InputError, unknown
from chargebench.logs.notes import CANCEL, CHANGE, Note
from chargebench.scenarios.cell import CellSpec
from chargebench.scenarios.key_table import KEYS
from chargebench.scenarios.product import PRODUCT_KEYS, refuse_with_virtual_cell
from chargebench.scenarios.steps import Step, parse_step
from chargebench.scenarios.wording import step_note
from chargefw.chips import CHIPS
from chargefw.chips.figures import Refused
from chargefw.virtual import world as firmware

_MEASURED = ("soc", "volts", "amperes", "vcc", "bat", "stage_a", "cell_c")  # the reply to WORLd:READ?
_SETTINGS = ("ambient", "load", "cell", "source_resistance", "speed")
_NOT_A_NUMBER = 9.91e37


def _value(text: str) -> float | None:
    return None if float(text) == _NOT_A_NUMBER else float(text)


def _parse(key: str, value: object) -> Any:
    if key in PRODUCT_KEYS:
        raise InputError(f"{key} is beyond a board, and so no key of the world: give it to bench.simulation.set().")
    if key not in firmware.KEYS:
        raise unknown("key of the world", key, firmware.KEYS)
    return chips.parse_figure(CHIPS["hx8355"], key, value) if key == "rprog" else KEYS[key].parse(value)


@contextlib.contextmanager
def _by_the_boards_rules() -> Iterator[None]:
    try:
        yield
    except Refused as error:
        raise InputError(f"{error}.") from None


def _parameter(key: str, value: Any) -> str:
    """A parsed value as SCPI has it. Raises InputError if a virtual cell cannot have it."""
    refuse_with_virtual_cell({key: value})
    if key not in firmware.KEYS:
        raise InputError(f"{key} is for a simulated cell: a virtual one takes {', '.join(firmware.KEYS)}.")
    if key == "cell":
        if value not in firmware.CELL_STATES:
            raise InputError(f"a virtual cell cannot be {value}: it is {', '.join(firmware.CELL_STATES)}.")
        return str(value)
    with _by_the_boards_rules():
        firmware.to_word(key, value)
    return number(float(value))


def step_commands(step: Step) -> list[str]:
    """A command for each key of a step. Raises InputError if a virtual cell cannot take it."""
    spans = [step.length or 0.0, step.every or 0.0, *([step.until] if step.until != math.inf else [])]
    length_us, every_us = (round(span * 1e6) for span in spans[:2])
    timing = "".join(f",{span:.6f}" for span in spans) if step.length else ""
    commands = [f"WORL:STEP {step.time:.6f},{key},{_parameter(key, v)}{timing}" for key, v in step.changes.items()]
    with _by_the_boards_rules():
        for key in step.changes:
            firmware.make_step(0, key, 0, length_us, every_us, -1)
    return commands


class World:
    """`bench.world`. Keys and values are those of a scenario's [[at]]. `on_change` is called before each change."""

    def __init__(self, bench: Configuration, on_change: Callable[[], None]) -> None:
        self._bench, self._on_change = bench, on_change

    def _simulation(self) -> Simulation | None:
        """The simulator if it has the cell, or None if the board plays it."""
        bench = self._bench
        with bench.link.history.instead(None):
            if bench.knows("CELL:VIRT?") and bench.link.poll("CELL:VIRT?") == "1":
                return None
        if not (bench.simulation and boards.has(bench.board, boards.STAGE)):
            raise BeyondBoard("the board can change the world only around a virtual cell: configure virtual_cell.")
        return bench.simulation

    def _check_keys(self, keys: Iterable[str], in_mid_run: bool) -> None:
        """Refuses what has nothing to act on, before any of a call's changes is made."""
        cell, setup = self._bench.virtual_cell, self._bench.setup
        for key in keys if cell and setup else ():
            assert cell and setup
            with _by_the_boards_rules():
                firmware.check_key(key, bool(cell.data), bool(setup.charger), in_mid_run)

    def _is_running(self) -> bool:
        return self._bench.run_time() is not None

    def set(self, **changes: object) -> None:
        """Changes it now: set(vcc=0, soc=0.05). Before a run on a virtual cell, this sets how each run starts."""
        parsed = {key: _parse(key, value) for key, value in changes.items()}
        simulation = self._simulation()
        self._on_change()
        if simulation:
            simulation.set(**changes)
        elif parsed:
            t = self._bench.run_time()
            self._check_keys(parsed, t is not None)
            self._bench.write_all([f"WORL:SET {key},{_parameter(key, value)}" for key, value in parsed.items()])
            self._bench.link.changes.append(step_note(Step(0, parsed), t or 0.0))  # a run's start drops earlier ones

    def schedule(self, steps: Iterable[Mapping[str, object]]) -> float:
        """Schedules steps, each with a `time` from now. Returns the time in the run that they count from.

        Before a run on a virtual cell, they count from the start of each run.
        """
        steps = list(steps)
        if not all(isinstance(step, Mapping) for step in steps):
            raise InputError('schedule() takes a list of steps, such as [{"time": "10s", "vcc": 5}].')
        parsed = [parse_step(step, _parse) for step in steps]
        if simulation := self._simulation():
            return simulation.schedule([dict(step) for step in steps])
        self._check_keys((key for step in parsed for key in step.changes), in_mid_run=True)
        if self.fitting(parsed) < len(parsed):
            raise BeyondBoard(
                f"a board holds {firmware.MOST_STEPS} changes that are still to come, of which "
                f"{firmware.MOST_TRAINS} may repeat: schedule the rest later, or use `chargebench play`."
            )
        zero = self.send(parsed)
        self._bench.link.changes.extend(step_note(step, zero + step.time) for step in parsed)
        return zero

    def fitting(self, steps: Iterable[Step]) -> int:
        """How many of these steps, from the first on, the board has room for now."""
        with self._bench.link.history.instead(None):
            changes, trains = map(int, self._bench.query("WORL:ROOM?").split(","))
        count = 0
        for step in steps:
            changes, trains = changes - len(step.changes), trains - len(step.changes) * bool(step.every)
            if min(changes, trains) < 0:
                break
            count += 1
        return count

    def send(self, steps: Iterable[Step], zero: float | None = None) -> float:
        """Gives a virtual cell steps that fit. In mid-run they count from `zero`, or from now. Returns that time."""
        commands = [command for step in steps for command in step_commands(step)]
        if self._is_running():
            commands.append("WORL:PLAY?" + ("" if zero is None else f" {zero:.6f}"))
        return float(self._bench.write_all(commands) or 0) if commands else 0.0

    def cancel(self) -> None:
        """Drops the steps that are still to come, and ends every pulse."""
        if simulation := self._simulation():
            simulation.cancel_steps()
            return
        self._bench.write("WORL:CLE")
        note = Note(self._bench.run_time() or 0.0, "the steps and pulses are cancelled", CHANGE, keys={CANCEL: True})
        self._bench.link.changes.append(note)

    def read(self) -> dict[str, Any]:
        """How it is now: soc, volts, amperes, vcc, bat, stage_a, cell_c, and what was last set of the rest.

        `volts` and `amperes` are the cell's, and `vcc` is at the chip. A fixed cell's `soc` is None.
        """
        if simulation := self._simulation():
            truth = simulation.truth()
            return {key: truth[key] for key in (*_MEASURED, *_SETTINGS, "resistance_scale")}
        found = self._settings(*_SETTINGS)
        try:
            found |= zip(_MEASURED, map(_value, self._bench.query("WORL:READ?").split(",")), strict=True)
        except InputError:
            if not self._bench.virtual_cell:
                raise
            found |= self._at_rest(self._bench.virtual_cell, found["ambient"])
        return found | ({"resistance_scale": None} if found["soc"] is None else self._settings("resistance_scale"))

    def real_bat(self) -> RealBat:
        """What is really on BAT, while a board with a power stage plays a virtual cell, or after it has."""
        boards.require(self._bench.board, boards.STAGE, "a real BAT")
        return RealBat.parse(self._bench.query("WORL:BAT?"))

    def shortcomings(self) -> dict[str, float]:
        """Where the board could not give a product what the virtual cell did, in the last run, and from when."""
        bench = self._bench
        if not boards.has(bench.board, boards.STAGE):
            return {}
        with bench.link.history.instead(None), contextlib.suppress(InputError):  # there has been no such run
            return self.real_bat().shortcomings(bench.board)
        return {}

    def _settings(self, *keys: str) -> dict[str, Any]:
        replies = self._bench.query(";:".join(f"WORL:SET? {key}" for key in keys)).split(";")
        return {key: text.lower() if key == "cell" else _value(text) for key, text in zip(keys, replies, strict=True)}

    def _at_rest(self, spec: CellSpec, ambient: float) -> dict[str, Any]:
        """What WORLd:READ? would give of a cell that is set, but has not been started."""
        start = self._settings("vcc", "cell_voltage", *(["soc"] if spec.data else []))
        soc, volts = start.get("soc"), start["cell_voltage"]
        if spec.data:
            cell = Cell(spec.data, soc=soc, voltage=volts if soc is None else None)
            soc, volts = cell.soc, cell.rest_voltage
        return dict(zip(_MEASURED, (soc, volts, 0.0, start["vcc"], 0.0, 0.0, ambient), strict=True))
