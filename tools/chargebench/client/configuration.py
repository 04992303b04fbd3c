"""Tells a board which chips to be, and on what cell."""

import dataclasses
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from chargebench import boards, chips
from chargebench.boards import limits as limit_rules
from chargebench.client import virtual_cell as virtual_cells
from chargebench.client.session import Session, number
from chargebench.errors import BenchWarning, InputError, LinkError
from chargebench.scenarios.cell import CellSpec
from chargebench.scenarios.key_table import KEYS
from chargefw.safety.limits import FIXED


def _differences(part: chips.Part, corner: str, prefix: str) -> list[str]:
    """The commands that turn the board's built-in chip into this part."""
    chip, base = part.chip, part.chip.base.resolve(corner, {})
    follow = {name for name, figure in chip.base.figures.items() if figure.formula}  # the board works these out
    given = part.overrides.keys() | (chip.changes.keys() & follow)
    lines = [f"CHIP:ALT {prefix}{name},{new or 'NONE'}" for name, new in chip.altered.items()]
    for name, value in part.values.items():
        if name in given or (name not in follow and base.get(name) != value):
            lines.append(f"CHIP:SET {prefix}{name},{number(value)}")
    return lines


class Configuration(Session):
    setup: chips.Setup | None = None
    virtual_cell: CellSpec | None = None

    def configure(
        self,
        chip: str | Path | chips.Setup,
        *,
        protector: str | Path | None = None,
        corner: str = "typ",
        settings: Mapping[str, object] | None = None,
        capacity: float | str | None = None,
        limits: Mapping[str, object] | None = None,
        ambient: float = 25.0,
        current_scale: float = 1.0,
        interval: float = 1.0,
        chemistry: str | float | None = None,
        taps: bool = True,
        virtual_cell: Mapping[str, object] | CellSpec | bool | None = None,
        divider: float | str | None = None,
    ) -> chips.Setup:
        """Stops any run and sets everything up. `capacity` is in Ah, or text such as "2900mAh" or "fixed".

        `chemistry`, such as "lifepo4" or "4.35V", sets the default v_max. `taps=False` declares a pack with none.
        `virtual_cell` has the keys of a scenario's [cell], for a cell that the board is to play. `divider` is the
        product's own, by which a bare Pico scales BAT. A simulated bench is wired to suit all this.
        """
        setup = chip if isinstance(chip, chips.Setup) else chips.configure(chip, corner, settings, protector)
        cell = None if virtual_cell is None or virtual_cell is False else virtual_cells.parse(virtual_cell)
        boards.check_setup(self.board, setup, virtual=bool(cell))
        if cell and capacity is not None:
            raise InputError("give capacity for a real cell or virtual_cell for a played one, not both.")
        if cell and not self.knows("CELL:VIRT?"):
            raise LinkError("the board's firmware is too old to play a virtual cell: run `chargebench flash`.")
        if capacity is not None:
            boards.require_stage(self.board, "give virtual_cell in place of capacity")
        capacity_ah = limit_rules.parse_capacity(capacity) if isinstance(capacity, str) else capacity
        capacity_ah = capacity_ah and limit_rules.bare_capacity(capacity_ah)
        limits = limit_rules.declare(limits or {}, chemistry, taps)
        main, *second = setup.parts
        lines = ["*RST", f"CHIP {main.chip.base.name};:CHIP:LAB {main.chip.name};CORN {setup.corner}"]
        lines += _differences(main, setup.corner, "")
        for part in second:
            lines += [f"CHIP:PROT {part.chip.base.name},{part.chip.name}"]
            lines += _differences(part, setup.corner, chips.PROTECTOR_PREFIX)
        if setup.prog_terminal:
            lines.append("CHIP:PROG TERM")
        if capacity_ah is not None:
            lines.append(f"CELL:CAP {'FIX' if capacity_ah == FIXED else number(capacity_ah) + 'AH'}")
        lines += [f"LIM:SET {name},{number(value)}" for name, value in limit_rules.parse_limits(limits).items()]
        lines.append(f"BENC:SET ambient,{ambient:g};SET current_scale,{current_scale:g};SET interval,{interval:g}")
        if divider is not None:
            lines.append(f"BENC:SET divider,{number(KEYS['divider'].parse(divider))}")
        lines += virtual_cells.commands(cell) if cell else []
        self.setup = self.virtual_cell = None
        self.write_all(lines)
        for shortfall in boards.shortfalls(self.board, setup, bool(cell), current_scale):
            warnings.warn(shortfall, BenchWarning, stacklevel=2)
        self.setup, self.virtual_cell, self._injected = setup, cell, False
        if self.simulation:
            self.simulation.wire(through_protector=bool(setup.protector), cell_away=bool(cell))
        return setup

    def reset(self) -> None:
        """Stops any run, and forgets the settings and the declared cell. A latched fault stays latched."""
        self.write("*RST")
        self.setup, self.virtual_cell, self._injected = None, None, False

    def set(self, name: str, value: object) -> None:
        """Changes one figure, in mid-run too: set("rprog", "1k2"), set("protector.r_ds", "18mohm")."""
        setup, name = self._configured(), name.strip().lower()
        figure = name.removeprefix(chips.PROTECTOR_PREFIX)
        kind = "charger" if setup.charger and figure == name else "protector"
        if not (part := getattr(setup, kind)):
            raise InputError(f'{name} is for a protector: configure one, with protector="hx3080a".')
        change = {figure: chips.parse_figure(part.chip, figure, value)}
        self.write(f"CHIP:SET {name},{number(change[figure])}")
        overrides = part.overrides | change
        values = part.chip.follow(part.values | change, overrides)
        changed: dict[str, Any] = {kind: chips.Part(part.chip, values, overrides)}
        self.setup = dataclasses.replace(setup, **changed)

    def _configured(self) -> chips.Setup:
        if not self.setup:
            raise InputError("call configure() first.")
        return self.setup

    def save(self, autostart: bool = False) -> None:
        """Stores the settings on the board. With `autostart`, it runs them at every clean power-on."""
        self.write(f"SYST:AUT {int(autostart)};*SAV 0")

    def force_corner(self, corner: str) -> None:
        """Moves every figure that has a range, in mid-run too. The cell's limits can refuse it."""
        old, corner = self._configured(), chips.parse_corner(corner)
        parts = [chips.Part(part.chip, part.chip.resolve(corner, part.overrides), part.overrides) for part in old.parts]
        self.write(f"CHIP:CORN {corner}")
        for before, part, prefix in zip(old.parts, parts, ("", chips.PROTECTOR_PREFIX), strict=False):
            for name in part.chip.changes:  # a chip file's own figures, which the board holds as settings
                if name not in before.overrides:
                    self.write(f"CHIP:SET {prefix}{name},{number(part.values[name])}")
        self.setup = chips.Setup(old.charger and parts[0], old.protector and parts[-1], corner, old.prog_terminal)
