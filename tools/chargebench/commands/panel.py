import contextlib
import importlib.util
import json
import sys
import threading
import warnings
import webbrowser
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from chargebench.commands import _console
from chargebench.commands import _options as options
from chargebench.commands._logged_run import on_signals
from chargebench.commands._scenario_options import Board, ScenarioPath
from chargebench.commands.charge import Capacity
from chargebench.errors import BenchWarning, InputError
from chargebench.files import outfile

if TYPE_CHECKING:
    from chargebench.sim.scenario import Scenario

_FIRST_CHIP = "cst5356"
_FLAT_CELL_V = 2.7  # with no scenario, a simulated charge goes through every state
_EMULATED_CELL_SPEED = 2000  # the emulator is slower than real time, so its cell fills in seconds
_FLAT_CELL_CAPACITY = "1000mAh"


def _scenario(path: Path | None, changes: dict[str, Any], emulated: bool) -> "Scenario":
    from chargebench.sim.scenario import load_scenario, read_table

    if not changes["chip"] and "chip" not in (read_table(path) if path else {}):
        changes = changes | {"chip": _FIRST_CHIP}
    cell = {"voltage": _FLAT_CELL_V, "speed": _EMULATED_CELL_SPEED if emulated else 1}
    return load_scenario(path, changes if path else changes | {"cell": cell})


def panel(
    scenario: ScenarioPath = None,
    port: Annotated[
        str | None,
        typer.Option("--port", help="A device path, a pyserial URL, sim or rp2040. Left out, the one board, or sim."),
    ] = None,
    board: Board = None,
    chip: options.OptionalChip = None,
    protector: options.Protector = None,
    corner: options.Corner = None,
    settings: options.Settings = None,
    limits: options.Limits = None,
    capacity: Capacity = None,
    logs: Annotated[Path, typer.Option("--logs", help="The folder for each run's log.")] = Path(),
    listen: Annotated[int, typer.Option("--listen", min=0, max=65535, help="The page's TCP port; 0 is any.")] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
    as_json: options.Json = False,
    console: _console.Port = None,
    baud: _console.Baud = None,
    product: Annotated[
        Path | None, typer.Option("--product", metavar="FILE", help="Run this MicroPython file as a simulated product.")
    ] = None,
    wires: Annotated[
        list[str] | None,
        typer.Option("--wire", metavar="TERMINAL=GPIO", help="Its wires, such as BAT=26. Left out, the tutorial's."),
    ] = None,
) -> None:
    """Serve the front panel, for a real board or a simulated one. Ctrl-C turns the stage off."""
    if not importlib.util.find_spec("bokeh"):
        raise InputError('the panel needs Bokeh: in the chargebench folder, run pip install ".[panel]".')
    from chargebench.client import Bench
    from chargebench.client.simulation import SIMULATED_PORTS
    from chargebench.client.transport import find_boards
    from chargebench.panel.product import Program
    from chargebench.panel.server import Panel
    from chargebench.panel.session import Session

    _console.check(console, baud, port)
    if product and console:
        raise InputError("a simulated product has its own console: give --product or --console, not both.")
    if wires and not product:
        raise InputError("--wire is for a simulated product: name its program with --product.")
    program = Program(product, options.pairs(wires, "--wire")) if product else None
    changes: dict[str, Any] = {"chip": chip, "protector": protector, "corner": corner, "set": options.pairs(settings)}
    changes |= {"limits": options.pairs(limits, "--limit"), "board": {"name": board}}
    first = _scenario(scenario, changes, (port or "").lower() == "rp2040")
    outfile.check(logs / "log.bdf.csv", overwrite=True)
    no_board = not port and not find_boards()
    port = "sim" if no_board else port
    ours = (port or "").lower() in SIMULATED_PORTS
    capacity = capacity or (_FLAT_CELL_CAPACITY if ours and not scenario else "")
    bench = Bench.open(port, first.table if ours else None)
    with contextlib.closing(bench):  # if the page cannot be served, a run that was on is left on
        if board and first.board_name != bench.board:
            raise InputError(f"the attached board is a {bench.board}: leave --board out, or add --port sim.")
        _console.listen(bench, console, baud)
        session = Session(bench, first, logs, ours, capacity, program)
        page = Panel(session, listen)
        print(json.dumps({"address": page.address}) if as_json else page.address, flush=True)
        if no_board:
            print("No board is attached, so the bench is simulated.", file=sys.stderr)
        print("Open that address. Ctrl-C here turns the stage off and ends the panel.", file=sys.stderr)
        if not no_browser:  # a browser may not return until it is closed
            threading.Thread(target=webbrowser.open, args=[page.address], daemon=True).start()
        warnings.simplefilter("always", BenchWarning)
        warnings.showwarning = lambda message, *_where: session.notify(str(message))
        if not session.form.makes_cell and first.table.keys() & {"bench", "at"}:
            session.notify("the scenario's cell, bench and steps are left out, unless the cell is virtual.")
        with on_signals(page.close), bench, session:
            page.serve()
    if session.log and not as_json:
        print(f"log: {session.log}")
