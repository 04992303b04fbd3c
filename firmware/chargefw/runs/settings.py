"""What the user has set: chips, figures, the declared cell and its limits. Each value is checked as it is set.

A figure is a number from a chip's datasheet, and the corner chooses its minimum, typical or maximum value.
"""

from chargefw import chips, store
from chargefw import signals as s
from chargefw.chips import figures
from chargefw.chips.figures import CHARGER, INFINITY, PROTECTOR, Chip, Refused, check_value
from chargefw.late import LateCode
from chargefw.safety import limits

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

FILE, VERSION = "settings.json", 1

BENCH_BOUNDS = {
    "ambient": ("degC", -60, 200),
    "current_scale": ("", 1, 100),
    "interval": ("s", 0.05, 3600),
    "duration": ("s", 0, 1e9),  # after which the board ends a run. With 0, or when it is not set, there is no end
    "divider": ("", 0.05, 0.75),  # the product's own, by which a bare Pico scales BAT
}
DIVIDER = 0.5  # when it is not set
# What sets the current: the resistor on the PROG terminal, the setting rprog, or with "auto", the resistor if present.
PROG_SOURCES = ("auto", "terminal", "setting")
_PREFIX = "protector."
chip_code = LateCode()  # the files of the chips that have been used


class Part:
    """A chip in use, and the figures that the user has changed. `label` is its own name, or that of a chip file."""

    def __init__(self, name: str) -> None:
        self.name = self.label = _one_of("chip", name, chips.NAMES)
        self.module = "chips." + name
        self.overrides: dict[str, float] = {}
        self.altered: dict[str, str] = {}  # see chips/variant.py
        self._chip: Chip | None = None

    @property
    def chip(self) -> Chip:
        """Its file is loaded only now, so the default chip takes no memory unless it is used."""
        self._chip = self._chip or self._built_in()
        return self._chip

    def _built_in(self) -> Chip:
        chip_code.load(self.module)
        return chips.built_in(self.name)

    def set(self, name: str, value: float) -> None:
        self.chip.check(name, value)
        self.overrides[name] = value

    def alter(self, changes: dict[str, str]) -> None:
        """Renames or drops pins, and turns protections off."""
        altered = dict(self.altered)
        altered.update(changes)
        self._chip, self.altered = chip_code.load("chips.variant").altered(self._built_in(), altered), altered

    def rename(self, label: str) -> None:
        if not 0 < len(label) <= 24 or not all(c.isalpha() or c.isdigit() or c in "_.+-" for c in label):
            raise Refused("a label is at most 24 letters, digits and _ . + -")
        self.label = label

    def to_document(self) -> "dict[str, Any]":
        changed = {name: "open" if value == INFINITY else value for name, value in self.overrides.items()}
        document: dict[str, Any] = {"chip": self.name, "label": self.label, "set": changed}
        if self.altered:
            document["altered"] = self.altered
        return document


