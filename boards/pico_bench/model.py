"""The board in the simulator: its eight-channel converter, three-cell range, PROG terminal and protector."""

import math
from pathlib import Path

from chargebench.files import resources
from chargebench.scenarios.faults import Assembly
from chargebench.sim import parts
from chargebench.sim.boards.base import Spi
from chargebench.sim.boards.powered import PoweredBoard
from chargebench.sim.circuit import Circuit, Point

board = resources.board(Path(__file__).parent.name)
_CONVERT, _AUX_CS = 1 << board.PIN_ADC_CONVERT, 1 << board.PIN_AUX_CS
_CHANNELS = ("bat", "current", "vcc", "sense", "vm", "cell_current")
_PROTECTOR = _CHANNELS.index("cell_current")
_WIRE = (0.0, 0.01)
_LOGIC_HIGH_V = 2.0


class Model(PoweredBoard):
    LINKS = ("SENSE_P", "SENSE_N", "TAP1", "TAP2", "CELL_N")

    def _fit(self, draw: parts.Draw) -> Circuit:
        limits = self.limits
        self.adc = parts.AD7606(draw, board, limits)
        self.dac, self.aux_dac = parts.MCP4822(draw, limits), parts.MCP4822(draw, limits)
        self.monitor = parts.INA226(draw, limits)
        self.slow_adc = parts.ADS1115(draw, (limits.SLOW_ADC_GAIN, limits.SLOW_ADC_OFFSET_V))
        self.mcu_adc = parts.McuAdc(draw, board, limits)
        self._current_loop = (1 + draw(limits.LIMIT_A_GAIN), draw(limits.LIMIT_A_OFFSET_A))
        self._voltage_loop = (1 + draw(limits.LIMIT_V_GAIN), draw(limits.LIMIT_V_OFFSET_V))
        self._tap_gains = [1 + draw(limits.TAP_GAIN) for _ in range(2)]
        self._prog_series = board.PROG_SERIES_OHM * (1 + draw(limits.PROG_SERIES))
        circuit = Circuit(board=board, path_ohm=board.PATH_OHM * (1 + draw(limits.PATH_OHM)))
        self.cell_adc = parts.ADS1115(draw, (limits.CELL_ADC_GAIN, limits.CELL_ADC_OFFSET_V))
        self._cell_dividers = [1 + draw(limits.CELL_DIVIDER_GAIN) for _ in range(3)]  # TAP1, TAP2 and SENSE+
        self.spi[board.ADC_SPI] = Spi(read=self.adc.shift)
        self._chatter |= _CONVERT
        return circuit

    # The world's side.

    def _observe(self, micros: float, point: Point) -> None:
        super()._observe(micros, point)
        if self.start_us is not None:
            settled = self._room_c() + board.PASS_C_PER_W * (point.vcc - point.bat) * point.stage_a
            self.pass_c = settled + (self.pass_c - settled) * math.exp(-micros / 1e6 / board.PASS_LAG_S)

    def _source(self, seconds: float) -> tuple[float, float] | None:
        return _WIRE if self.links and self._linked("CELL_N") else super()._source(seconds)

    def _linked(self, terminal: str) -> bool:
        return terminal in self.links and self.bench["cell"] == "absent"

    def _mend_board(self) -> None:
        self.adc.stuck.clear()
        super()._mend_board()

    def _stick(self, signal: str, zero: bool) -> None:
        channel = _CHANNELS.index(signal)
        self.adc.stuck[channel] = 0 if zero else self.adc.codes[channel]

    def _assemble(self, built: Assembly) -> None:
        super()._assemble(built)
        current, protector = built.shunt * built.current_amplifier, built.protector_amplifier
        gains = [built.bat_divider, current, built.vcc_divider, built.sense_divider, built.minus_divider]
        gains += [protector * built.protector_shunt, 1, 1]
        zeros = (1, 1, 1, 1, 1, protector, 1, 1)  # the protector's comes from the converter's own reference
        self.adc.miswire(
            [g * built.adc_answers / built.adc_reference for g in gains], [z * built.adc_answers for z in zeros]
        )

    def _drive(self) -> None:
        circuit, built, live = self.circuit, self.assembly, self._live
        self._three_cells = three = self.pin("THREE_CELLS") if built.three_cells is None else built.three_cells
        circuit.through_protector = self.through_protector or self._linked("CELL_N")
        circuit.bleed = live and self.pin("BLEED") and built.bleed_closes
        circuit.pull_down = live and self.pin("VM_PULLDOWN") and built.pull_down_closes
        charge = live and self.pin("CHARGE_ON")
        discharge = live and self.pin("DISCHARGE_ON") and self.pin("SHORT_OK")
        circuit.charge_on = charge if built.charge_switch is None else built.charge_switch
        circuit.discharge_on = discharge if built.discharge_switch is None else built.discharge_switch
        gain, offset = self._current_loop
        amperes = (self.dac.volts(0) - board.LIMIT_ZERO_V) * board.LIMIT_A_PER_V * gain + offset
        gain, offset = self._voltage_loop
        volts_per_volt = board.LIMIT_V_PER_V[three and built.range_switch_closes]
        self._switch_stage(amperes, (self.dac.volts(1) * gain + offset) * volts_per_volt)
        if built.cut_works:
            circuit.limit_v = min(circuit.limit_v, board.OVERVOLTAGE_CUT_V[three and built.cut_follows_range])

    def _leads(self) -> tuple[float, float, float, float]:
        """SENSE-, TAP1, TAP2 and SENSE+, against GND."""
        point, faults = self.point, self.faults
        if self.bench["cell"] == "absent":
            minus, first, second, plus = (point.bat * (n in self.links) for n in ("SENSE_N", "TAP1", "TAP2", "SENSE_P"))
        else:
            minus, plus = -point.vm, point.sense
            first, second = self.tap_volts() if len(self.cells) == 3 else (0.0, 0.0)
        first *= 0.0 if "tap_open" in faults else self.assembly.tap_divider
        return minus, first, second, 0.0 if "sense_open" in faults else plus

    # The RP2040's side.

    def set_pins(self, us: float, pins: int) -> None:
        if (pins ^ self.pins) & _CONVERT:
            self._convert(us) if pins & _CONVERT else self.adc.select(us)
        super().set_pins(us, pins)

    def _latch_dac(self, selected: int, word: int) -> None:
        if selected & ~_AUX_CS:
            self.dac.write(word)
        elif self.assembly.aux_dac_answers:
            self.aux_dac.write(word)

    def _convert(self, us: float) -> None:
        bat = self._sample(us)
        point, (minus, first, second, plus) = self.point, self._leads()
        if self._three_cells and self.assembly.tap_switch_moves:
            gains = self._cell_dividers
            shared = (first * gains[0] / board.TAP_SCALE, second * gains[1] / board.TAP_SCALE)
        else:
            shared = self.prog_volts()
        shunt = point.cell_a if self.circuit.through_protector else 0.0
        self.adc.convert((bat, self.circuit.shunt_amperes(point), point.vcc, plus, minus, shunt, *shared), us)

    def prog_volts(self) -> tuple[float, float]:
        drive, ohms = self.aux_dac.volts(0), 0 if self.assembly.prog_shorted else self.bench["prog"]
        return drive / (1 + self._prog_series / ohms) if ohms else 0.0, drive

    def _shows_virtual_supply(self) -> bool:
        return self.prog_volts()[0] > _LOGIC_HIGH_V

    def short_comparator(self) -> bool:
        built, amperes = self.assembly, 0.0
        if self.circuit.through_protector and self.circuit.discharge_on:
            amperes = self.circuit.solve(self._source(0.0), self.point.bat, 50e-6).cell_a
        volts = board.ADC_ZERO_V[_PROTECTOR] + amperes * built.protector_shunt / board.ADC_SCALE[_PROTECTOR]
        works = built.fitted and built.short_comparator_works
        return works and bool(volts * built.protector_amplifier > self.aux_dac.volts(1))

    def analog(self, pin: int, us: float) -> int:
        adc, faults = self.mcu_adc, self.faults
        if not self.assembly.fitted or pin not in (board.PIN_CELL_NTC, board.PIN_PASS_NTC):
            return adc.convert(0.0)
        if pin == board.PIN_CELL_NTC:
            return adc.convert(adc.share(self._cell_ntc_ohms()))
        ohms = math.inf if "pass_ntc_open" in faults else adc.ohms(110 if "pass_hot" in faults else self.pass_c)
        return adc.convert(adc.share(ohms))

    def _converters(self) -> dict[int, parts.ADS1115]:
        fitted = {board.CELL_ADC_ADDRESS: self.cell_adc} if self.assembly.cell_adc_answers else {}
        return super()._converters() | fitted

    def _slow_inputs(self, address: int) -> list[float]:
        minus, first, second, plus = self._leads()
        if address == board.CELL_ADC_ADDRESS:
            gains, scale = self._cell_dividers, abs(board.CELL_ADC_SCALE[0])
            scale /= 0.985 if "cell_adc_low" in self.faults else 1
            leads = (minus, first * gains[0], plus * gains[2] * self.assembly.top_divider, second * gains[1])
            return [volts / scale for volts in leads]
        taps = zip((first, second), self._tap_gains, board.SLOW_ADC_SCALE, strict=False)
        return [*(tap * gain / scale for tap, gain, scale in taps), self.dac.volts(0), self.dac.volts(1)]
