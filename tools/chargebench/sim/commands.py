"""The SIM queries of a served bench, which reach around the board. Arguments and replies are JSON."""

import json
import math
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

from chargebench import units
from chargebench.boards import BeyondBoard
from chargebench.client.simulation import CONSOLE_BATCH
from chargebench.errors import InputError, unknown
from chargebench.scenarios.key_table import BENCH, CELL_STEP_KEYS, LONGEST_S, names
from chargebench.scenarios.product import PRODUCT_KEYS, Power, check_thresholds
from chargebench.sim.base_target import Target
from chargebench.sim.equipment import source
from chargebench.sim.equipment.smu import Keithley2400
from chargebench.sim.product import Product
from chargebench.sim.product.wires import Wires
from chargebench.sim.scenario import make_scenario, parse_on_board
from chargebench.sim.steps import parse_step
from chargebench.sim.world import Truth

_EDGE_PINS = ("STAGE_ON", "CHRG", "CHRG_WEAK", "CHRG_HIGH", "STDBY", "CHARGE_ON", "DISCHARGE_ON", "SHORT_OK")
_MOST_ROWS = 100_000
_MOST_PULSES = 20
_NOTICED_US = 80_000  # by then the monitor has seen a new cell


def _as_json(value: object) -> object:
    """A key's value as SIM:AT? would take it again."""
    return str(value) if isinstance(value, Power) or value == math.inf else value


