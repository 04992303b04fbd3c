"""A run on a virtual cell: the board plays the cell, the supply and the load, as well as the chips.

The chips drive only the status pins. No lithium is at stake, so there is no supervisor. On a board with a power stage,
powered.py adds BAT itself.
"""

import time

from chargefw import signals as s
from chargefw.chips import charger, figures
from chargefw.chips.figures import CHARGER, Refused
from chargefw.drive import outputs
from chargefw.drive.supply import Supply
from chargefw.engine import record, tick
from chargefw.engine.comparators import TIME_MASK
from chargefw.hardware import Hardware
from chargefw.runs.chip_run import ChipRun
from chargefw.runs.settings import Settings
from chargefw.virtual import world
from chargefw.virtual.agenda import Agenda
from chargefw.virtual.cell import CellModel
from chargefw.virtual.node import Node

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_SETTLE_US = 2700  # as a real stage takes, so that a nearly full cell shows `cc` before `cv` here too
# The cell is advanced this often, in the run's time. At a high speed the steps shorten, as far as the board can bear.
_LONGEST_STEP_US, _SHORTEST_STEP_US, _STEP_OF_THE_CELL_US = 50_000, 20_000, 2_000_000
# An empty cell's voltage moves hundreds of times faster, so while current flows its steps are shorter again.
_EMPTY_V, _EMPTY_STEP_DIVISOR = 2.6, 10
_NEAR_FLOAT_UV = 50_000
_LEAPING_SPEED = 2000  # a quicker cell can cross that margin in one step


class _ChipsPath:
    """What Supply needs to know of the power path. Here that is the chip's own, with no limit of the board's."""

    PATH_DROP_V, CURRENT_MAX_A = 0, (1,)
    PATH_OHM = 0.0


def _in_pairs(numbers: list[float], unit: float) -> list[tuple[float, float]]:
    return [(numbers[n] * unit, numbers[n + 1] * unit) for n in range(0, len(numbers), 2)]


