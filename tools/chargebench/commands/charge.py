import contextlib
import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

from chargebench import boards, chips, units
from chargebench.boards import limits as rules
from chargebench.commands import _logged_run as logged
from chargebench.commands import _options as options
from chargebench.commands._capturing import Capturing, Trigger
from chargebench.commands._running import report_result
from chargebench.commands._scenario_options import Board, Duration
from chargebench.errors import InputError
from chargebench.files import resources

if TYPE_CHECKING:
    from chargebench.client import Bench

Capacity = Annotated[
    str | None, typer.Option("--capacity", help="The cell's, such as 2900mAh; `fixed` for a supply in its place.")
]
_DEMO_CELL = {"sim": {"voltage": 2.7, "speed": 1500}, "rp2040": {"voltage": 2.7, "speed": 6000}}
_DEMO_CAPACITY = "2900mAh"
_USE_PLAY = "use `chargebench play`"


def _ask_capacity(port: str | None) -> str:
    if (port or "").lower() in _DEMO_CELL:
        return _DEMO_CAPACITY
    print("The cell's capacity, as on its label (such as 2900mAh): ", end="", file=sys.stderr, flush=True)
    if not (answer := sys.stdin.readline().strip() if sys.stdin else ""):
        print(file=sys.stderr)
        raise InputError("the cell's capacity is needed to keep it safe: give --capacity, such as --capacity 2900mAh.")
    return answer


def _demo_scenario(setup: chips.Setup | None, port: str | None, board: str) -> dict[str, Any]:
    """What is on the bench when the port is `sim` or `rp2040`: a flat cell that fills in seconds."""
    names = [part.chip.base.name for part in setup.parts] if setup else []
    around = {"cell": _DEMO_CELL.get((port or "").lower(), {}), "board": {"name": board}}
    return dict(zip(("chip", "protector"), names, strict=False)) | around


def _check_supply(bench: "Bench", setup: chips.Setup) -> None:
    if setup.charger:
        vcc = round(bench.measure("VOLT:VCC"), 1)
        rules.check_supply(setup.charger, vcc, bench.board)
        chips.warn_of_misuse(setup, vcc)


