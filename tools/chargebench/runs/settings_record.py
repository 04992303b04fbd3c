"""A run's chips, figures and limits in words: as they began, and each change of them."""

import dataclasses
import math

from chargebench import chips
from chargebench.client.records import RunSettings
from chargebench.logs.notes import CHANGE, SETTINGS, Note, show
from chargefw.safety import limits

_SAME_RESISTOR = 0.02  # one that the board measures moves by less than this


def _shown(value: float, unit: str) -> str:
    return ("on" if value else "off") if unit == "switch" else show(value, unit)


def _in_words(settings: RunSettings) -> dict[str, str]:
    setup, charger, bench = settings.setup, settings.setup.charger, settings.bench
    words = {"chip": setup.parts[0].chip.name}
    words |= {"protector": setup.protector.chip.name} if charger and setup.protector else {}
    words["corner"] = setup.corner
    for part, prefix in zip(setup.parts, ("", chips.PROTECTOR_PREFIX), strict=False):
        names = [name for name in ("rprog", "r1") if name in part.values] + sorted(
            {*part.overrides, *part.chip.changes}
        )
        words |= {prefix + name: _shown(part.values[name], chips.unit_of(name)) for name in names}
    if charger:
        words |= {"current": show(charger.i_set, "A"), "float": show(charger.v_float, "V")}
    if settings.capacity_ah is not None and not settings.virtual:
        words["capacity"] = "fixed" if settings.capacity_ah == limits.FIXED else show(settings.capacity_ah, "Ah")
    words |= {name: _shown(value, limits.BOUNDS[name][0]) for name, value in sorted(settings.limits.items())}
    words["ambient"] = show(bench["ambient"], "degC")
    return words | ({"current_scale": f"{bench['current_scale']:g}"} if bench.get("current_scale", 1) != 1 else {})


class SettingsRecord:
    """Keeps `settings` as the run now has them. `terminal_ohms` is a resistor that the PROG terminal gives it."""

    def __init__(self, settings: RunSettings, terminal_ohms: float | None = None) -> None:
        self.settings, self._terminal_ohms = settings, terminal_ohms
        self._set_resistor(terminal_ohms)

    @property
    def setup(self) -> chips.Setup:
        return self.settings.setup

    def opening(self, board: str) -> Note:
        words = ", ".join(f"{name} {text}" for name, text in _in_words(self.settings).items())
        return Note(0.0, f"{words}, on {board}", SETTINGS)

    def follow(self, note: Note) -> None:
        """Takes a step, which has a note of its own, so that it is not told again."""
        if "ambient" in note.keys:
            bench = self.settings.bench | {"ambient": note.keys["ambient"]}
            self.settings = dataclasses.replace(self.settings, bench=bench)
        if "prog" in note.keys and self.settings.prog != "setting":
            self._terminal_ohms = note.keys["prog"]
            self._set_resistor(self._terminal_ohms)
        self._set_resistor(note.keys.get("rprog"))

    def compare(self, t: float, settings: RunSettings) -> list[Note]:
        """Takes the settings as the board now gives them."""
        before, self.settings = _in_words(self.settings), settings
        self._set_resistor(self._terminal_ohms)
        return self._changes(t, before)

    def compare_resistor(self, t: float, ohms: float) -> list[Note]:
        """Takes the resistor that the board says it is using."""
        if not self.setup.charger or math.isclose(ohms, self.setup.charger.resistor, rel_tol=_SAME_RESISTOR):
            return []
        before, self._terminal_ohms = _in_words(self.settings), ohms
        self._set_resistor(ohms)
        return self._changes(t, before)

    def _changes(self, t: float, before: dict[str, str]) -> list[Note]:
        now = _in_words(self.settings)
        changed = [
            f"{name} {now.get(name, 'default')} (was {before.get(name, 'default')})"
            for name in before | now
            if now.get(name) != before.get(name)
        ]
        return [Note(t, ", ".join(changed), CHANGE)] if changed else []

    def _set_resistor(self, ohms: float | None) -> None:
        if ohms is not None and (part := self.setup.charger) and "rprog" in part.values:
            setup = dataclasses.replace(
                self.setup, charger=dataclasses.replace(part, values=part.values | {"rprog": ohms})
            )
            self.settings = dataclasses.replace(self.settings, setup=setup)