class Settings:
    def __init__(self) -> None:
        self.parts = {CHARGER: Part("hx8355")}
        self.corner = "typ"
        self.prog = "auto"
        self.capacity_ah: float | None = None  # until the cell is declared
        self.virtual: dict[str, Any] | None = None  # a cell for the board to play instead: see virtual/world.py
        self.limits: dict[str, float] = {}
        self.bench = {"ambient": 25.0, "current_scale": 1.0, "interval": 1.0}
        self.autostart = False

    @property
    def main(self) -> Part:
        """The charger, or the protector if it runs alone."""
        return self.parts.get(CHARGER) or self.parts[PROTECTOR]

    def values(self, kind: str) -> dict[str, float]:
        return self.parts[kind].chip.resolve(self.corner, self.parts[kind].overrides, checked=True)

    def counted_signal(self) -> int:
        """The signal of the cell's current. With a real cell and no protector it is the stage's, so with any load's."""
        return s.CELL_CURRENT if self.virtual or PROTECTOR in self.parts else s.CURRENT

    def select(self, name: str) -> None:
        """Replaces the selected chips with this one, with no figures changed."""
        part = Part(name)
        self.parts = {part.chip.kind: part}

    def select_protector(self, name: str) -> None:
        if self.main.chip.kind != CHARGER or (self.main.chip.cells != 1 and name != "none"):
            raise Refused("a protector goes behind a single-cell charger")
        if name == "none":
            self.parts.pop(PROTECTOR, None)
        elif Part(name).chip.kind == PROTECTOR:
            self.parts[PROTECTOR] = Part(name)
        else:
            raise Refused(name + " is not a protector")

    def owner(self, name: str) -> tuple[Part, str]:
        """The part that a figure belongs to, and the figure's name without any "protector." prefix."""
        if not name.startswith(_PREFIX):
            return self.main, name
        if PROTECTOR not in self.parts:
            raise Refused("no protector is selected")
        return self.parts[PROTECTOR], name[len(_PREFIX) :]

    def set_corner(self, corner: str) -> None:
        self.corner = _one_of("corner", corner, figures.CORNERS)

    def set_prog(self, source: str) -> None:
        self.prog = _one_of("PROG source", source, PROG_SOURCES)

    def set_capacity(self, capacity_ah: float) -> None:
        if capacity_ah != limits.FIXED:
            check_value("capacity", capacity_ah, limits.CAPACITY_BOUNDS)
        self.capacity_ah, self.virtual = capacity_ah, None

    def set_limit(self, name: str, value: float) -> None:
        check_value(name, value, limits.BOUNDS[_one_of("limit", name, tuple(limits.BOUNDS))])
        self.limits[name] = value

    def set_bench(self, name: str, value: float) -> None:
        check_value(name, value, BENCH_BOUNDS[_one_of("bench setting", name, tuple(BENCH_BOUNDS))])
        self.bench[name] = value

    def to_document(self) -> "dict[str, Any]":
        parts = [self.parts[kind].to_document() for kind in (CHARGER, PROTECTOR) if kind in self.parts]
        document: dict[str, Any] = {
            "parts": parts,
            "corner": self.corner,
            "prog": self.prog,
            "capacity_ah": self.capacity_ah,
            "limits": self.limits,
            "bench": self.bench,
            "autostart": self.autostart,
        }
        if self.virtual:  # older firmware knows no virtual cell, and must not start these chips on a real one
            document.update(virtual=self.virtual, virtual_autostart=self.autostart, autostart=False)
        return document

    @staticmethod
    def from_document(document: "dict[str, Any]") -> "Settings":
        settings = Settings()
        for select, saved in zip((settings.select, settings.select_protector), document["parts"]):
            select(saved["chip"])
            part = next(part for part in settings.parts.values() if part.name == saved["chip"])
            part.rename(saved["label"])
            if "altered" in saved:
                part.alter(saved["altered"])
            for name, value in saved["set"].items():
                part.set(name, INFINITY if value == "open" else value)
        settings.set_corner(document["corner"])
        settings.set_prog(document["prog"])
        if document["capacity_ah"] is not None:
            settings.set_capacity(document["capacity_ah"])
        settings.virtual = document.get("virtual")
        for name, value in document["limits"].items():
            settings.set_limit(name, value)
        for name, value in document["bench"].items():
            settings.set_bench(name, value)
        settings.autostart = document["virtual_autostart" if settings.virtual else "autostart"] is True
        return settings

    def copy(self) -> "Settings":
        return Settings.from_document(self.to_document())

    def save(self) -> None:
        store.save(FILE, VERSION, self.to_document())

    @staticmethod
    def load() -> "Settings":
        document = store.load(FILE, VERSION)
        return Settings() if document is None else Settings.from_document(document)


def _one_of(kind: str, name: str, known: tuple[str, ...]) -> str:
    if name not in known:
        raise Refused("unknown %s %s: use %s" % (kind, name, ", ".join(sorted(known))))
    return name
