"""Rewrites the tables of scpi.md and settings.md from the firmware, and sim.md's from the scenario's keys: `make docs`.

Each table stands between `<!--NAME-->` and `<!--end-->`. Headers, parameters, codes, bits, units and ranges come from
the code. What they mean is in docs/notes.py; a command that is not there is described by its handler's docstring.
"""

import inspect
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from chargebench import units
from chargebench.chips.notes import NOTES
from chargebench.scenarios import key_table
from chargebench.sim.cpython.target import CPythonTarget
from chargebench.sim.scenario import make_scenario
from chargefw.chips import CHIPS, figures
from docs import notes

PAGES = [Path(__file__).parent / name for name in ("scpi.md", "settings.md", "sim.md")]
_TABLE = re.compile(r"<!--(\w+)-->\n.*?<!--end-->", re.DOTALL)
_PREFIXES = ((1e9, "G"), (1e6, "M"), (1e3, "k"), (1, ""), (1e-3, "m"), (1e-6, "µ"))
_HEADINGS = {
    key_table.CELL: "[cell]",
    key_table.BENCH: "[bench]",
    key_table.BOARD: "[board]",
    key_table.TIMING: "[[at]]",
}


def _table(heading: str, rows: Iterable[Iterable[str]]) -> str:
    names = heading.split()
    return "\n".join(f"|{'|'.join(row)}|" for row in (names, ["---"] * len(names), *rows))


def _range(unit: str, low: float, high: float) -> str:
    def short(value: float) -> str:
        size, prefix = next(((size, prefix) for size, prefix in _PREFIXES if abs(value) >= size), (1, ""))
        return f"{value:g}" if 0.001 <= abs(value) < 1e4 else f"{value / size:g}{prefix}"

    symbol = unit.replace("degC", "°C").replace("ohm", "Ω")
    return "switch" if unit == "switch" else f"{short(low)}…{short(high)} {symbol}".strip().replace("-", "−")


def _key_row(key: key_table.Key) -> tuple[str, str, str, str]:
    """The first key of each section is shown after its heading."""
    first = key.name == key_table.names(key.place)[0]
    heading = f"`{_HEADINGS[key.place]}` " if first and key.place in _HEADINGS else ""
    bounds, default = "", "" if key.default is None else f"`{str(key.default).lower()}`"
    if isinstance(key, key_table.Number):
        bounds = "integer" if key.whole else "…".join(units.show(bound, key.unit) for bound in key.bounds)
        default = "" if key.default is None else units.show(key.default, key.unit)
    return f"{heading}`{key.name}`", bounds, default, key.meaning


class Reference:
    """Each public method makes the table of its name, from the firmware running on a simulated board."""

    def __init__(self) -> None:
        target: Any = CPythonTarget(make_scenario({"chip": "hx8355"}))
        self.firmware, self.parser = target.firmware, target.app.parser
        self.commands = self.firmware["scpi.commands"]

    @property
    def _rows(self) -> dict[str, tuple[str, str, int, int]]:
        """Each header's module, function, and least and most parameters."""
        return dict(self.commands.find(self.firmware.__getitem__))

    def _handler(self, header: str) -> tuple[Any, list[str]]:
        """The function, and the names of the parameters that a user gives."""
        module, name, _, _ = self._rows[header]
        function = getattr(self.firmware[f"scpi.{module}"], name)
        return function, list(inspect.signature(function).parameters)[1:]

    def _syntax(self, header: str) -> str:
        _, _, least, most = self._rows[header]
        names = [] if header.startswith("DIAG") else self._handler(header)[1][:most]  # bringup.md has those
        optional = "".join(f"[{',' * (n > 0)}{name}]" for n, name in enumerate(names) if n >= least)
        return f"{header} {','.join(names[:least])}{optional}".strip()

    def _commands(self, section: str) -> str:
        """A header goes to the first note whose pattern fits its short form."""
        rows: dict[tuple[str, str], list[str]] = {(title, text): [] for title, _, text in notes.commands()}
        for header in self._rows:
            short = re.sub(r"\[.*?\]|[a-z?]", "", header)
            fitting = ((title, text) for title, pattern, text in notes.commands() if re.fullmatch(pattern, short))
            row = next(fitting, None) or ("system", (inspect.getdoc(self._handler(header)[0]) or "").split("\n")[0])
            rows.setdefault(row, []).append(f"`{self._syntax(header)}`")
        shown = [(", ".join(forms), text) for (title, text), forms in rows.items() if title == section and forms]
        return _table("Command Meaning", shown)

    def errors(self) -> str:
        codes = (line.split(" ", 1) for line in self.firmware["scpi.errors"].TEXTS.strip().splitlines())
        return _table("Code Error", ((code, str(notes.ERRORS.get(int(code), text))) for code, text in codes))

    def bits(self) -> str:
        values = vars(self.firmware["scpi.errors"]) | vars(self.firmware["scpi.status"])
        return _table(
            "Register Bits",
            (
                (name, ", ".join(f"{values[bit]} {text}" for bit, text in bits.items()))
                for name, bits in notes.BITS.items()
            ),
        )

    def meters(self) -> str:
        return "The meters are " + ", ".join(f"`{name}`" for name in self.firmware["sense.calibration"].METERS) + "."

    def _named(self, header: str, bounds: dict[str, tuple[str, float, float]]) -> str:
        self.parser.execute("CELL:CAP 2.9")
        rows = (
            (
                f"`{name}`",
                _range(*each),
                f"{float(self.parser.execute(f'{header} {name},DEF')):.5g}",
                notes.SETTINGS.get(name, ""),
            )
            for name, each in bounds.items()
        )
        return _table("Name Range Default Meaning", rows)

    def limits(self) -> str:
        return self._named("LIM:SET?", self.firmware["safety.limits"].BOUNDS)

    def bench(self) -> str:
        return self._named("BENC:SET?", self.firmware["runs.settings"].BENCH_BOUNDS)

    def _figures(self, kind: str) -> str:
        """Those that change what the bench does. One that both kinds have is the chargers'."""
        kinds = {name: min(chip.kind for chip in CHIPS.values() if chip.takes(name)) for name in figures.BOUNDS}
        names = [name for name in kinds if kinds[name] == kind and not NOTES[name].endswith(")")]
        return _table(
            "Name Range Meaning", ((f"`{name}`", _range(*figures.BOUNDS[name]), NOTES[name]) for name in names)
        )

    def informative(self) -> str:
        return ", ".join(f"`{name}`" for name in figures.BOUNDS if NOTES[name].endswith(")")) + "."

    def scenario(self) -> str:
        return _table("Key Range Default Meaning", map(_key_row, key_table.KEYS.values()))

    def table(self, name: str) -> str:
        if name in notes.COMMANDS:
            return self._commands(name)
        return self._figures(name) if name in (figures.CHARGER, figures.PROTECTOR) else str(getattr(self, name)())


def pages() -> dict[Path, str]:
    reference = Reference()
    return {
        page: _TABLE.sub(
            lambda old: f"<!--{old[1]}-->\n{reference.table(old[1])}\n\n<!--end-->", page.read_text("utf-8")
        )
        for page in PAGES
    }


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text, encoding="utf-8", newline="\n")