def charge(
    chip: options.OptionalChip = None,
    protector: options.Protector = None,
    corner: options.Corner = None,
    settings: options.Settings = None,
    limits: options.Limits = None,
    capacity: Capacity = None,
    port: options.Port = None,
    board: Board = None,
    duration: Duration = None,
    out: logged.Out = None,
    force: options.Force = False,
    interval: Annotated[str | None, typer.Option("--interval", help="Between the log's samples: 1s.")] = None,
    ambient: Annotated[str | None, typer.Option("--ambient", help="The virtual die's ambient: 25 °C.")] = None,
    current_scale: Annotated[
        str | None, typer.Option("--current-scale", help="The protector counts 1 A as this many: 1.")
    ] = None,
    clear: Annotated[bool, typer.Option("--clear", help="Clear a latched fault first.")] = False,
    attach: Annotated[
        bool, typer.Option("--attach", help="Follow the board's run, or fetch it if it has ended. Continues its log.")
    ] = False,
    stand_alone: Annotated[
        bool, typer.Option("--stand-alone", help="Do not charge now: save all this, to start at every power-up.")
    ] = False,
    reconnect: logged.Reconnect = "20s",
    as_json: options.Json = False,
    chemistry: Annotated[
        str | None, typer.Option("--chemistry", help="The cell's: liion (the default), lihv, lifepo4, or its voltage.")
    ] = None,
    no_taps: Annotated[
        bool, typer.Option("--no-taps", help="The pack has none: judge only its whole voltage.")
    ] = False,
    capture: Trigger = None,
) -> None:
    """Run a charge on a board, live, and log it. Ctrl-C turns the stage off."""
    from chargebench.client import Bench
    from chargebench.commands._live import live_view
    from chargebench.logs.resume import is_bench_log
    from chargebench.logs.write import LogWriter, check_name
    from chargebench.runs import attach as attaching
    from chargebench.runs.charge import Charge
    from chargefw.runs.settings import BENCH_BOUNDS

    if not (chip or attach):
        raise InputError(f"name the chip to behave as, with --chip: {options.CHIP_HELP}")
    if attach and stand_alone:
        raise InputError("--attach follows a run, and --stand-alone saves settings for later ones: give one of them.")
    if capture and stand_alone:
        raise InputError("--stand-alone runs nothing now: leave out --capture.")
    setup = chips.configure(chip, corner, options.pairs(settings), protector) if chip and not attach else None
    given = rules.parse_limits(rules.declare(options.pairs(limits, "--limit"), chemistry, not no_taps))
    seconds = units.parse_within(duration, "s", "--duration", 0.01, 1e8) if duration else None
    patience_s = logged.parse_patience(reconnect)
    named = {"ambient": ambient, "current_scale": current_scale, "interval": interval}
    numbers: dict[str, Any] = {
        name: units.parse_within(text, BENCH_BOUNDS[name][0], name, *BENCH_BOUNDS[name][1:])
        for name, text in named.items()
        if text is not None
    }
    out = out or logged.new_log_name("charge")
    if out.is_file() and not (attach or force) and is_bench_log(out):
        raise InputError(
            f"{out} already exists: add --attach to continue its run, choose another name, or replace it with --force."
        )
    check_name(out, force or attach)
    earlier = attaching.read_log_so_far(out, force) if attach else None
    capturing = Capturing(capture, out, force)

    capacity_ah = rules.parse_capacity(capacity) if capacity else None
    board_name = resources.board_name(board or resources.DEFAULT_BOARD)
    if setup:
        boards.require_stage(board_name, _USE_PLAY)
    if setup and not (setup.prog_terminal and capacity):  # before any board is looked for
        rules.check(setup, rules.FIXED if capacity_ah is None else capacity_ah, given, quietly=True, board=board_name)
    bench = Bench.open(port, _demo_scenario(setup, port, board_name))
    with contextlib.closing(bench):  # a run that was on before this command is left on
        if board and bench.board != board_name:
            raise InputError(f"--board {board_name}, but the board at that port is a {bench.board}: leave --board out.")
        if attach and not bench.status().run:
            report_result(attaching.lost_run(bench, earlier), as_json, None)
        if attach:
            attaching.check_log(bench, out, earlier)
            if held := bench.run_settings():
                names = {"chip": chip, "protector": protector, "corner": corner}
                attaching.check_flags(bench, held, names, options.pairs(settings), capacity_ah, given, numbers)
                setup = held.setup
            if clear:
                bench.clear_fault()
        elif setup:
            boards.require_stage(bench.board, _USE_PLAY)
            logged.check_board(bench, clear)
            if setup.charger and capacity_ah is None:
                capacity_ah = rules.parse_capacity(_ask_capacity(port))
            if capacity_ah is not None and not setup.prog_terminal:
                rules.check(setup, capacity_ah, given, board=bench.board)
            _check_supply(bench, setup)
            bench.configure(setup, capacity=capacity_ah, limits=given, **numbers)
        if stand_alone:
            bench.set_duration(seconds)
            bench.save(autostart=True)
            logged.report_saved("start as this chip", as_json)
            return
        if attach and capture and not bench.status().running:
            raise InputError("the board's run has ended, so there is nothing to capture: leave out --capture.")
        capturing.arm(bench)
        view = live_view(setup, after_update=capturing.poll, notes=lambda: run.notes)
        keep = earlier.size if earlier and earlier.last else 0
        with LogWriter(out, force or bool(earlier), True, keep) as writer, bench, view as update:
            run: Charge = Charge(bench, writer, update, patience_s, earlier)
            with logged.on_signals(run.interrupt):
                result = run.run(seconds, attach)
    report_result(result, as_json, out, events=False, capture=capturing.draw())
