"""A run of the chips' logic: makes the chips, gives them their first state, and heats their virtual dies."""

import time

import board

from chargefw import signals as s
from chargefw.chips import charger, figures, protector
from chargefw.chips.figures import CHARGER, PROTECTOR, Refused
from chargefw.drive import abilities, outputs
from chargefw.engine import answers, rings, tick
from chargefw.engine.machines import Charger, Machine, Protector
from chargefw.hardware import Hardware
from chargefw.runs.run import Run
from chargefw.runs.settings import DIVIDER, Settings

_FULL_V = 4.35  # the most that a product should be shown


class ChipRun(Run):
    """Runs the chips with the stage locked off, on an injected waveform. Subclasses give them a cell instead.

    A chip's virtual die is a thermal model: it works out the temperature that the real chip would have.
    """

    plays_cell = False
    start_code: tuple[str, ...] = ("runs.priming", "engine.stepping")

    def __init__(self, hardware: Hardware, settings: Settings) -> None:
        super().__init__(hardware, settings)
        self.table = hardware.tick.table
        self.charger: Charger | None = None
        self.protector: Protector | None = None
        self.short_path = None if self.plays_cell else hardware.short_path  # None where the switches are not real
        self.cells = settings.main.chip.cells
        ChipRun.check(self, settings)  # refuses chips that this board cannot emulate, before anything is made for them

    def settle_us(self) -> int:
        """How long the stage's current takes to settle after it is switched on. There is no stage here."""
        return 0

    def check(self, settings: Settings) -> None:
        """Raises Refused if these settings cannot be run."""
        if (output := self.hardware.parts.bat_output) and not output.reaches(self._bat_ratio(settings) * _FULL_V):
            raise Refused("with this divider, the BAT output cannot reach %g V: use a smaller one" % _FULL_V)
        for kind in settings.parts:
            values = settings.values(kind)
            chip = settings.parts[kind].chip
            abilities.check_chip(board, chip, values, settings.prog == "terminal", bool(settings.virtual))
            answers.check_pins(chip)
            if kind == CHARGER and figures.currents(values, figures.resistor(values))[0] * 1e6 > s.NO_LIMIT:
                raise Refused("the set current is out of range: use a larger resistor")  # it would overflow the tick

    def _bat_ratio(self, settings: Settings) -> float:
        """What a bare Pico's output is set to, for each volt of BAT."""
        return settings.bench.get("divider", DIVIDER) * self.meters.correction("bat_out")[0]

    def tune(self, settings: Settings) -> None:
        """Takes checked settings for the same chips, before or during the run."""
        self.settings = settings
        if self.charger:
            values = settings.values(CHARGER)
            if temp := self._temp_signal(self.charger, values):  # first, or a TEMP that was grounded would read as hot
                self._put_signal(s.TEMP, temp)
            self.charger.tune(values, self.resistor())
            self.tick.events.set_float(self.charger.float_uv)
            self.tick.poke(charger.GROUP)
        if self.protector:
            values = settings.values(PROTECTOR)
            self.protector.tune(values)
            if self.short_path:
                amperes = figures.INFINITY if "short" in self.protector.chip.off else values["i_short"]
                delay_us = max(protector.LEAST_SHORT_US, values["t_short"] * 1e6)
                self.short_path.tune(amperes / self.protector.current_scale, delay_us)
                self.tick.answers[answers.SHORT_COUNT] = self.short_path.count

    def cell_celsius(self) -> float:
        """The cell's temperature, for a TEMP pin. An injected waveform has no cell, so the ambient stands for it."""
        return self.settings.bench["ambient"] if self.virtual_c is None else self.virtual_c

    def resistor(self) -> float:
        return figures.resistor(self.settings.values(CHARGER))

    def start(self) -> None:
        from chargefw.runs import priming

        self.check(self.settings)
        if self.settings.virtual:
            raise Refused("injection and a virtual cell cannot both give the signals: turn one of them off")
        if not self.tick.player.queued:
            raise Refused("injection needs a first segment: use INJect:ADD")
        self.prepare()
        self.tune(self.settings)
        self.tick.set_mode(tick.PAUSED)
        self.tick.player.release()
        priming.preview(self.tick.player, self.signals)
        self.prime()
        self.tick.use_injection()
        self.go(outputs.ALL ^ outputs.STAGE_ON ^ outputs.HEARTBEAT ^ outputs.BLEED)

    def prepare(self) -> None:
        """Forgets the last run, and makes the chips."""
        super().prepare()
        parts, signals = self.settings.parts, self.signals
        if CHARGER in parts:
            self.charger = Charger(parts[CHARGER].chip, self.table, signals, self.settle_us(), tick.PERIOD_US)
            self.charger.ohms = self.resistor()  # for MEAS:RES?, even if a fault ends the run before tune()
        if PROTECTOR in parts:
            self.protector = Protector(
                parts[PROTECTOR].chip, self.table, signals, self.settings.bench["current_scale"], tick.PERIOD_US
            )
        self.tick.attach(tuple(self.machines()))

    def machines(self) -> list[Machine]:
        return [machine for machine in (self.charger, self.protector) if machine]

    def prime(self) -> None:
        """Gives each chip its first state, at time 0. Call it with the tick paused and every output off."""
        from chargefw.runs import priming

        priming.prime(self)

    def arm(self) -> None:
        if self.protector and self.short_path:
            self.short_path.start()
        if output := self.hardware.parts.bat_output:
            output.scale(self._bat_ratio(self.settings))

    def force(self, machine: Machine, state: int) -> None:
        """Forces a chip to show `state` in place of its own. A `state` of -1 releases it."""
        self.tick.mark_events(machine.group, rings.FORCED if state >= 0 else rings.RELEASED)
        machine.force(state)
        self.tick.poke(machine.group)
        time.sleep_us(3 * tick.PERIOD_US)
        if state < 0:
            self.tick.mark_events(machine.group, 0)

    def cycle(self, elapsed_ms: int) -> None:
        self.warm(elapsed_ms / 1000)

    def warm(self, seconds: float) -> None:
        """Advances the dies' thermal models, and updates the signals that follow from them and from the cell's heat."""
        signals, meters, ambient = self.signals, self.meters, self.settings.bench["ambient"]
        if self.charger:
            headroom, die = meters.now[s.VCC] / 1e6 - meters.bat, self.charger.die
            die.folding = bool(self.charger.status & charger.THERMAL)
            die.run(seconds, ambient, self.charger.heat(headroom, meters.current))
            folds = die.hot and die.holds
            fold = round(min(s.NO_LIMIT, self.charger.fold(ambient, headroom) * 1e6)) if folds else s.NO_LIMIT
            if abs(fold - signals[s.FOLD]) > 300 + (fold >> 9):  # ignores a change under 0.3 mA + 0.2 %
                signals[s.FOLD] = fold
                self.tick.poke(charger.GROUP)
            self._put_signal(s.CHARGER_HOT, int(die.hot and not die.holds))
            self._put_signal(s.TEMP, self._temp_signal(self.charger, self.charger.values))
        if self.protector:
            die = self.protector.die
            die.run(seconds, ambient, self.protector.heat(meters.now[s.CELL_CURRENT] / 1e6))
            self._put_signal(s.PROTECTOR_HOT, int(die.hot))

    def _temp_signal(self, machine: Charger, values: dict[str, float]) -> int:
        share = machine.chip.temp_share
        return round(share(values, self.cell_celsius()) * 1e6) if share else 0

    def _put_signal(self, signal: int, value: int) -> None:
        if value != self.signals[signal]:
            self.signals[signal] = value
            self.table.touch(signal)

    def die_temperatures(self) -> list[float]:
        return [machine.die.celsius for machine in self.machines()]
