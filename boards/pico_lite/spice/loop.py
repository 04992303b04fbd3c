"""Where the firmware's converters and pins meet the netlist."""

from chargebench.sim.parts import Draw

from ...common.loop.board import NetlistBoard
from ...common.loop.elements import resistor
from .. import board
from ..model import Model
from .bench import CORNERS, Bench

_FAST = {board.PIN_ADC_BAT: "adc_bat", board.PIN_ADC_CURRENT: "prog", board.PIN_ADC_VCC: "adc_vcc"}
_SLOW = ("adc_ntc", "prog", "i_limit", "v_limit")
_TERMINALS = (resistor("cell_ntc", "ntc", "0"), "Rpad_pull_up v3v3 ce 80k", "Rproducts_usb out_5v 0 10k")


class _Bench(Bench):
    INPUTS = (*Bench.INPUTS, board.PIN_CE, board.PIN_NOT_ALERT)


class Loop(NetlistBoard, Model):
    CORNERS = CORNERS
    OUTPUTS = ("STAGE_ON", "BLEED", "PRELOAD", "OUT_ON", "CHRG", "STDBY")
    INPUTS = {"CE": "ce", "NOT_ALERT": "not_alert"}  # noqa: RUF012 - it is not changed
    MONITOR = ("monitor_bus", "switched", "pass_s")
    PROBES = ("vref", "out_5v", *_FAST.values(), *_SLOW)

    def _spice_bench(self, draw: Draw) -> Bench:
        offset_v = draw(self.limits.LIMIT_A_OFFSET_A) * Bench.PARTS["R401"].device.amount
        return _Bench(corner={"sense_vos": offset_v}, extra="\n".join(_TERMINALS))

    def _own_levels(self) -> dict[str, float]:
        return {}

    def _shows_virtual_supply(self) -> bool:
        return self.netlist.is_high("out_5v")

    def _convert(self, us: float) -> None:
        self._sample(us)
        now = self.netlist.now
        reference = now["vref"] * self._reference_v / board.ADC_FULL_SCALE_V  # with the LM4040's error
        self._shares = {pin: now[node] / reference for pin, node in _FAST.items()}

    def _slow_inputs(self, address: int) -> list[float]:
        return [self.means[node] for node in _SLOW]
