"""Every reason for which the bench stops. A fault's code outlives a reset, so a new one goes last."""

import io
import sys

NONE, V_MAX, C_MAX, T_MIN, T_MAX, FLAT_CELL, PRECHARGE, TIME, CELL_SHORT, TAP, SENSE_OPEN = range(11)
NTC_OPEN, NTC_SHORT, PASS_HOT, PASS_NTC, PASS_SHORT, DAC_STUCK_HIGH, DAC_STUCK_LOW, ADC = range(11, 19)
MONITOR_SILENT, VCC_HIGH, TICK_STALL, TICK_ERROR, MAIN_HANG, MAIN_ERROR, INTERRUPT, RESET = range(19, 27)
BROWNOUT, SETTINGS, CALIBRATION, BACK_FEED, WRONG_BOARD, CONTACT, PACK_OPEN, SHORT_PATH = range(27, 35)
REAL_CELL, OVERLOAD, BAT_HIGH, UNPROVEN, COUNT = range(35, 40)

NAMES = (
    "none",
    "v_max",
    "c_max",
    "t_min",
    "t_max",
    "flat_cell",
    "precharge",
    "time",
    "cell_short",
    "tap",
    "sense_open",
    "ntc_open",
    "ntc_short",
    "pass_hot",
    "pass_ntc",
    "pass_short",
    "dac_stuck_high",
    "dac_stuck_low",
    "adc",
    "monitor_silent",
    "vcc_high",
    "tick_stall",
    "tick_error",
    "main_hang",
    "main_error",
    "interrupt",
    "reset",
    "brownout",
    "settings",
    "calibration",
    "back_feed",
    "wrong_board",
    "contact",
    "pack_open",
    "short_path",
    "real_cell",
    "overload",
    "bat_high",
    "unproven",
)


class Fault(Exception):
    """Raised outside the tick, with a code, to stop the run."""


def describe(fault: int) -> tuple[str, str]:
    """Its name and its reason."""
    if not fault:
        return "none", "no fault"
    from chargefw.reasons import REASONS

    return NAMES[fault], REASONS[NAMES[fault]]


def locate(error: BaseException) -> str:
    """An exception's type and where it was raised, as "KeyError in chargefw/app.py, line 12"."""
    kind = type(error).__name__
    try:
        text = io.StringIO()
        sys.print_exception(error, text)  # type: ignore[attr-defined]
        _, found, innermost = text.getvalue().rpartition('  File "')
    except MemoryError:
        return kind
    if not found:  # with the heap full, MicroPython keeps no traceback
        return kind
    file, _, rest = innermost.partition('", ')
    return "%s in %s, %s" % (kind, file.replace(".mpy", ".py"), rest.split(",")[0])
