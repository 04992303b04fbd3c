"""A real charge: the chips drive the power stage and the protector's switches, and the supervisor watches."""

import time
from array import array

import board

from chargefw import faults
from chargefw import signals as s
from chargefw.chips import charger, figures, protector
from chargefw.chips.figures import CHARGER, PROTECTOR, Refused
from chargefw.control.probe import STAGE_SIGNALS, Probe
from chargefw.control.prog_terminal import MOST_OHM, Prog, shut_down_when_open
from chargefw.control.trims import Trims
from chargefw.drive import abilities, outputs
from chargefw.drive.supply import Supply
from chargefw.engine import answers, tick
from chargefw.engine.machines import Charger
from chargefw.hardware import Hardware
from chargefw.runs.chip_run import ChipRun
from chargefw.runs.settings import Settings
from chargefw.safety import guards, limits
from chargefw.safety.hazards import CHECKS, GUARDS, Hazard
from chargefw.safety.supervisor import Supervisor
from chargefw.sense.envelope import Envelope
from chargefw.sense.presence import Presence

TYPE_CHECKING = False
if TYPE_CHECKING:
    from chargefw.runs.run import Exposure

_VCC_MARGIN = 1.01  # for the ADC's error, so that a supply exactly at the limit passes
_LEAST_REVERSE_V = -0.35  # a board with no sense leads has no reversal cut, and its ADC's range ends just under this
_CALM_CYCLES = 2  # the stage must have been left alone for this long before the meters are used to trim it
_HIGH_CYCLES = 2  # one is not enough: just after the float voltage is lowered, a sample from before can still be seen
_AT_FLOAT_V = 0.01  # for each cell


