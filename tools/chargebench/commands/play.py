"""`chargebench play`."""

import contextlib
import dataclasses
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from chargebench.commands import _console
from chargebench.commands import _logged_run as logged
from chargebench.commands import _options as options
from chargebench.commands import _scenario_options as flags
from chargebench.commands._capturing import Capturing, Trigger
from chargebench.commands._running import report_result
from chargebench.errors import InputError, LinkError

if TYPE_CHECKING:
    from chargebench.client import Bench
    from chargebench.sim.scenario import Scenario


def _read(scenario: flags.ScenarioFlags, corner: str | None) -> "Scenario":
    """With a virtual cell, whatever the file says."""
    loaded = dataclasses.replace(scenario, virtual=True).read(corner)
    if not loaded.cell.virtual:
        raise InputError("`play` always plays a virtual cell: leave out --set virtual, or use `sim` or `charge`.")
    return loaded


def _for_board(scenario: "Scenario", board: str) -> "Scenario":
    """Checked against the board that is really there. A scenario that names no board suits any."""
    if board == scenario.board_name:
        return scenario
    if scenario.table.get("board", {}).get("name"):
        raise InputError(
            f"the scenario is for a {scenario.board_name}, but the board at that port is a {board}: "
            f"give --board {board}, or name no board."
        )
    return scenario.changed({"board": {"name": board}})


def _take_over(bench: "Bench", clear: bool) -> None:
    """A virtual cell's run may be ended from here, as a stand-alone board always has one on. A real cell's may not."""
    from chargebench.runs.charge import plays_virtual_cell

    if bench.status().running and plays_virtual_cell(bench):
        if not clear:
            raise InputError(
                "the board is in the middle of a run on a virtual cell: add --clear to end it, "
                "or follow it with `chargebench charge --attach`."
            )
        bench.stop()
    logged.check_board(bench, clear)


@contextlib.contextmanager
def _repeatable_time(bench: "Bench") -> Iterator[None]:
    """A simulated bench's time passes only when the host waits, so a run does not depend on this computer's speed."""
    if not (simulation := bench.simulation):
        yield
        return
    pace, is_linked = simulation.pace(0), True
    try:
        yield
    except LinkError:
        is_linked = False
        raise
    finally:
        if is_linked:
            simulation.pace(pace)


@flags.takes_scenario
def play(
    scenario: flags.ScenarioFlags,
    corner: options.Corner = None,
    port: options.Port = None,
    out: logged.Out = None,
    force: options.Force = False,
    console: _console.Port = None,
    baud: _console.Baud = None,
    capture: Trigger = None,
    clear: Annotated[
        bool, typer.Option("--clear", help="First clear a latched fault, or end a run on a virtual cell.")
    ] = False,
    stand_alone: Annotated[
        bool, typer.Option("--stand-alone", help="Do not play now: save the scenario, to start at every power-up.")
    ] = False,
    reconnect: logged.Reconnect = "20s",
    as_json: options.Json = False,
) -> None:
    """Have a board play a scenario with a virtual cell, live, and log it. Ctrl-C ends the run."""
    from chargebench.client import Bench
    from chargebench.commands._live import live_view
    from chargebench.logs.write import LogWriter, check_name
    from chargebench.sim import play as playing
    from chargebench.sim.precheck import check_safe

    if stand_alone and (out or console or capture):
        raise InputError("--stand-alone runs nothing now: leave out --out, --console and --capture.")
    _console.check(console, baud, port)
    loaded = _read(scenario, corner)
    playing.check(loaded)
    check_safe(loaded)
    patience_s, out = logged.parse_patience(reconnect), out or logged.new_log_name("play")
    if not stand_alone:
        check_name(out, force)
    capturing = Capturing(capture, out, force)

    with contextlib.closing(Bench.open(port, loaded.table)) as bench:  # a run that is refused below is left on
        loaded = _for_board(loaded, bench.board)
        _console.listen(bench, console, baud)
        _take_over(bench, clear)
        with bench, _repeatable_time(bench):
            playing.configure(bench, loaded)
            if stand_alone:
                playing.save(bench, loaded)
                logged.report_saved("play this scenario", as_json)
                return
            capturing.arm(bench)
            view = live_view(loaded.setup, bench.product, capturing.poll, lambda: run.notes)
            with LogWriter(out, force, durable=not bench.simulation) as writer, view as update:
                run: playing.Play = playing.Play(bench, loaded, writer, update, patience_s)
                with logged.on_signals(run.interrupt):
                    result = run.play()
    report_result(result, as_json, out, events=False, capture=capturing.draw())
