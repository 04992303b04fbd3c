"""One table of text: finds how it is laid out, and reads its rows."""

import itertools
import warnings
from pathlib import Path
from typing import TextIO

from chargebench.errors import BenchWarning, InputError
from chargebench.files.textfile import quote
from chargebench.logs import clock, longform, makers, names, numbers, timebase
from chargebench.logs.columns import Column, choose_columns, wanted_headings
from chargebench.logs.layout import Layout, find_layout, is_blank, split
from chargebench.logs.lines import Lines
from chargebench.logs.marks import decimal_marks
from chargebench.logs.table import Table

ROW_LIMIT = 20_000_000


def _too_many_rows() -> InputError:
    return InputError(f"it has more than the limit of {ROW_LIMIT:,} rows: split it, or keep every tenth row.")


def _refuse_long_file(path: Path, head: list[str]) -> None:
    """Counts the lines of a file that looks too long, which is far quicker than reading them."""
    if head and path.stat().st_size * len(head) / sum(len(line) + 1 for line in head) > ROW_LIMIT:
        with path.open("rb") as file:
            counts = itertools.accumulate(block.count(b"\n") for block in iter(lambda: file.read(1 << 22), b""))
            if any(count > ROW_LIMIT + len(head) for count in counts):
                raise _too_many_rows()


def _clocks(layout: Layout, columns: list[Column], order: str) -> dict[int, clock.Clock]:
    """A reader for the time column if it holds clock times, and for the date beside it."""
    time = columns[0]
    cells = layout.column(time.index)
    if sum(map(clock.is_stamp, cells)) * 2 <= len(cells):
        return {}
    if all(cell.count(":") == 1 and cell.replace(":", "").isdigit() for cell in cells) and ":" not in time.spelling:
        raise InputError(
            f"column {time.title}: {cells[-1]!r} could be hours and minutes, or minutes and seconds. "
            f"Add --columns {time.flag}:h:m or {time.flag}:m:s."
        )
    dated = [column for column in columns if column.quantity.key in ("time", "date")]
    return {c.index: clock.Clock(c.title.strip("'"), order, time.spelling.startswith("m")) for c in dated}


def _was_cut(table: Table, layout: Layout, line: str, before: list[str]) -> bool:
    """Whether a last line with no line ending stops short of the rows before it."""
    rows = [split(text, layout.delimiter) for text in before[-20:] if not is_blank(text)]
    cells = split(line, layout.delimiter)
    if not table.rows or not rows:
        return False
    if len(cells) < min(map(len, rows)) or line.count('"') % 2:
        return True
    if len(cells) > len(rows[-1]) or not all(numbers.looks_numeric(row[-1]) for row in rows[-table.rows :]):
        return False
    if not cells[-1].rstrip("+-eE.,") or cells[-1][-1] in "+-eE.,":
        return True
    *places, own = (len(row[-1].replace(",", ".").partition(".")[2]) for row in (*rows, cells))
    return len(places) >= 8 and own < min(places)


class Source:
    """`typed` says that the text was made from a workbook, whose numbers have a decimal point."""

    def __init__(self, path: Path, file: TextIO, choices: dict[str, str], typed: bool = False) -> None:
        self._lines = lines = Lines(file, choices.get("run"))
        self._choices, self.typed = choices, typed
        _refuse_long_file(path, lines.head)
        self.maker = lines.maker
        only_line = [lines.unfinished()] if len(lines.head) < 20 else []
        self.layout = find_layout(lines.head + only_line, wanted_headings(choices), self.maker, lines.preamble)
        spacing = timebase.find_spacing(choices.get("interval"), self.maker, lines.preamble)
        self.columns = self._choose_columns(spacing is not None)
        self.is_long_form = names.SENSOR.key in self.columns
        self.spacing, self.clocks = spacing, {}
        if time := self.columns.get("time"):
            self.columns["time"] = timebase.with_unit_by_clock(time, self.layout)
            self.clocks = _clocks(self.layout, list(self.columns.values()), choices.get("dates", ""))
            self.spacing = spacing if makers.fits(self.maker.counter, time.title.strip("'")) else None

    def _choose_columns(self, spaced: bool) -> dict[str, Column]:
        try:
            return choose_columns(self.layout, self._choices, self.maker, spaced)
        except InputError as error:
            if columns := longform.find_columns(self.layout, self._choices):
                return columns
            raise InputError(f"{error} {self.maker.hint}".rstrip()) from None

    def _new_table(self) -> Table:
        layout, columns = self.layout, list(self.columns.values())
        numeric = [column for column in columns if column.quantity.unit != "text" and column.index not in self.clocks]
        marks = decimal_marks(layout, numeric, self._choices.get("decimal"), self.typed)
        parsers = {c.index: numbers.parser(c.quantity.unit, c.spelling, marks[c.index]) for c in numeric}
        plain = {index for index in parsers if marks[index] == "." and numbers.all_plain(layout.column(index))}
        for column in numeric:
            by_cells = layout.has_unit_cells(column.index) and column.spelling == layout.unit(column.index) != ""
            if by_cells and column.quantity.key in names.REQUIRED:
                columns.append(Column(names.UNIT_CELLS, column.index + 1, column.title, "", 0))
        return Table(layout, columns, parsers | {index: reader.parse for index, reader in self.clocks.items()}, plain)

    def read(self) -> Table:
        table, lines = self._new_table(), self._lines
        number, last = lines.passed_over + self.layout.start + 1, [""]
        for block in itertools.chain([lines.head[self.layout.start :]], lines):
            table.add(block, number)
            number, last = number + len(block), block or last
            if table.rows > ROW_LIMIT:
                raise _too_many_rows()
        if is_blank(rest := lines.unfinished()):
            return table
        if _was_cut(table, self.layout, rest, last):
            message = f"the log is cut off in line {number}, {quote(rest)}: that line is left out."
            warnings.warn(message, BenchWarning, stacklevel=2)
        else:
            table.add([rest], number)
        return table