class Charge(ChipRun):
    working_bytes = 12_000
    start_code = ChipRun.start_code + ("control.dac_lines",)

    def __init__(self, hardware: Hardware, settings: Settings) -> None:
        super().__init__(hardware, settings)
        has_charger, has_protector = CHARGER in settings.parts, PROTECTOR in settings.parts
        self.meters.envelope = Envelope(self.tick)
        self.trims = Trims(hardware.stage, self.meters, self.cells)
        self.presence = Presence(self.tick, hardware.stage, self.meters)
        self.probe = Probe(hardware, self.presence, has_charger, has_protector)
        watched = (s.VCC,) * has_charger + (s.VM, s.CELL_CURRENT) * has_protector
        tapped, real = self.cells > 1 and not settings.limits.get("no_taps"), settings.capacity_ah != limits.FIXED
        self.supervisor = Supervisor(hardware, self.presence, self.cells, tapped, real, watched)
        has_terminal = hardware.prog_dac and settings.main.chip.takes("rprog")
        self.prog = Prog(hardware.parts, self.meters) if has_terminal else None
        self.supply: Supply | None = None
        self.uses_terminal = False  # the resistor on the PROG terminal sets the current, and not the setting rprog
        self._float_v = figures.INFINITY
        self._trimmed = False  # the voltage trim has settled, so the over-voltage guard is set closer
        self._kept = array("f")  # each hazard's value, limit and fill, as a fault stopped the run
        self._is_on = False
        self._read_after_trip = False  # a trip takes the taps off their channels, so this cycle's readings lack them
        self._fed_peak_uv = 0  # the highest BAT that has been seen in this cycle while current flowed
        self._high_cycles = 0  # in which that peak was over the closer level, with the trim not settled
        self._events_seen = 0
        self._calm_cycles = 0  # since the stage was last switched or its limit moved

    # What the instrument and ChipRun ask.

    def monitor_is_fresh(self) -> bool:
        return True

    def cell_volts(self) -> list[float]:
        return list(self.supervisor.cells(self.meters.now))

    def details(self) -> tuple[int, ...]:
        if self.cells == 1 or self.settings.limits.get("no_taps") or self._read_after_trip:
            return super().details()
        return tuple([round(1000 * max(-32, min(32, volts))) for volts in self.cell_volts()[:2]])

    def exposures(self) -> "list[Exposure]":
        found: list[Exposure] = []
        for n, row in self._hazards() if self._is_on or self._kept else ():
            at = 3 * len(found)
            value, limit, fill = self._exposure(n, row) if self._is_on else self._kept[at : at + 3]
            found.append((row.name, row.fault, row.unit, value, limit, fill))
        return found

    def _hazards(self) -> "list[tuple[int, Hazard]]":
        """The guards, once they have been set, and the checks that apply. Each comes with its place in its table."""
        judge = self.supervisor
        return list(enumerate(GUARDS if "vcc_max" in judge.levels else ())) + [(n, CHECKS[n]) for n in judge.rows]

    def _exposure(self, n: int, row: Hazard) -> tuple[float, float, float]:
        """A hazard's value, limit and fill."""
        judge = self.supervisor
        limit = judge.levels.get(row.limit, row.limit)
        if not isinstance(row.signal, int):
            value = judge.readings[row.signal]
            fill = judge.table.exposure(0, 1 << n, judge.now_ms) if row.fill_ms else min(1, value / limit)
            return value, limit, fill
        fill = self.table.exposure(tick.GUARDS, 1 << n, self.tick.now_us)
        if fill == 1:  # it has tripped, and the stage is already off
            return guards.peak(row.signal, self.meters.envelope, self.signals[s.LIMIT]) / 1e6, limit, fill
        return (self.signals if self._is_on else self.meters.now)[row.signal] / 1e6, limit, fill

    def keep_exposures(self) -> None:
        self._is_on = False
        self.meters.envelope.follow()
        self._kept = array("f", (number for n, row in self._hazards() for number in self._exposure(n, row)))

    def finish(self) -> None:
        self._is_on = False
        super().finish()

    def settle_us(self) -> int:
        return board.SETTLE_US + tick.PERIOD_US

    def cell_celsius(self) -> float:
        return self.meters.cell_c

    def resistor(self) -> float:
        return self.prog.ohms if self.prog and self.uses_terminal else super().resistor()

    def check(self, settings: Settings) -> None:
        super().check(settings)
        if CHARGER not in settings.parts:
            self._limits(settings, 0)  # which refuses limits that contradict each other
            return
        values = settings.values(CHARGER)
        abilities.check_current(board, values, figures.resistor(values))
        if settings.capacity_ah is None:
            raise Refused("declare the cell first, with CELL:CAPacity")
        if values["v_reverse"] < _LEAST_REVERSE_V and not self.presence.has_leads:
            raise Refused("this board needs v_reverse at %g V or over, to see a reversed cell" % _LEAST_REVERSE_V)
        ohms = self.resistor() if self.uses_terminal else figures.resistor(values)
        limits.check(self._limits(settings, ohms), settings.capacity_ah, values, self.cells, ohms)

    def _limits(self, settings: Settings, ohms: float) -> dict[str, float]:
        values = settings.values(CHARGER) if CHARGER in settings.parts else None
        capacity_ah = 1.0 if settings.capacity_ah is None else settings.capacity_ah  # a protector alone needs none
        return limits.resolve(settings.limits, capacity_ah, values, self.cells, ohms)

    # The start. Nothing is switched on until its last step.

    def start(self) -> None:
        self.meters.calibrate(self.meters.calibration)  # drops the last run's trims
        if self.prog:
            self.uses_terminal = self._terminal_sets_current(self.prog)
        self.check(self.settings)
        self.prepare()
        try:
            self._prepare_board()
            self.tune(self.settings)
            self._take_first_states()
            if self.charger and self.signals[s.VCC] > self._vcc_max(self.charger) * 1e6:
                raise faults.Fault(faults.VCC_HIGH)
            self.supervisor.begin(self.signals[s.ASKED] > 0)
        except OSError:
            raise faults.Fault(faults.MONITOR_SILENT)
        self._switch_on()
        self._is_on = True

    def _terminal_sets_current(self, prog: Prog) -> bool:
        """Measures the PROG terminal. Returns whether the run is to take its resistor from there."""
        prog.zero()
        if self.settings.prog == "setting":
            return False
        if not prog.driven:
            raise faults.Fault(faults.DAC_STUCK_LOW)
        if prog.too_large:
            raise Refused("the resistor on PROG is over %d ohm, too large to measure: set it as rprog" % MOST_OHM)
        return self.settings.prog == "terminal" or prog.ohms != figures.INFINITY

    def _prepare_board(self) -> None:
        self.meters.wake_monitor()
        self.trims.adc.zero(self.protector is not None)
        if self.charger:
            values, most_a = self.settings.values(CHARGER), board.CURRENT_MAX_A[self.cells > 1]
            full_a, trickle_a, _ = figures.currents(values, self.resistor())  # 0 if PROG is open
            low_a, high_a = min(trickle_a or 0.05, most_a / 2), min(full_a or 0.5, most_a)
            self.trims.measure_dac(low_a, high_a, figures.float_voltage(values))
            if self.charger.chip.temp_share:  # the chip's first state depends on it
                self.meters.read_temperatures()
            self.supply = Supply(self.signals, self.tick.lockout, self.cells, board)
            if self.uses_terminal:
                shut_down_when_open(self.table)
        if self.protector:
            self.protector.least_short_us = tick.PERIOD_US
            answers.watch_pack(self.table)
            if not self.hardware.short_path.zero():
                raise faults.Fault(faults.SHORT_PATH)

    def _take_first_states(self) -> None:
        """Chooses the voltage range, and lets each chip decide on a fresh sample."""
        stage = self.hardware.stage
        if self.prog:
            self.prog.mirror(0, self.uses_terminal)
        stage.allow(outputs.THREE_CELLS)
        stage.set_pins(outputs.THREE_CELLS, outputs.THREE_CELLS if self.cells > 1 else 0)
        self.meters.average(1)  # waits for a tick in that range
        self.tick.set_mode(tick.PAUSED)
        if self.protector:
            self.signals[s.BAT] = self.signals[s.CELL]  # what it will be once the switches have closed
        self.prime()
        self.tick.set_mode(tick.SAMPLING)

    def _switch_on(self) -> None:
        if self.charger and self.protector:
            self.table.freeze(STAGE_SIGNALS)  # the charger must not see BAT until the switches have closed
        self.go(outputs.ALL if self.charger else outputs.ALL ^ outputs.STAGE_ON)
        if self.protector:
            time.sleep_us(board.SETTLE_US)
            self.table.freeze(0)
        self.meters.read_fast(afresh=True)
        self.sample()

    # New settings, before or during the run.

    def tune(self, settings: Settings) -> None:
        """A lower float voltage reaches the stage before the guards, and a higher one after, so that none trips."""
        if self.charger:
            float_v = figures.float_voltage(settings.values(CHARGER))
            self.trims.set_float(min(float_v, self._float_v))
            if float_v != self._float_v:
                self._trimmed, self._high_cycles = False, 0
            self._float_v = float_v
        super().tune(settings)
        self._tune_limits()
        if self.charger:
            self._tune_guards(self.charger)
            self.trims.set_float(self.charger.float_uv / 1e6)

    def _tune_limits(self) -> None:
        chip, settings = self.charger, self.settings
        resolved = self._limits(settings, chip.ohms if chip else 0)
        self.supervisor.tune(resolved, self._float_v, chip.set_ua / 1e6 if chip else 0)
        self._calm_cycles = 0
        if chip and self.supply and settings.capacity_ah is not None:
            cell_most_a = limits.most_amperes(resolved, settings.capacity_ah)
            self.supply.cap(round(min(cell_most_a, board.CURRENT_MAX_A[self.cells > 1]) * 1e6))
            if chip.set_ua > cell_most_a * 1e6:
                raise faults.Fault(faults.C_MAX)

    def _tune_guards(self, chip: Charger) -> None:
        levels = guards.tune(self.tick, chip.float_uv, self.cells, self._vcc_max(chip), self._trimmed)
        self.supervisor.levels.update(levels)

    def _vcc_max(self, chip: Charger) -> float:
        return min(board.VCC_MAX_V, chip.values["vcc_abs_max"]) * _VCC_MARGIN

    # Every turn of the main loop.

    def poll(self) -> None:
        chip = self.charger
        if self.probe.poll(chip):
            self.meters.read_fast(afresh=True)  # leaves the probe out of the means
            self._events_seen = -1  # the probe has switched the stage, as a chip's event does
        self.supervisor.follow(chip.state if chip else charger.UVLO)
        self._fed_peak_uv = max(self._fed_peak_uv, self.signals[s.FED_BAT])
        if chip and self.supply and self.supply.poll(chip.state, self.tick.now_us):
            self.tick.poke(charger.GROUP)
        if chip and self.prog and self.settings.prog != "setting" and self.prog.changed():
            self._follow_resistor(chip, self.prog)
        super().poll()

    def _follow_resistor(self, chip: Charger, prog: Prog) -> None:
        """A resistor that appears in mid-run takes over from the default, which may be the larger current."""
        prog.measure()
        has_resistor = prog.ohms != figures.INFINITY or prog.too_large
        if has_resistor and not self.uses_terminal:
            self.uses_terminal = True
            shut_down_when_open(self.table)
        self._mirror_current(chip, prog)
        if self.uses_terminal and not 0.995 * chip.ohms <= prog.ohms <= 1.005 * chip.ohms:
            chip.set_resistor(prog.ohms)
            self._tune_limits()
            self.tick.poke(charger.GROUP)

    def _mirror_current(self, chip: Charger, prog: Prog) -> None:
        """Gives the PROG terminal the voltage that the chip's pin has at the present current."""
        volts = self.meters.current * chip.ohms / chip.values["set_gain"] if chip.set_ua else 0
        prog.mirror(max(0, volts), self.uses_terminal)

    # Every 50 ms.

    def cycle(self, elapsed_ms: int) -> None:
        self._read_after_trip = bool(self.tick.fault)
        switched, self._events_seen = self.tick.events.total != self._events_seen, self.tick.events.total
        self._calm_cycles = 0 if switched else self._calm_cycles + 1
        self._supervise(elapsed_ms, switched)
        super().cycle(elapsed_ms)
        chip = self.charger
        limit_moved = bool(
            chip and self.supply and self.supply.cycle(chip.state, chip.values, self.meters.now, elapsed_ms)
        )
        limit_moved = self._trim() or limit_moved
        if chip:
            if not self._trimmed and (self._has_backed_off(chip) or self._float_has_settled(chip)):
                self._trimmed = True
                self._tune_guards(chip)
            if limit_moved:
                self.tick.poke(charger.GROUP)
            if self.prog:
                self._mirror_current(chip, self.prog)
        self.meters.envelope.age()

    def _supervise(self, elapsed_ms: int, switched: bool) -> None:
        """On a fault, the stage goes off first, and only then is the cause looked into."""
        cut_off = bool(self.protector and not self.protector.status & protector.CHARGE_ON)
        if fault := self.supervisor.cycle(elapsed_ms, switched, cut_off):
            self.probe.end_charging()
            raise faults.Fault(self.supervisor.diagnose(fault, self.probe.finds_a_cell))

    def _trim(self) -> bool:
        """Trims, if the stage has been calm. Returns whether the current limit must be driven again."""
        signals, moved = self.signals, False
        if self._calm_cycles >= _CALM_CYCLES and not self.supervisor.readings["i2c_failed"]:
            moved = self.trims.cycle(bool(self.table.flags(charger.GROUP) & charger.DROPOUT))
        old_limit_ua = self.meters.now[s.LIMIT]
        new_limit_ua = min(signals[s.ASKED], signals[s.FOLD], signals[s.CEILING])
        if abs(new_limit_ua - old_limit_ua) > 500 + (old_limit_ua >> 7):  # 0.5 mA and 0.8 %
            self._calm_cycles = 0
        return moved

    def _has_backed_off(self, chip: Charger) -> bool:
        """Lets the over-voltage guard come close even under pulses, which keep the trim from settling.

        A BAT between the guard's two levels may be a sound stage's error, or a shorted pass transistor. So the voltage
        limit is lowered by the gap between those levels. A sound stage is then under the closer one by the next cycle.
        """
        peak_uv, self._fed_peak_uv = self._fed_peak_uv, 0
        if self._high_cycles == _HIGH_CYCLES:
            return True
        if peak_uv > chip.float_uv + guards.TRIMMED_MARGIN_V * 1e6 * self.cells:
            self._high_cycles += 1
        if self._high_cycles == _HIGH_CYCLES:
            self.trims.back_off((guards.UNTRIMMED_MARGIN_V - guards.TRIMMED_MARGIN_V) * self.cells)
        return False

    def _float_has_settled(self, chip: Charger) -> bool:
        """Whether the trimmed stage holds BAT at float, by both meters."""
        if chip.state != charger.CV or not self.trims.locked:
            return False
        bat_v, near_v = self.meters.bat, _AT_FLOAT_V * self.cells
        return abs(bat_v - self._float_v) < near_v and abs(bat_v - self.meters.monitor_bat) < near_v / 2
