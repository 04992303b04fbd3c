"""What every board with a power stage has: the DAC, the monitor, the slow converter and the heartbeat."""

import dataclasses
import functools
import math
from abc import abstractmethod
from typing import Any

from chargebench.scenarios.faults import ASSEMBLY_FAULTS, Assembly
from chargebench.sim import parts
from chargebench.sim.boards.base import OUTPUTS, VBUS, Board, Spi
from chargebench.sim.circuit import Point
from chargebench.sim.scenario import Scenario

_BRIDGE_SIEMENS = 20.0
_VCC_PRESENT_V = 3.0


class PoweredBoard(Board):
    def __init__(self, scenario: Scenario) -> None:
        self._dac_word: int | None = None
        self._converting: dict[int, parts.ADS1115] = {}
        super().__init__(scenario)
        self._power, self._beat_pin = self.mask(*OUTPUTS), self.mask("HEARTBEAT")
        self.spi[self.board.DAC_SPI] = Spi(self._shift_dac)

    # What each board supplies.

    dac: parts.MCP4822
    monitor: parts.INA226
    slow_adc: parts.ADS1115
    mcu_adc: parts.McuAdc

    @abstractmethod
    def _stick(self, signal: str, zero: bool) -> None:
        """Has a fast channel hold its present code, or read zero."""

    @abstractmethod
    def _shows_virtual_supply(self) -> bool:
        """Whether the terminal that stands for a virtual charger's VCC is high."""

    @abstractmethod
    def _slow_inputs(self, address: int) -> list[float]: ...

    @abstractmethod
    def analog(self, pin: int, us: float) -> int:
        """The RP2040's own converter: a 12-bit code."""

    # The world's side.

    def power_on(self) -> None:
        self.monitor.power_on()

    def _observe(self, micros: float, point: Point) -> None:
        alert, monitor = self.monitor.alert, self.monitor
        monitor.integrate(micros, point.bat * self._monitor_bus, self.circuit.shunt_amperes(point) * self._monitor_ohm)
        for address, converter in self._converting.items():
            if converter.left_us > 0:
                converter.integrate(micros, functools.partial(self._slow_inputs, address))
        if alert != monitor.alert:
            self._refresh()

    def _mend_board(self) -> None:
        self.dac.stuck.clear()
        self._assemble(Assembly())

    def _break_board(self, name: str) -> None:
        if name in ASSEMBLY_FAULTS:
            changes: dict[str, Any] = ASSEMBLY_FAULTS[name][1]
            self._assemble(dataclasses.replace(self.assembly, **changes))
        elif "dac_stuck" in name:
            channels = (0,) if name.startswith("current") else (1,) if name.startswith("voltage") else (0, 1)
            self.dac.stuck |= dict.fromkeys(channels, 4095 if name.endswith("high") else 0)
        elif name.endswith(("adc_stuck", "adc_zero")):
            self._stick(name.rpartition("adc")[0].rstrip("_") or "bat", name.endswith("zero"))

    def _assemble(self, built: Assembly) -> None:
        self.assembly = built
        self.circuit.farad = self.board.BAT_FARAD * built.capacitance
        self.circuit.fault_siemens = _BRIDGE_SIEMENS * built.bat_shorted
        self._monitor_bus = built.monitor_bus / self.board.MONITOR_BUS_SCALE
        self._monitor_ohm = self.board.SHUNT_OHM * built.shunt * built.monitor_shunt
        self._pulled_up = VBUS | (self.mask("SDA", "SCL", "NOT_ALERT") if built.fitted else 0)
        self._grounded, self._joined = self.mask(*built.grounded), self.mask(*built.joined)

    @property
    def _live(self) -> bool:
        """Whether the interlock finds a heartbeat."""
        return self.beating if self.assembly.alive is None else self.assembly.alive

    def _switch_stage(self, amperes: float, volts: float) -> None:
        """With the limits that a sound board's loops would hold."""
        circuit, built = self.circuit, self.assembly
        alert = self.monitor.alert and built.alert_works
        circuit.stage_on = self._live and self.pin("STAGE_ON") and not alert and built.path_closes
        circuit.limit_a = max(0.0, amperes) * built.current_limit / (built.shunt * built.current_amplifier)
        circuit.limit_v = volts * built.voltage_limit
        if "pass_short" in self.faults:
            circuit.limit_a = circuit.limit_v = 1e3

    def _sample(self, us: float) -> float:
        """Brings the circuit up to a tick's samples. Returns BAT as its channel sees it."""
        self.sync(us)
        self.converted_us = us
        self.on_sample()
        return self.point.bat - (0.2e-6 * (us - self.faults["adc_drift"]) if "adc_drift" in self.faults else 0.0)

    def _cell_ntc_ohms(self) -> float:
        faults = self.faults
        return math.inf if "ntc_open" in faults else 0 if "ntc_short" in faults else self.mcu_adc.ohms(self.cell_c)

    # The RP2040's side.

    def set_pins(self, us: float, pins: int) -> None:
        changed = pins ^ self.pins
        if changed & self._beat_pin:
            self._beat(us, bool(pins & self._beat_pin))
        latched = changed & pins & self._selects if self._dac_word is not None else 0
        if changed & self._power or latched:
            self.sync(us)
        self.pins = pins
        if latched and self._dac_word is not None:
            self._latch_dac(latched, self._dac_word)
            self._dac_word = None
        if changed & self._power or latched:
            self._refresh()
        self._note_edge(us, changed)

    def levels(self) -> int:
        pins = self.pins | self._joined if self.pins & self._joined else self.pins
        return (pins | self._pulled_up | (self._ce if self.ce_is_high else 0) | self.inputs) & ~self._grounded

    def all_levels(self, us: float) -> int:
        held = us - self.mark_us < self.board.RUN_MARK_HOLD_S * 1e6 and self.assembly.mark_holds
        return self.levels() | self._mark * held | self.mask("SHORT") * self.short_comparator()

    def scaled_bat(self, divider: float) -> float:
        return self.point.bat * divider

    def vcc_is_present(self) -> bool:
        return self._shows_virtual_supply() if self.plays_cell else self.point.vcc >= _VCC_PRESENT_V

    def _shift_dac(self, word: int) -> None:
        self._dac_word = word if ~self.pins & self._selects else None

    def _latch_dac(self, selected: int, word: int) -> None:
        self.dac.write(word)

    def _converters(self) -> dict[int, parts.ADS1115]:
        """Those that answer, by address."""
        return {self.board.SLOW_ADC_ADDRESS: self.slow_adc} if self.assembly.slow_adc_answers else {}

    def i2c_answers(self, address: int) -> bool:
        if "i2c_stuck" in self.faults or not self.assembly.fitted:
            return False
        if address == self.board.MONITOR_ADDRESS:
            return "monitor_silent" not in self.faults
        return address in self._converters()

    def i2c_write(self, us: float, address: int, register: int, value: int) -> None:
        if address == self.board.MONITOR_ADDRESS:
            self.monitor.write(register, value)
        elif converter := self._converters().get(address):
            converter.write(register, value, self._slow_inputs(address), us)
            self._converting[address] = converter

    def i2c_read(self, us: float, address: int, register: int) -> int:
        if address == self.board.MONITOR_ADDRESS:
            return self.monitor.read(register)
        return converter.read(register, us) if (converter := self._converters().get(address)) else 0xFFFF
