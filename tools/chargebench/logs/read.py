"""Reads a log of time, voltage and current, as any instrument or spreadsheet has saved it."""

import contextlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chargebench.errors import InputError
from chargebench.files.textfile import open_text
from chargebench.logs import clock, longform, names, sheets, sign, timebase, values, workbook
from chargebench.logs.columns import parse_choices
from chargebench.logs.source import Source
from chargebench.logs.table import Table

BYTE_LIMIT = 4_000_000_000
TIME_LIMIT = 3653 * clock.DAY


@dataclass
class Log:
    """Seconds that never run backwards, volts, and amperes into the cell.

    `extra` has the other recognised columns by their Battery Data Format labels: floats with none missing, or for
    State, Protector State, Pins, Event, Product Pins and Product Console, object arrays of str.
    In a log of the current alone, every voltage is NaN.
    """

    time: NDArray[np.float64]
    voltage: NDArray[np.float64]
    current: NDArray[np.float64]
    extra: dict[str, NDArray[Any]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.time)

    @property
    def has_voltage(self) -> bool:
        return not np.isnan(self.voltage[:1]).any()

    def require_voltage(self, purpose: str) -> None:
        if not self.has_voltage:
            raise InputError(
                f"the log has no voltage, which {purpose} needs. `chargebench report` can draw its current."
            )

    def between(self, start: float | None, stop: float | None) -> "Log":
        """The rows from `start` to `stop` seconds, both included. None is that end of the log."""
        first = 0 if start is None else int(np.searchsorted(self.time, start))
        rows = slice(first, len(self) if stop is None else int(np.searchsorted(self.time, stop, "right")))
        if start is not None and stop is not None and start > stop:
            raise InputError("--from is later than --to: swap them.")
        if rows.start >= rows.stop:
            near = f"the log spans {self.time[0]:.10g} s to {self.time[-1]:.10g} s"
            if 0 < first < len(self):
                near = f"the nearest are at {self.time[first - 1]:.10g} s and {self.time[first]:.10g} s"
            raise InputError(f"no row is between --from and --to: {near}.")
        return self._only(rows)

    def _only(self, rows: slice | NDArray[np.bool_]) -> "Log":
        extra = {label: values[rows] for label, values in self.extra.items()}
        return Log(self.time[rows], self.voltage[rows], self.current[rows], extra)

    def product_rows(self) -> NDArray[np.bool_]:
        """Which rows are there for a line of the product's console, or an edge of its pins."""
        found = np.zeros(len(self), bool)
        if (lines := self.extra.get(names.PRODUCT_CONSOLE)) is not None:
            found |= lines != ""
        if (pins := self.extra.get(names.PRODUCT_PINS)) is not None:
            found[1:] |= (pins[1:] != pins[:-1]) & (pins[1:] != "")
        return found

    def measured(self) -> "Log":
        """Without the product's rows, which only repeat the readings before them. The ends and all notes are kept."""
        repeats = self.product_rows()
        if not repeats.any():
            return self
        repeats &= self.extra.get("Event", np.array("")) == ""
        repeats[[0, -1]] = False
        return self._only(~repeats)


def _in_our_units(source: Source, table: Table) -> dict[str, NDArray[Any]]:
    """The table's columns by label."""
    arrays = table.finish()
    if not table.rows:
        raise InputError("it has a header but no rows: is it the right file?")
    found = {}
    for key, column in source.columns.items():
        cells = arrays.pop(column.index)
        if column.index in source.clocks:
            cells = source.clocks[column.index].seconds(cells)
        elif column.quantity.unit != "text":
            if key not in names.REQUIRED and not values.hold_over_gaps(cells, column, table):
                continue
            if source.layout.has_unit_cells(column.index) and column.index + 1 in arrays:
                values.by_unit_cells(cells, arrays[column.index + 1], column, table)
            if key == "voltage" and values.voltage_in_thousandths(cells, column, source.columns.get("current")):
                column = replace(column, spelling="mv")
            values.in_our_units(cells, column, source.layout)
        found[column.quantity.label] = cells
    if "voltage" in source.columns:
        values.doubt_voltage(found[names.VOLTAGE], source.columns["voltage"])
    return found


