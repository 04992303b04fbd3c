"""The board in the simulator: BAT, the current and VCC on the RP2040's own converter, and a diode in the power path."""

from pathlib import Path

from chargebench.files import resources
from chargebench.scenarios.faults import Assembly
from chargebench.sim import parts
from chargebench.sim.boards.powered import PoweredBoard
from chargebench.sim.circuit import Circuit

board = resources.board(Path(__file__).parent.name)
_CHANNELS = {board.PIN_ADC_BAT: "bat", board.PIN_ADC_CURRENT: "current", board.PIN_ADC_VCC: "vcc"}
_FED_BACK = 0.48  # of the voltage limit's DAC, to an empty BAT: the loop holds its divider's tap at that voltage
_OUT_HIGH_V = 3.0


class Model(PoweredBoard):
    def _fit(self, draw: parts.Draw) -> Circuit:
        limits = self.limits
        self.dac, self.monitor = parts.MCP4822(draw, limits), parts.INA226(draw, limits)
        self.slow_adc = parts.ADS1115(draw, (limits.SLOW_ADC_GAIN, limits.SLOW_ADC_OFFSET_V))
        self.mcu_adc = parts.McuAdc(draw, board, limits)
        self._reference_v = board.ADC_FULL_SCALE_V * (1 + draw(limits.MCU_ADC_REFERENCE))
        self._dividers = [(1 + draw(g), draw(v)) for g, v in zip(limits.ADC_GAIN, limits.ADC_OFFSET_V, strict=True)]
        self._amplifier = (1 + draw(limits.LIMIT_A_GAIN), draw(limits.LIMIT_A_OFFSET_A))
        self._zero_v = board.LIMIT_ZERO_V + draw(limits.LIMIT_ZERO_V)
        self._voltage_loop = (1 + draw(limits.LIMIT_V_GAIN), draw(limits.LIMIT_V_OFFSET_V))
        self.stuck: dict[int, int] = {}  # a pin's code
        self._shares = dict.fromkeys(_CHANNELS, 0.0)  # of the reference, at the last tick
        self._last_pin = 0
        circuit = Circuit(
            board=board,
            path_ohm=board.PATH_OHM * (1 + draw(limits.PATH_OHM)),
            drop_v=board.PATH_DROP_V + draw(limits.PATH_DROP_V),
            bias_a=0.0,
            bias_siemens=0.0,
            reverse_cut_v=-1e3,
        )
        self._preload_siemens = (1 + draw(limits.PRELOAD)) / board.PRELOAD_OHM
        return circuit

    def _mend_board(self) -> None:
        self.stuck.clear()
        super()._mend_board()

    def _stick(self, signal: str, zero: bool) -> None:
        channel, pin = next((n, pin) for n, pin in enumerate(_CHANNELS) if _CHANNELS[pin] == signal)
        share = board.ADC_ZERO_V[channel] / board.ADC_FULL_SCALE_V if zero else self._shares[pin]
        self.stuck[pin] = round(self.mcu_adc.mean(share))

    def _assemble(self, built: Assembly) -> None:
        super()._assemble(built)
        self._lift = built.adc_reference * built.fitted  # the reference also gives the channels their zeros

    def _drive(self) -> None:
        self.circuit.bleed = self.pin("BLEED") and self.assembly.bleed_closes
        self.circuit.rest_v = board.BAT_REST_V + _FED_BACK * self.dac.volts(1)
        gain, offset = self._amplifier
        demand = (self.dac.volts(0) - self._zero_v * self._lift) * board.LIMIT_A_PER_V
        amperes = (demand - offset) / gain if demand > 0 else 0.0
        gain, offset = self._voltage_loop
        self._switch_stage(amperes, (self.dac.volts(1) * gain + offset) * board.LIMIT_V_PER_V[0])
        self.circuit.preload_siemens = self._preload_siemens * (self.circuit.stage_on and self.pin("PRELOAD"))

    def _shows_virtual_supply(self) -> bool:
        return self._live and self.pin("OUT_ON") and self.point.vcc > _OUT_HIGH_V

    def _current_v(self) -> float:
        """The amplifier's output, which the current loop holds."""
        (gain, offset), built = self._amplifier, self.assembly
        amperes = self.point.stage_a * gain * built.shunt * built.current_amplifier + offset
        return float(self._zero_v * self._lift + max(0.0, amperes) * built.fitted / board.LIMIT_A_PER_V)

    def _convert(self, us: float) -> None:
        bat, built = self._sample(us), self.assembly
        volts = (
            board.ADC_ZERO_V[0] * self._lift + bat * built.bat_divider * built.fitted / board.ADC_SCALE[0],
            self._current_v(),
            self.point.vcc * built.vcc_divider * built.fitted / board.ADC_SCALE[2],
        )
        reference = self._reference_v * built.adc_reference
        for pin, each, (gain, offset) in zip(_CHANNELS, volts, self._dividers, strict=True):
            self._shares[pin] = (each * gain + offset) / reference

    def analog(self, pin: int, us: float) -> int:
        if pin == board.PIN_ADC_BAT != self._last_pin:  # a tick's first conversion
            self._convert(us)
        self._last_pin = pin
        return self.stuck[pin] if pin in self.stuck else self.mcu_adc.convert(self._shares.get(pin, 0.0))

    def settled_codes(self) -> list[float]:
        self._convert(self.us)
        return [self.stuck.get(pin, self.mcu_adc.mean(share)) for pin, share in self._shares.items()]

    def _slow_inputs(self, address: int) -> list[float]:
        thermistor = self.mcu_adc.share(self._cell_ntc_ohms()) * self._reference_v * self._lift
        return [thermistor, self._current_v(), self.dac.volts(0), self.dac.volts(1)]
