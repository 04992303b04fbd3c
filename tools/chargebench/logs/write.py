"""Writes logs as Battery Data Format CSV. Every flush leaves a file of whole rows."""

import csv
import io
import os
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, BinaryIO, Self

from chargebench.errors import BenchError, InputError
from chargebench.files import outfile
from chargebench.logs.names import CELLS, SOC

if TYPE_CHECKING:
    from chargebench.chips.samples import Sample

COLUMNS = (
    "Test Time / s",
    "Voltage / V",
    "Current / A",
    "VCC / V",
    "State",
    "BAT / V",
    "Charger Current / A",
    "Ambient Temperature / degC",
    "Temperature T1 / degC",
    "Die Temperature / degC",
    "Protector State",
    "Pins",
    "Thermal Limiting / 1",
    "Event",
)
RUN_COLUMNS = ("Net Capacity / Ah", "Run")  # from a board: its own count of the charge, and in the first row, a name
# A board's log then has each sample's extremes, and the product's pins and console. An older one ends before these.
DETAIL_COLUMNS = ("Lowest Voltage / V", "Highest Voltage / V", "Product Pins", "Product Console")
# Any log ends with those of these that are known in its run: the state of charge, a pack's cells, or both.
CELL_COLUMNS = ((), (SOC,), CELLS, (SOC, *CELLS))
THINNED = "the board's thinned record stands in"  # ends the note of a gap that has been filled


def check_name(path: Path, overwrite: bool = False) -> None:
    """As outfile.check(), and refuses a name that promises another kind of file, such as the scenario's own."""
    if path.suffix.lower() in (".toml", ".xlsx", ".html", *outfile.PICTURES):
        raise InputError(f"{path}: the log is CSV, so name it {path.stem}.bdf.csv. `chargebench report` then draws it.")
    outfile.check(path, overwrite)


def as_text(text: str) -> str:
    """Keeps a spreadsheet from taking text for a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text


def from_text(cell: str) -> str:
    """Undoes as_text()."""
    return cell[1:] if as_text(cell[1:]) == cell else cell


def _reopen(path: Path, size: int) -> BinaryIO:
    try:
        os.truncate(path, size)
        return path.open("ab")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Choose another place.") from None


def _header(path: Path) -> list[str]:
    with path.open("rb") as file:
        return file.readline().decode(errors="replace").rstrip().split(",")


def _details(row: "Sample", product_pins: str, console: str) -> tuple[str, ...]:
    """A row that is no sample of the board's has its own voltage as both extremes."""
    extremes = (row.volts if volts is None else volts for volts in (row.lowest_volts, row.highest_volts))
    one_line = console.replace("\r", "\\r").replace("\n", "\\n")
    return (*(f"{volts:z.3f}" for volts in extremes), product_pins, as_text(one_line))


class LogWriter:
    """With `durable`, each flush goes through to the disk. With `keep`, it goes on after that many bytes of a log."""

    def __init__(self, path: Path, overwrite: bool = False, durable: bool = False, keep: int = 0) -> None:
        check_name(path, overwrite or bool(keep))
        self.path, self._durable = path, durable
        with _reopen(path, keep) if keep else outfile.create(path, overwrite, binary=True) as file:
            self._file = os.fdopen(os.dup(file.fileno()), "wb", buffering=0)
        self._whole = keep  # bytes
        self._text = io.StringIO()
        self._rows = csv.writer(self._text, lineterminator="\n")
        self._has_header = bool(keep)
        header = _header(path) if keep else None
        self._has_details = not header or DETAIL_COLUMNS[0] in header
        self._of_cells = {label: "" for label in header or () if label in CELL_COLUMNS[-1]}  # as they last were
        self._product_pins: str | None = None  # of the last row
        self._run: str | None = None  # for the next row, in a board's log

    def add_cell_columns(self, soc: bool, pack: bool) -> None:
        """Call it before begin_run() and the first row. A log that is continued keeps the columns that it has."""
        if not self._has_header:
            self._of_cells = dict.fromkeys((SOC,) * soc + CELLS * pack, "")

    def begin_run(self, name: str) -> None:
        """Before the first row, makes it the log of a run on a board, with RUN_COLUMNS."""
        self._run = "" if self._has_header else as_text(name)
        self.flush()

    def _add_header(self) -> None:
        if not self._has_header:
            of_a_board = () if self._run is None else RUN_COLUMNS + DETAIL_COLUMNS
            self._rows.writerow((*COLUMNS, *of_a_board, *self._of_cells))
            self._has_header = True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, error: object, trace: TracebackType | None) -> None:
        with self._file:
            self.flush()

    def add(self, row: "Sample", note: str = "", product_pins: str = "", console: str = "") -> None:
        """A log with the older header has no place for the product's doings, so their rows are left out of it."""
        is_the_products = console or self._product_pins not in (None, product_pins)
        self._product_pins = product_pins
        if is_the_products and not (self._has_details or note):
            return
        self._add_header()
        if row.soc is not None and SOC in self._of_cells:
            self._of_cells[SOC] = f"{row.soc:z.5f}"
        if row.cells and CELLS[0] in self._of_cells:
            self._of_cells |= {label: f"{volts:z.4f}" for label, volts in zip(CELLS, row.cells, strict=True)}
        self._rows.writerow(
            (
                f"{row.t:z.6f}",
                f"{row.volts:z.6f}",
                f"{row.amperes:z.6f}",
                f"{row.vcc:.4f}",
                row.state or row.protector_state,
                f"{row.bat:.5f}",
                f"{row.stage_a:.6f}",
                f"{row.ambient_c:.2f}",
                f"{row.cell_c:.2f}",
                f"{row.die_c:.2f}",
                row.protector_state,
                row.pins,
                int(row.thermal),
                as_text(note),
                *(() if self._run is None else (f"{row.charge_ah:.6f}", self._run)),
                *(_details(row, product_pins, console) if self._run is not None and self._has_details else ()),
                *self._of_cells.values(),
            )
        )
        self._run = self._run and ""
        if self._text.tell() > 1 << 16:
            self.flush()

    def flush(self) -> None:
        self._add_header()
        data = self._text.getvalue().encode()
        self._text.seek(0)
        self._text.truncate()
        try:
            written = 0
            while written < len(data):
                written += self._file.write(data[written:])
            if self._durable and data and self.path.is_file():
                os.fsync(self._file.fileno())
        except OSError as error:
            if self.path.is_file():
                self._file.seek(self._file.truncate(self._whole))
            raise BenchError(
                f"cannot write {self.path}: {error.strerror}. Its earlier rows are whole: make room, or log elsewhere."
            ) from None
        self._whole += len(data)
