"""The panel's folder of logs: a new one for each run, or the one that an earlier program began for it."""

import itertools
import time
from pathlib import Path

from chargebench.client import Sample
from chargebench.errors import InputError
from chargebench.logs.resume import Earlier, read_earlier
from chargebench.logs.write import LogWriter
from chargebench.panel import logfile
from chargebench.panel.history import History

_HEAD = 4096  # bytes, which hold a log's header and its first row, with the run's name


class Writer(LogWriter):
    """Goes on after `earlier`, and gives `history` each row too."""

    def __init__(self, path: Path, history: History, earlier: Earlier | None = None) -> None:
        super().__init__(path, durable=True, keep=earlier.size if earlier else 0)
        self._history = history

    def add(self, row: Sample, note: str = "", product_pins: str = "", console: str = "") -> None:
        super().add(row, note, product_pins, console)
        self._history.add(row, note, product_pins, console)


def new_path(folder: Path, kind: str) -> Path:
    stem = time.strftime(f"{kind}-%Y%m%d-%H%M%S")
    names = (f"{stem}{f'-{n}' * (n > 1)}.bdf.csv" for n in itertools.count(1))
    return next(path for name in names if not (path := folder / name).exists())


def read_so_far(log: Path, history: History) -> Earlier | None:
    """Fills an empty history from a run's log. None if the log has been changed, and so cannot be continued."""
    try:
        if not ((earlier := read_earlier(log)) and earlier.last):
            return None
        logfile.load(log, history)
    except InputError:
        return None
    history.last = earlier.last
    return earlier


def _names(path: Path, run: str) -> bool:
    try:
        with path.open("rb") as file:
            return run.encode() in file.read(_HEAD)
    except OSError:
        return False


def find(folder: Path, run: str) -> Path | None:
    """The log of the run with this name. Of several, as a download makes, the longest."""
    logs = [path for path in folder.glob("*.csv") if path.is_file() and _names(path, run)] if run else []
    return max(logs, key=lambda path: path.stat().st_size, default=None)
