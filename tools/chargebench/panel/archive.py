"""The earlier runs in the panel's folder. The page names one by its file's name, and can reach no other file."""

import contextlib
import os
import threading
from pathlib import Path
from typing import NamedTuple

from chargebench.errors import InputError
from chargebench.logs.names import TIME
from chargebench.panel import logfile
from chargebench.panel.history import History

_MOST_OPEN = 4  # two for each of two pages
_HEAD = 4096  # bytes


class EarlierRun(NamedTuple):
    """`doubts` are what the log's reader left out or assumed."""

    name: str
    history: History
    doubts: list[str]


def _is_listed(entry: os.DirEntry[str]) -> bool:
    """A link is not, as it may lead out of the folder."""
    return entry.name.lower().endswith(".csv") and entry.is_file(follow_symlinks=False)


class Archive:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._open: dict[str, EarlierRun] = {}  # the most recently used last
        self._lock = threading.Lock()

    def names(self) -> list[str]:
        """Of the folder's CSV files, the newest first."""
        written = {}
        with contextlib.suppress(OSError), os.scandir(self._folder) as entries:
            for entry in filter(_is_listed, entries):
                with contextlib.suppress(OSError):  # it has just been deleted
                    written[entry.name] = entry.stat().st_mtime
        return sorted(written, key=lambda name: (written[name], name), reverse=True)

    def path(self, name: str) -> Path:
        """Raises InputError unless the name is that of a log in the folder."""
        if name not in self.names():
            raise InputError(f"the folder of logs has no {name}: choose a run from the list.")
        path = self._folder / name
        try:
            with path.open("rb") as file:
                head = file.read(_HEAD)
        except OSError as error:
            raise InputError(f"cannot read {name}: {error.strerror}.") from None
        if not head.strip(b"\0"):
            raise InputError(f"{name} is empty.")
        if TIME.lower().encode() not in head.lower().replace(b"\0", b""):  # UTF-16 has zeros between the letters
            raise InputError(
                f"{name} is not a log of a run: it has no column {TIME!r}. "
                "If another instrument wrote it, `chargebench report` may draw it."
            )
        return path

    def open(self, name: str, afresh: bool = False) -> EarlierRun:
        """Reads the file only if it is not open already, or if asked to do so `afresh`."""
        with self._lock:
            run = self._open.pop(name, None)
            if afresh or not run:
                path, history = self.path(name), History(self._folder)
                run = EarlierRun(name, history, logfile.load(path, history))
            self._open = dict([*self._open.items(), (name, run)][-_MOST_OPEN:])
            return run
