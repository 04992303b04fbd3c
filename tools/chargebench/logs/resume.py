"""Finds where a run's log stopped, so that it can be continued."""

import csv
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from chargebench.chips.samples import Sample
from chargebench.errors import InputError
from chargebench.logs.names import CELLS, SOC
from chargebench.logs.notes import SETTINGS
from chargebench.logs.write import CELL_COLUMNS, COLUMNS, DETAIL_COLUMNS, RUN_COLUMNS

_LONGEST_LINE = 100_000
_OLDEST_HEADER = COLUMNS + RUN_COLUMNS
_HEADERS = [_OLDEST_HEADER, *(_OLDEST_HEADER + DETAIL_COLUMNS + more for more in CELL_COLUMNS)]
_PRODUCT = slice(_HEADERS[1].index("Product Pins"), len(_HEADERS[1]))  # its pins and its console


@dataclass
class Earlier:
    """What a log holds. With no `last` row it is empty, and any run may have it."""

    run: str = ""  # the name of its run
    size: int = 0  # in bytes, without a last line that was cut off
    last: Sample | None = None
    last_sample: Sample | None = None  # the last row that is neither an event's nor the product's
    notes: list[str] = field(default_factory=list)  # of the rows at the last one's time
    die_max_c: float = -273.0
    v_max: float = 0.0
    settings: list[str] = field(default_factory=list)  # the notes that have any


def is_bench_log(path: Path) -> bool:
    """Whether `charge`, `panel` or `sim` wrote it."""
    try:
        with path.open("rb") as file:
            return ",".join(COLUMNS).encode() in file.readline(_LONGEST_LINE)
    except OSError:
        return False


def _whole_lines(file: BinaryIO) -> Iterator[bytes]:
    """A crash may leave half a line at the end, or a stretch of zeros."""
    while (line := file.readline(_LONGEST_LINE)).endswith(b"\n"):
        yield line
    while more := file.readline(_LONGEST_LINE):
        if more.endswith(b"\n"):
            raise ValueError


def _row(cells: list[str], header: tuple[str, ...]) -> tuple[Sample, str, str]:
    """The sample, its note and the run's name."""
    known = {label: cell for label, cell in zip(header, cells, strict=True) if cell}
    soc, pack = float(known[SOC]) if SOC in known else None, tuple(float(known[n]) for n in CELLS if n in known)
    t, volts, amperes, vcc, state, bat, stage, ambient, cell, die, guard, pins, thermal, note, charge, run = cells[:16]
    a, b, c, d, e, f, g, h, i, j = map(float, (t, volts, amperes, vcc, bat, stage, ambient, cell, die, charge))
    charger = "" if guard and len(pins.split()) <= 2 else state  # a protector on its own fills both columns
    return Sample(a, b, c, d, e, f, g, h, i, j, charger, guard, pins, thermal == "1", soc=soc, cells=pack), note, run


def _is_the_products(cells: list[str], before: list[str]) -> bool:
    """Whether a row is there for a line of the console, or for new levels of the pins. An older log has neither."""
    pins, line = cells[_PRODUCT] or ("", "")
    return bool(line or (pins and [pins] != before[_PRODUCT][:1]))


def _read(file: BinaryIO, path: Path, on_row: Callable[[Sample], None]) -> Earlier | None:
    headers = {",".join(header).encode(): header for header in _HEADERS}
    earlier, number, first = Earlier(), 1, file.readline(_LONGEST_LINE)
    if any(line.startswith(first.rstrip(b"\0")) for line in headers):
        return earlier
    if not (header := headers.get(first.removeprefix(b"\xef\xbb\xbf").rstrip(b"\r\n"))):
        return None
    earlier.size = len(first)
    cells: list[str] = []
    try:
        for line in _whole_lines(file):
            number, earlier.size = number + 1, earlier.size + len(line)
            if not line.strip():
                continue
            before, cells = cells, next(csv.reader([line.decode()]))
            row, note, run = _row(cells, header)
            earlier.settings += [note] if f"{SETTINGS}: " in note else []
            on_row(row)
            earlier.notes = [*earlier.notes, note] if earlier.last and row.t == earlier.last.t else [note]
            earlier.run, earlier.last = earlier.run or run, row
            earlier.last_sample = earlier.last_sample if note or _is_the_products(cells, before) else row
            earlier.die_max_c, earlier.v_max = max(earlier.die_max_c, row.die_c), max(earlier.v_max, row.volts)
    except (ValueError, csv.Error):
        raise InputError(
            f"{path}, line {number}: it is not as `charge` wrote it, so the log cannot be continued. "
            "Give --out a new name: that log gets the whole run, thinned."
        ) from None
    return earlier


def read_earlier(path: Path, on_row: Callable[[Sample], None] = lambda row: None) -> Earlier | None:
    """None if it is not a log of a run on a board. `on_row` is shown each of its rows."""
    try:
        with path.open("rb") as file:
            return _read(file, path, on_row)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Choose another log.") from None
