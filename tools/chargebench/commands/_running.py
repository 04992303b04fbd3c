"""What the commands that run a charge show."""

import bisect
import contextlib
import dataclasses
import signal
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from chargebench.commands._options import print_json

if TYPE_CHECKING:
    from chargebench.runs.results import Result

# Ctrl-C, a request to end, a closed terminal, and Ctrl-Break: those that this system has.
STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
_MOST_LINES = 200
_NOTED_WITHIN_S = 3.0  # a current that is short from an event on has its note by then
_UNSEEN_BY_THE_CHIP = ("supply", "dropout", "board")  # under these limits, an event's `i_set` does not flow


@contextlib.contextmanager
def simulated_seconds(total: float | None) -> Iterator[Callable[[float], None] | None]:
    """A progress bar on a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress

    with Progress(BarColumn(), "{task.completed:.2f} s", console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=total)
        yield lambda seconds: bar.update(task, completed=seconds)


def _listing(result: "Result") -> list[str]:
    """The events and the notes, in order of time, without the middle of a long list."""
    limits = [note for note in result.notes if note.cause and note.cause != "load"]
    lines = [(note.t, f"{note.t:12.4f} s  {note}") for note in result.notes]
    for event in result.events:
        noted = bisect.bisect(limits, event.t + _NOTED_WITHIN_S, key=lambda note: note.t)
        is_short = noted and limits[noted - 1].cause in _UNSEEN_BY_THE_CHIP
        lines.append((event.t, str(dataclasses.replace(event, i_set=0.0) if is_short else event)))
    texts = [text for _, text in sorted(lines, key=lambda line: line[0])]
    if (left_out := len(texts) - _MOST_LINES) > 0:
        texts[_MOST_LINES // 2 : -_MOST_LINES // 2] = [f"{'':16}... {left_out} more events; --json has them all ..."]
    return texts


def report_result(
    result: "Result", as_json: bool, log: Path | None, label: str = "", events: bool = True, capture: Path | None = None
) -> None:
    """Prints a run's outcome, and exits with 1 if it ended on a fault. `capture` is a picture that was drawn."""
    summary = result.summary
    if as_json:
        print_json(result.to_json() | ({"capture": str(capture)} if capture else {}))
        if summary.faulted:
            print(f"stopped on {summary.end}: {summary.reason}", file=sys.stderr)
    else:
        for line in _listing(result) if events else ():
            print(line)
        print(f"{label}: {summary}" if label else summary)
        if log:
            print(f"log: {log}")
        if capture:
            print(f"capture: {capture}")
    if summary.faulted:
        raise typer.Exit(1)
