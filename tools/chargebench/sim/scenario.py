"""Scenario files: which chips, on what cell and bench, and what happens when."""

import dataclasses
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from chargebench import boards, chips
from chargebench.boards import limits
from chargebench.cells.files import built_in_names
from chargebench.errors import InputError, unknown
from chargebench.files import resources, versioned
from chargebench.files.toml import fold_keys
from chargebench.scenarios.cell import CellSpec, parse_cell
from chargebench.scenarios.faults import FEATURE_OF, MCU_FAULTS
from chargebench.scenarios.key_table import KEYS
from chargebench.scenarios.product import check_thresholds, refuse_with_virtual_cell
from chargebench.scenarios.steps import Step, parse_step
from chargebench.sim.keys import FILE_KEYS, SECTIONS, flatten, merge, misplaced, parse_change, read_section, value_of
from chargefw.chips import CHIPS

MOST_STEPS = 20_000


@dataclass(frozen=True)
class Scenario:
    """A checked scenario. `table` is what it was made from, with absolute paths, and changed() makes variants of it."""

    setup: chips.Setup
    cell: CellSpec
    bench: dict[str, Any]
    limits: dict[str, float]
    steps: tuple[Step, ...]
    duration: float | None
    board_seed: int
    board_spread: float
    table: dict[str, Any] = field(repr=False, compare=False)
    board_name: str = resources.DEFAULT_BOARD

    def changed(self, changes: Mapping[str, Any]) -> "Scenario":
        return make_scenario(merge(self.table, changes))


def parse_on_board(key: str, value: object, setup: chips.Setup, board: str) -> Any:
    """The value of one key of [bench] or [[at]], if the board has what it acts on."""
    parsed = parse_change(key, value, setup)
    if key == "fault" and parsed not in MCU_FAULTS:
        boards.require(board, boards.STAGE, f"the fault {parsed}")
    if key == "fault" and parsed in FEATURE_OF:
        boards.require(board, FEATURE_OF[parsed], f"the fault {parsed}")
    elif key == "prog" and parsed != math.inf:
        boards.require(board, boards.PROG_TERMINAL, "prog")
    return parsed


def _bench(table: Mapping[str, Any], setup: chips.Setup, board: str) -> dict[str, Any]:
    defaults = {key: KEYS[key].default for key in SECTIONS["bench"]} | {"vcc": setup.default_vcc}
    given = read_section(table, "bench")
    return defaults | {key: parse_on_board(key, value, setup, board) for key, value in given.items()}


def _steps(table: Mapping[str, Any], setup: chips.Setup, cell: CellSpec, board: str) -> tuple[Step, ...]:
    given = table.get("at", [])
    if not isinstance(given, list) or not all(isinstance(step, Mapping) for step in given):
        raise InputError("each step starts with [[at]], in double brackets.")
    if len(given) > MOST_STEPS:
        raise InputError(f"there are {len(given)} [[at]] steps; the limit is {MOST_STEPS}.")
    steps = []
    for number, step in enumerate(given, 1):
        try:
            steps.append(parse_step(step, lambda key, value: parse_on_board(key, value, setup, board)))
            for key in step:
                cell.check_step_key(key)
            if cell.virtual:
                refuse_with_virtual_cell(steps[-1].changes)
        except InputError as error:
            raise InputError(f"[[at]] number {number}: {error}") from None
    return tuple(sorted(steps, key=lambda step: step.time))


def _settings(table: Mapping[str, Any]) -> dict[str, Any]:
    settings = dict(flatten(read_section(table, "set")))
    for key in settings:
        if key not in chips.BOUNDS and (error := misplaced(key)):
            raise error
    return settings


def _protector(table: Mapping[str, Any]) -> str | None:
    given = table.get("protector")
    if isinstance(given, Mapping) or given is True:
        raise InputError('write protector = "hx3080a" at the top, and its figures under [set] as protector.NAME.')
    return None if not given or str(given).strip().lower() == "none" else str(given)


def _check_top(table: Mapping[str, Any]) -> None:
    versioned.SCENARIO.check(table)
    for key in table:
        if key not in FILE_KEYS:
            raise misplaced(key) or unknown("key", key, FILE_KEYS)
    if isinstance(table.get("board"), str):
        raise InputError(f'write [board], with name = "{table["board"]}" on the line below.')
    for name in SECTIONS:
        read_section(table, name)
    _settings(table)
    if not isinstance(table.get("chip"), str | Path):
        raise InputError(f'no chip is named: give --chip, or chip = "..." in a scenario. They are {", ".join(CHIPS)}.')


def make_scenario(table: Mapping[str, Any]) -> Scenario:
    """Checks a scenario given as the dictionary that its file would hold."""
    table = fold_keys(table)
    _check_top(table)
    setup = chips.configure(str(table["chip"]), table.get("corner"), _settings(table), _protector(table))
    board, duration = read_section(table, "board"), table.get("duration")
    name = resources.board_name(board.get("name"))
    cell = parse_cell(read_section(table, "cell"), setup.cells)
    boards.check_setup(name, setup, cell.virtual)
    bench = _bench(table, setup, name)
    if bench["prog"] != math.inf and setup.charger and "rprog" not in setup.charger.overrides:
        setup = dataclasses.replace(setup, prog_terminal="rprog" in setup.charger.values)
    if cell.virtual:
        refuse_with_virtual_cell({key: value for key, value in bench.items() if value != KEYS[key].default})
    steps = _steps(table, setup, cell, name)
    check_thresholds(bench, (step.changes for step in steps if not step.length))
    return Scenario(
        setup=setup,
        cell=cell,
        bench=bench,
        limits=limits.parse_limits(read_section(table, "limits")),
        steps=steps,
        duration=None if duration is None else KEYS["duration"].parse(duration),
        board_seed=value_of(board, "seed"),
        board_spread=value_of(board, "spread"),
        table=dict(table) | {"set": _settings(table)},
        board_name=name,
    )


def _locate(folder: Path, section: Any, key: str, built_in: list[str]) -> None:
    """Where a key names a file that is in `folder`, or can be reached from here, gives it the whole path."""
    name = section.get(key) if isinstance(section, dict) else None
    if isinstance(name, str) and name.strip().lower() not in built_in:
        places = (folder / name, folder / name.replace("\\", "/"), os.path.expanduser(name))
        section[key] = next((os.path.realpath(place) for place in places if os.path.isfile(place)), name)


def read_table(path: Path) -> dict[str, Any]:
    """A scenario file's dictionary. The files that it names are looked for beside it, then from here."""
    with versioned.reading(path, versioned.SCENARIO) as table:
        for key in ("chip", "protector"):
            _locate(path.parent, table, key, list(chips.RESERVED_NAMES))
        _locate(path.parent, table.get("cell"), "model", ["fixed", *built_in_names()])
        if isinstance(table.get("set"), dict):
            table["set"] = dict(flatten(table["set"]))
        return table


def load_scenario(path: Path | None, changes: Mapping[str, Any] | None = None) -> Scenario:
    """A scenario from its file, if there is one, with `changes` such as a command's flags laid over it."""
    table = merge(read_table(path) if path else {}, changes or {})
    try:
        return make_scenario(table)
    except InputError as error:
        raise InputError(f"{path}: {error}" if path else str(error)) from None