class Virtual(ChipRun):
    """`cell` is None for a fixed cell. `waiting` has the steps that have come in mid-run, until they are played."""

    working_bytes, plays_cell = 11_000, True
    pins = outputs.SIGNALS  # those that may go high

    def __init__(self, hardware: Hardware, settings: Settings) -> None:
        super().__init__(hardware, settings)
        self.document: dict[str, Any] = settings.virtual or world.new()
        self.agenda, self._node = Agenda(self.document["world"]), Node()
        self.waiting: list[list[Any]] = []
        self.cell: CellModel | None = None
        self.step_us = self._usual_step_us = _LONGEST_STEP_US
        self.stepped = hardware.tick.snapshot()  # the signals at the cell's last step
        self.stepped_us = 0
        self._state = world.CONNECTED  # since that step
        self._before: dict[int, Any] = {}  # the settings that steps have changed, as they were, by their keys
        self._path = _ChipsPath()
        self._supply = Supply(self.signals, self.tick.lockout, 1, self._path)

    def settle_us(self) -> int:
        return _SETTLE_US

    def details(self) -> tuple[int, ...]:
        return (record.UNKNOWN, round(10_000 * max(-3, min(3, self.cell.soc)))) if self.cell else record.NO_DETAILS

    def check(self, settings: Settings) -> None:
        super().check(settings)
        document = self.document
        if bool(document["model"]) != (len(document["ocv"]) >= 4):
            raise Refused("a cell's model needs CELL:VIRTual:MODel, and two or more points of CELL:VIRTual:OCV")
        for name in list(document["world"]) + [step[1] for step in document["steps"]]:
            world.check_key(name, bool(document["model"]), CHARGER in settings.parts, False)

    def start(self) -> None:
        self.check(self.settings)
        self.prepare()
        self._make_cell()
        self._supply.cap(s.NO_LIMIT - 1)  # under NO_LIMIT, which would tell the tick that nothing loads the supply
        self.tune(self.settings)
        self.follow_world()
        for step in self.document["steps"]:
            self.agenda.add(step, 0)
        self.tick.set_mode(tick.PAUSED)
        self._show_rest()
        self.prime()
        self.stepped = self.tick.snapshot()
        self.tick.use_virtual_cell(self._node.words, self.agenda.words)
        self.go(self.pins)
        self.meters.read_fast(afresh=True)
        self.sample()

    def _make_cell(self) -> None:
        document = self.document
        if document["model"]:
            capacity_ah, r0_ohm, heat_capacity, cooling = document["model"]
            rc, ocv = _in_pairs(document["rc"], 1), _in_pairs(document["ocv"], 1e-6)
            self.cell = cell = CellModel(capacity_ah, r0_ohm, heat_capacity, cooling, rc, ocv)
            cell.temperature_c = self.settings.bench["ambient"]
            cell.rest_at(cell.soc_at(self.agenda.value(world.CELL_VOLTAGE)))

    def _show_rest(self) -> None:
        """Gives the signals the values from before the run's first tick, when no current flows."""
        signals, cell = self.signals, self.cell
        volts = cell.rest_voltage_at(cell.soc) if cell else self.agenda.value(world.CELL_VOLTAGE)
        volts *= 1 if self._state == world.CONNECTED else -1 if self._state == world.REVERSED else 0
        signals[s.BAT] = signals[s.SENSE] = round(volts * 1e6)
        self.highest_uv = max(0, signals[s.BAT])
        signals[s.CURRENT] = signals[s.CELL_CURRENT] = signals[s.VM] = 0
        signals[s.VCC] = round(self.agenda.value(world.VCC) * 1e6)
        signals[s.CE] &= round(self.agenda.value(world.CE))

    def tune(self, settings: Settings) -> None:
        super().tune(settings)
        self._tune_node()

    def _tune_node(self) -> None:
        chip, value = self.charger, self.agenda.value
        self._path.PATH_OHM = on_ohm = chip.values["r_on"] if chip else 1
        switches_ohm = self.protector.values["r_ds"] if self.protector else 0
        source_ohm, lead_ohm = value(world.SOURCE_RESISTANCE), value(world.LEAD_RESISTANCE)
        self._node.tune(chip.float_uv if chip else 0, on_ohm, source_ohm, lead_ohm, switches_ohm)
        self._show_cell()

    def _show_cell(self) -> None:
        """Hands the tick the cell as it is now, or near the float voltage, as it will be at the end of the next step.

        Otherwise a quick cell would overshoot that voltage in each step, and its current would swing.
        """
        cell, chip = self.cell, self.charger
        volts, ohm = cell.source(0) if cell else (0, 0)
        is_plunging = cell and volts < _EMPTY_V and self.signals[s.CELL_CURRENT]
        self.step_us = self._usual_step_us // _EMPTY_STEP_DIVISOR if is_plunging else self._usual_step_us
        is_near_float = chip and volts * 1e6 + ohm * chip.set_ua > chip.float_uv - _NEAR_FLOAT_UV
        if cell and (is_near_float or cell.speed > _LEAPING_SPEED):
            volts, ohm = cell.source(self.step_us / 1e6)
        self.show_resistance(self._node.set_cell(volts if cell else None, ohm))
        self.virtual_c = self.cell.temperature_c if self.cell else 25.0

    def show_resistance(self, ohm: float) -> None:
        """A hook for subclasses, called with all that lies between BAT and the cell's EMF."""

    def follow_world(self) -> None:
        """Takes up the keys that the tick does not read itself."""
        agenda, cell, settings = self.agenda, self.cell, self.settings
        self._state, speed = round(agenda.value(world.CELL)), agenda.value(world.SPEED)
        self._usual_step_us = round(max(_SHORTEST_STEP_US, min(_LONGEST_STEP_US, _STEP_OF_THE_CELL_US / speed)))
        if cell:
            cell.speed, cell.resistance_scale = speed, agenda.value(world.RESISTANCE_SCALE)
            if (soc := agenda.take(world.SOC)) is not None:
                cell.rest_at(soc)
        if (ambient := agenda.take(world.AMBIENT)) is not None:
            self._before.setdefault(world.AMBIENT, settings.bench["ambient"])
            settings.bench["ambient"] = ambient
        if (ohms := agenda.take(world.RPROG)) is not None:
            self._before.setdefault(world.RPROG, figures.resistor(settings.values(CHARGER)))
            settings.main.overrides["rprog"] = ohms  # checked as its step was made
            super().tune(settings)
        self._tune_node()

    def change_now(self, name: str, word: int) -> None:
        """Sets one of the world's keys, and returns once the chips can see its effect."""
        self.agenda.add(world.make_step(0, name, word, 0, 0, -1), 0)
        time.sleep_us(2 * tick.PERIOD_US)
        self._follow_news()
        time.sleep_us(2 * tick.PERIOD_US)

    def _follow_news(self) -> None:
        if self.agenda.has_news():
            self._advance_cell()
            self.follow_world()

    def _advance_cell(self) -> None:
        """Passes the mean current of the ticks since the last step through the cell."""
        before, self.stepped, self.stepped_us = self.stepped, self.tick.snapshot(), self.tick.now_us
        ticks, moved = s.total_between(before, self.stepped, s.COUNT), s.charge_between(before, self.stepped)
        if self._state == world.SHORTED:  # the current went through the short circuit
            self.microampere_ticks -= moved
            moved = 0
        if self.cell and ticks:
            amperes = (-moved if self._state == world.REVERSED else moved) / ticks / 1e6
            self.cell.advance(amperes, ticks * tick.PERIOD_US / 1e6, self.settings.bench["ambient"])

    def poll(self) -> None:
        self._follow_news()
        if self.cell and (self.tick.now_us - self.stepped_us) & TIME_MASK >= self.step_us:
            self._advance_cell()
            self._show_cell()
        if self.charger and self._supply.poll(self.charger.state, self.tick.now_us):
            self.tick.poke(charger.GROUP)
        super().poll()

    def finish(self) -> None:
        self.stepped = self.meters.now  # what WORLd:READ? gives from now on
        super().finish()
        if world.AMBIENT in self._before:  # so that the next run starts as this one did
            self.settings.bench["ambient"] = self._before[world.AMBIENT]
        if world.RPROG in self._before:
            self.settings.main.overrides["rprog"] = self._before[world.RPROG]

    def cycle(self, elapsed_ms: int) -> None:
        super().cycle(elapsed_ms)
        chip = self.charger
        if chip and self._supply.cycle(chip.state, chip.values, self.meters.now, elapsed_ms):
            self.tick.poke(charger.GROUP)
