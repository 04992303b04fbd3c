"""Decides whether a table's decimal mark is the point or the comma."""

from collections import Counter

from chargebench.errors import InputError
from chargebench.logs import names, numbers
from chargebench.logs.columns import Column
from chargebench.logs.layout import Layout


def decimal_marks(layout: Layout, columns: list[Column], choice: str | None, typed: bool) -> dict[int, str]:
    """Each numeric column's decimal mark: the user's, else the one that it proves, else the one the others prove."""
    if choice:
        return {column.index: "," if choice == "comma" else "." for column in columns}
    own = {column.index: numbers.decimal_mark(layout.column(column.index)) for column in columns}
    proved = Counter(mark for mark in own.values() if mark).most_common(1)
    if proved:
        return {index: mark or proved[0][0] for index, mark in own.items()}
    doubts = [(c, cell) for c in columns if (cell := numbers.doubtful(layout.column(c.index), ","))]
    if doubts and layout.delimiter == ";":
        return dict.fromkeys(own, ",")
    if (
        not doubts and not typed and layout.delimiter != ","
    ):  # 3.300 is plain in volts, but not in millivolts or next to 950
        whole = [c for c in columns if any(len(cell) == 3 and cell.isdigit() for cell in layout.column(c.index))]
        small = [c for c in columns if names.UNITS[c.quantity.unit].get(c.spelling, 1) <= 1e-3]
        doubts = [(c, cell) for c in whole + small if (cell := numbers.doubtful(layout.column(c.index), "."))]
    if doubts:
        column, cell = doubts[0]
        raise InputError(
            f"column {column.title}: the mark in {cell!r} could be for decimals or for thousands. "
            "Say which is the decimal mark: add --columns decimal=comma or decimal=point."
        )
    return dict.fromkeys(own, ".")
