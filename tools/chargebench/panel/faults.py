"""Which faults the panel offers to inject."""

from collections.abc import Sequence

from chargebench.chips import Chip
from chargebench.scenarios.faults import BOARD_FAULTS, MCU_FAULTS, possible
from chargefw.chips.figures import CHARGER, PROTECTOR

_TAPS = "taps"
# These faults are in a part of the board that only some runs use.
_NEEDS = (
    dict.fromkeys(("pass_short", "dac_stuck_low", "current_adc_zero", "vcc_adc_stuck"), CHARGER)
    | dict.fromkeys(("vm_adc_stuck", "cell_current_adc_stuck"), PROTECTOR)
    | dict.fromkeys(("tap_open", "cell_adc_low"), _TAPS)
)


def offered(board: str, chips: Sequence[Chip], has_taps: bool) -> dict[str, str]:
    """The faults that can act on a run of these chips, each with its label."""
    in_use = {chip.kind for chip in chips} | ({_TAPS} if has_taps else set())
    on_board = possible(board)
    return {
        name: f"{name}: {meaning}"
        for name, meaning in (BOARD_FAULTS | MCU_FAULTS).items()
        if name in on_board and (name not in _NEEDS or _NEEDS[name] in in_use)
    }