class SimCommands:
    """`pace` is how many times real time the server should run at. `serve_instrument` gives an instrument a port."""

    def __init__(
        self, target: Target, pace: float = 1.0, serve_instrument: Callable[[Keithley2400], str] | None = None
    ) -> None:
        self._target, self._world, self.pace = target, target.world, pace
        self._first, self._serve_instrument = target.world.scenario, serve_instrument
        self._edges: deque[tuple[float, int]] = deque(maxlen=10_000)
        self._product: Product | None = None
        self._world.on_edge = lambda us, pins: self._edges.append((us, pins))

    def answer(self, line: str) -> str:
        header, _, argument = line.strip().partition(" ")
        name = header.lower().removeprefix("sim:").removesuffix("?")
        if name == "target":
            return self._target.name
        commands: dict[str, Callable[[Any], Any]] = {"load": self._load, "at": self._at, "wait": self._wait}
        commands |= {"record": self._record, "pace": self._pace, "truth": self._truth, "edges": self._take_edges}
        commands |= {"link": self._link, "rest": lambda plain: self._world.cancel_pulses(bool(plain))}
        commands |= {"wire": self._wire, "news": self._wait_for_news, "journal": self._journal}
        commands |= {"power": self._power, "source": self._source, "instrument": self._instrument}
        commands |= {"product": self._attach_product, "console": self._take_lines, "type": self._type}
        try:
            if name not in commands:
                raise unknown("SIM query", name, commands)
            return json.dumps({"result": commands[name](json.loads(argument or "null"))})
        except InputError as error:
            return json.dumps({"error": str(error)} | ({"beyond": True} if isinstance(error, BeyondBoard) else {}))
        except (ValueError, TypeError, AttributeError, KeyError, RecursionError):
            return json.dumps({"error": f"cannot read the argument of SIM:{name.upper()}?: docs/scpi.md has its form."})

    def _run_time(self, us: float) -> float:
        return (us - self._world.run_us) / 1e6

    def _load(self, table: dict[str, Any] | None) -> None:
        board = self._first.board_name
        scenario = self._first if table is None else make_scenario({"chip": "hx8355", "board": {"name": board}} | table)
        if scenario.board_name != board and "name" in scenario.table["board"]:
            raise InputError(f"this bench is a {board}: serve another for {scenario.board_name}.")
        self._world.load(scenario if scenario.board_name == board else scenario.changed({"board": {"name": board}}))
        self._target.advance(self._target.us + _NOTICED_US)

    def _wire(self, request: dict[str, bool]) -> None:
        if self._world.wire(request["through_protector"], request["cell_away"]) and not request["cell_away"]:
            self._target.advance(self._target.us + _NOTICED_US)

    def _parse(self, key: str, value: object) -> Any:
        if key not in source.KEYS:
            self._world.scenario.cell.check_step_key(key)
            return parse_on_board(key, value, self._world.scenario.setup, self._first.board_name)
        if not source.is_attached(self._world):
            raise InputError(f"{key} is for the ideal source: attach that first.")
        return math.inf if value is None and key == "source_limit" else source.parse(key, value)

    def _at(self, steps: list[dict[str, Any]]) -> float:
        now = max(self._target.us, self._world.us)
        parsed = [parse_step({"time": 0} | step, self._parse) for step in steps]
        if any(step.length and "rprog" in step.changes for step in parsed):
            raise InputError("on a served bench the host chooses rprog, so a pulse cannot put it back: pulse prog.")
        in_order = sorted(parsed, key=lambda step: step.time)
        check_thresholds(self._world.bench, (step.changes for step in in_order if not step.length))
        for step in parsed:
            self._world.schedule_step(step, now)
        self._world.sync(now)
        return self._run_time(now)

    def _wait(self, seconds: object) -> None:
        self._target.advance(self._target.us + units.parse_within(seconds, "s", "wait", 0, LONGEST_S) * 1e6)

    def _wait_for_news(self, seconds: object) -> None:
        self._target.advance_to_news(self._target.us + units.parse_within(seconds, "s", "wait", 0, LONGEST_S) * 1e6)

    def _record(self, request: dict[str, Any]) -> tuple[float, list[tuple[float, ...]]]:
        seconds = units.parse_within(request["seconds"], "s", "the time to record", 0, LONGEST_S)
        rows: list[tuple[float, ...]] = []
        start, since_us = self._at(request.get("steps", [])), self._world.us

        def take(truth: Truth) -> None:
            """A truth is that of the step which ends at its time."""
            nonlocal since_us
            values = (round(truth.volts, 5), round(truth.amperes, 5), round(truth.vcc, 5))
            if len(rows) <= _MOST_ROWS and (not rows or values != rows[-1][1:]):
                rows.append((round(self._run_time(since_us), 7), *values))
            since_us = truth.us

        self._world.on_truth = take
        try:
            self._wait(seconds)
        finally:
            self._world.on_truth = None
        take(self._world.truth())
        if len(rows) > _MOST_ROWS:
            raise InputError(f"the record has over {_MOST_ROWS} rows: take it in parts.")
        return start, rows

    def _pace(self, times_real: object) -> float:
        before, self.pace = self.pace, units.parse_within(times_real, "", "pace", 0, 1e6)
        return before

    def _link(self, terminals: list[str]) -> None:
        for terminal in terminals:
            if terminal not in self._world.LINKS:
                raise unknown("terminal", terminal, self._world.LINKS)
        self._world.link(terminals)

    def _source(self, _argument: None) -> None:
        source.attach(self._world)

    def _instrument(self, _argument: None) -> str:
        if not self._serve_instrument:
            raise InputError("only a served bench has an instrument: use `chargebench serve`, or the port sim.")
        return self._serve_instrument(Keithley2400(self._target))

    def _attach_product(self, request: dict[str, Any]) -> None:
        power = request.get("current", 0), request.get("brownout", 0)
        wires = Wires(self._world, request["wires"], request.get("loads", {}), request.get("divider"), *power)
        self._world.sync(self._target.us)
        self._product = Product(self._world, Path(request["path"]), wires)
        self._world.sync(self._world.us)  # it runs up to its first sleep

    def _take_lines(self, _argument: None) -> tuple[float, list[tuple[float, str]]]:
        self._world.sync(self._target.us)
        lines = self._product.console.take(CONSOLE_BATCH) if self._product and self._product.attached else []
        return self._world.us / 1e6, lines

    def _type(self, text: str) -> None:
        if not (self._product and self._product.attached):
            raise InputError("there is no product to type at: attach one first.")
        self._product.console.type(text)

    def _truth(self, _argument: None) -> dict[str, Any]:
        world, truth = self._world, self._world.truth()._asdict()
        truth |= {"prog": world.prog_volts()[0], "vm": world.point.vm}
        truth |= {"stage_on": world.circuit.stage_on, "charge_mah": world.charge_as / 3.6, "v_max": world.highest_v}
        truth |= {key: _as_json(world.bench[key]) for key in ("ambient", "load", "cell", "source_resistance")}
        truth |= {key: _as_json(world.bench[key]) for key in PRODUCT_KEYS} | {"load_on": world.brownout.is_on}
        truth |= {"resting": {key: _as_json(world.agenda.resting(key)) for key in names(BENCH)}}
        truth |= {"faults": list(world.faults), "pulses": self._pulses()}
        truth |= {key: getattr(world.cells[0], key, None) for key in CELL_STEP_KEYS}
        truth |= {"scaled_bat": world.scaled_bat(world.bench["divider"])}
        truth |= {"product_load": world.product_a, "ce": world.ce_is_high}
        truth |= {"board_spread": self._first.board_spread}
        return truth | {"t": self._run_time(truth.pop("us")), "capacity_ah": world.scenario.cell.capacity_ah}

    def _journal(self, request: dict[str, Any]) -> tuple[int, list[Any], list[tuple[float, float]]]:
        """Of a note's keys, only the numbers are given."""
        journal, truth = self._world.journal, self._world.truth()
        notes = [
            (note.t, note.what, note.kind, {key: each for key, each in note.keys.items() if isinstance(each, float)})
            for note in journal.notes_from(int(request["first"]))
        ]
        now = [] if truth.soc is None else [(self._run_time(truth.us), truth.soc)]
        return journal.total, notes, journal.socs_from(float(request["soc_from"])) + now

    def _pulses(self) -> list[dict[str, object]]:
        return [
            {"for": step.length, "every": step.every} | {key: _as_json(value) for key, value in step.changes.items()}
            for step in self._world.agenda.pulses(self._world.us)[:_MOST_PULSES]
        ]

    def _take_edges(self, _argument: None) -> list[tuple[float, dict[str, bool]]]:
        edges = [
            (self._run_time(us), {name: bool(pins & self._world.mask(name)) for name in _EDGE_PINS})
            for us, pins in self._edges
        ]
        self._edges.clear()
        return edges

    def _power(self, off_s: object) -> None:
        self._target.power_cycle(units.parse_within(off_s, "s", "the time off", 0, 3600))
