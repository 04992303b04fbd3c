"""Reads a log into a History.

A process of its own does the reading. So a long log does not hold up the board's thread, and with it Stop, and the
reader's warnings cannot be mixed up with the board's.
"""

import pickle
import subprocess
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chargebench.errors import BenchError, BenchWarning, InputError
from chargebench.logs import names
from chargebench.logs.read import Log, read_log
from chargebench.panel.history import CHANNELS, LIMITING, TRACKS, History, Rows
from chargebench.report import timeline


def _texts(columns: dict[str, NDArray[Any]], count: int) -> dict[str, NDArray[Any]]:
    """Each track's text in every row, as a Sample has it."""
    texts = {track: columns.get(label, np.full(count, "")) for track, label in TRACKS.items()}
    texts["thermal"] = np.where(texts["thermal"].astype(bool), LIMITING, "")
    if np.array_equal(texts["state"], texts["protector_state"]):  # a protector on its own fills both columns
        texts["state"] = np.full(count, "")
    return texts


def _rows(log: Log) -> tuple[Rows, list[str]]:
    """As History.fill() takes them."""
    columns, codes = log.extra | {names.VOLTAGE: log.voltage, names.CURRENT: log.current}, {"": 0}
    channels = [columns.get(label, np.full(len(log), np.nan)) for label in CHANNELS.values()]
    texts = _texts(columns, len(log)).values()
    tracks = [[codes.setdefault(text, len(codes)) for text in column.tolist()] for column in texts]
    return np.column_stack([log.time, *channels, *tracks]), list(codes)


def _read(path: Path) -> tuple[Rows, list[str], list[timeline.Event], list[str]]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", BenchWarning)
        log = read_log(path)
    events = timeline.Timeline("", events=timeline.logged_events(log)).with_product(log).events
    return *_rows(log), events, [str(each.message) for each in caught if each.category is BenchWarning]


def load(path: Path, history: History) -> list[str]:
    """Fills an empty history. Returns what was left out or assumed, and raises InputError for a damaged log."""
    reading = subprocess.run([sys.executable, "-P", "-m", __name__, path.absolute()], capture_output=True)
    if reading.returncode:
        cause = reading.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise BenchError(f"{path.name} could not be read: {cause}")
    found = pickle.loads(reading.stdout)
    if isinstance(found, InputError):
        raise InputError(str(found).replace(str(path.absolute()), path.name))
    rows, texts, events, doubts = found
    history.fill(rows, texts)
    for event in events:
        history.hear(event.t, event.why) if event.is_console else history.note(event)
    return doubts


if __name__ == "__main__":
    try:
        pickle.dump(_read(Path(sys.argv[1])), sys.stdout.buffer)
    except InputError as refusal:
        pickle.dump(refusal, sys.stdout.buffer)