def _take_time(found: dict[str, NDArray[Any]], source: Source, table: Table) -> NDArray[np.float64]:
    """Takes the columns that tell the time out of `found`, and makes them into seconds."""
    if spacing := source.spacing:
        counts = found.pop(names.TIME, np.arange(table.rows) if table.kept is None else table.kept)
        return np.round(spacing.start + spacing.interval * counts, 12)
    column, days = source.columns["time"], found.pop(names.DATE, None)
    time = found.pop(names.TIME)
    if names.FRACTION in found:
        time += found.pop(names.FRACTION)
    if column.rank == names.STEP_TIME:
        time = timebase.join_steps(time, column)
    if days is not None and source.clocks and not source.clocks[column.index].dated:
        time += days
    if not source.is_long_form and len(stale := timebase.stale_rows(time, column, table.line_of)):
        table.skip(stale)
        time = np.delete(time, stale)
        found.update({label: np.delete(cells, stale) for label, cells in found.items()})
    if not source.clocks:
        return timebase.from_numbers(time, column)
    return timebase.from_clock(time, column, any(reader.dated for reader in source.clocks.values()), table.line_of)


def _read(source: Source, choices: dict[str, str]) -> Log:
    table = source.read()
    found = _in_our_units(source, table)
    time = _take_time(found, source, table)
    if column := source.columns.get("time"):
        if (beyond := abs(time) > TIME_LIMIT).any():
            row = int(beyond.argmax())
            raise InputError(
                f"line {table.line_of(row)}, column {column.title}: {time[row]:g} s is past the limit of ten years. "
                f"Correct the line, or give the unit with --columns, such as {column.flag}:ms."
            )
        if source.is_long_form:
            time, found = longform.widen(time, found, choices, source.layout.delimiter, source.typed)
        elif timebase.newest_first(time, column, table.line_of):
            time, found = time[::-1].copy(), {label: cells[::-1].copy() for label, cells in found.items()}
    elif time[-1] > TIME_LIMIT:
        raise InputError("at that interval it runs past the limit of ten years: correct the interval.")
    current = found.pop(names.CURRENT) if names.CURRENT in found else np.zeros(len(time))
    if names.VOLTAGE not in found:
        extra = {label: cells for label, cells in found.items() if label not in (names.LOWEST, names.HIGHEST)}
        return Log(time, np.full(len(time), np.nan), current, extra)
    return Log(time, found.pop(names.VOLTAGE), current, found)


def _settle_sign(log: Log, source: Source, choice: str | None, invert: bool) -> None:
    """By the user's word, then by a column of states, then by the voltage."""
    if invert:
        np.subtract(0.0, log.current, out=log.current)
    states = [log.extra[label] for label in (names.STATE, names.MODE) if label in log.extra]
    if names.MODE in log.extra:
        log.extra.setdefault(names.STATE, log.extra.pop(names.MODE))
    if choice == "signed":
        return
    has_sign = sign.by_state(log.current, states)
    if not log.has_voltage:
        return
    if not has_sign and (kind := choice or source.maker.sign) != "signed" and not invert:
        sign.by_voltage(log.voltage, log.current, kind == "unsigned")
    sign.doubt(log.voltage, log.current, invert)


def read_log(
    path: str | os.PathLike[str], columns: str | Mapping[str, str | int] | None = None, invert_current: bool = False
) -> Log:
    """Reads a log. `columns` is as --columns: "time=2,current=I:mA", or a dict of the same.

    What is wrong or ambiguous raises InputError; what is left out or assumed gives a BenchWarning.
    """
    path, choices = Path(path), parse_choices(columns)
    with contextlib.ExitStack() as stack:
        typed, place = workbook.is_workbook(path), str(path)
        file = None if typed else stack.enter_context(open_text(path, BYTE_LIMIT, choices.get("encoding")))
        try:
            if file is None:
                name, path = sheets.choose(stack.enter_context(workbook.sheets(path)), choices)
                place, file = f"{place}, sheet {name!r}", stack.enter_context(open_text(path, BYTE_LIMIT, "utf-8"))
            source = Source(path, file, choices, typed)
            log = _read(source, choices)
        except InputError as error:
            raise InputError(f"{place}{',' if str(error).startswith(('line ', 'column ')) else ':'} {error}") from None
    _settle_sign(log, source, choices.get("sign"), invert_current)
    return log
