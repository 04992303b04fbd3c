"""Every hazard: its signal, its limit, how fast it fills and drains, and its fault.

A row fills while its signal is beyond its limit and its `when` holds, and stops the run once it has for `fill_ms`. In
a gap it drains `drain` times more slowly, as a fuse cools, so no pulses hide it. A limit in words is a level that the
run sets. A row whose signal the board or the run lacks is left out. Of rows that fill together, the first is named.
"""

from collections import namedtuple

from chargefw import faults as f
from chargefw import signals as s
from chargefw.drivers.thermistor import OPEN_C, SHORTED_C

Hazard = namedtuple("Hazard", ("name", "signal", "side", "limit", "unit", "when", "fill_ms", "drain", "fault"))
OVER, UNDER = 1, -1

# How slowly a row drains. Whatever is beyond its limit for more than one part in so many of the time fills it.
_NOISY = 16  # a sound bench shows it for a moment now and then
_RARE = 64
_NEVER = 1024  # a sound bench does not show it

MOST_SPREAD_V = 1  # between a pack's cells: more is an open tap or a ruined cell

# In the tick: what cannot wait for the main loop.
GUARDS = (
    Hazard("vcc", s.VCC, OVER, "vcc_max", "V", "", 1, _RARE, f.VCC_HIGH),
    Hazard("over_current", s.SURPLUS, OVER, "surplus", "A", "", 1.3, _RARE, f.PASS_SHORT),  # past the limit and 12.5 %
    Hazard("over_float", s.FED_BAT, OVER, "bat_max", "V", "", 5, _RARE, f.PASS_SHORT),
    Hazard("back_feed", s.CURRENT, UNDER, "back_feed", "A", "", 5, _NOISY, f.BACK_FEED),
)

# Every 50 ms. A peak shows for two or three of those, so a row must outlast that; and it must act within a second.
CHECKS = (
    Hazard("monitor", "silent", OVER, 0, "", "", 150, _NOISY, f.MONITOR_SILENT),
    Hazard("meters", "disagreement", OVER, 1, "", "", 300, _NOISY, f.ADC),
    Hazard("channel", "still", OVER, 250, "", "", 0, 1, f.ADC),  # by chance, under 1e-15 even on a code 3 sigma wide
    Hazard("dac_high", "dac_high", OVER, 0, "V", "", 300, _NOISY, f.DAC_STUCK_HIGH),
    Hazard("dac_low", "dac_low", UNDER, 0, "V", "", 300, _NOISY, f.DAC_STUCK_LOW),
    Hazard("mean_current", "amperes", OVER, "i_max", "A", "", 500, _RARE, f.PASS_SHORT),  # it can fall between ticks
    Hazard("ntc_open", "cell_c", UNDER, OPEN_C + 1, "degC", "thermistor", 150, _NEVER, f.NTC_OPEN),
    Hazard("ntc_short", "cell_c", OVER, SHORTED_C - 1, "degC", "thermistor", 150, _NEVER, f.NTC_SHORT),
    Hazard("pass_ntc", "pass_c", UNDER, OPEN_C + 1, "degC", "", 250, _NEVER, f.PASS_NTC),
    Hazard("pass_hot", "pass_c", OVER, "pass_max", "degC", "", 250, _NEVER, f.PASS_HOT),
    Hazard("spread", "spread", OVER, MOST_SPREAD_V, "V", "", 300, _RARE, f.TAP),  # a spoilt reading stands for 150 ms
    Hazard("taps", "missed", OVER, 20, "", "", 0, 1, f.CONTACT),  # a second with no cell read
    Hazard("cell", "highest_cell", OVER, "cell_max", "V", "unequal", 250, _NEVER, f.V_MAX),
    Hazard("cell_peak", "highest_cell", OVER, "cell_peak", "V", "unequal", 0, 1, f.V_MAX),  # too far to be noise
    Hazard("v_max", "volts", OVER, "v_max", "V", "on", 400, _RARE, f.V_MAX),  # a protector gets to act first
    Hazard("t_min", "cell_c", UNDER, "t_min", "degC", "charging", 250, _NEVER, f.T_MIN),
    Hazard("t_max", "cell_c", OVER, "t_max", "degC", "charging", 250, _NEVER, f.T_MAX),
    Hazard("collapse", "level", UNDER, "shorted", "V", "was_healthy", 250, _RARE, f.CELL_SHORT),
    Hazard("flat_cell", "flat", OVER, "flat_s", "s", "", 0, 1, f.FLAT_CELL),
    Hazard("precharge", "precharge", OVER, "precharge", "s", "", 0, 1, f.PRECHARGE),
    Hazard("time", "time", OVER, "time", "s", "", 0, 1, f.TIME),
    Hazard("v_abuse", "highest", OVER, "v_abuse", "V", "real", 450, _RARE, f.V_MAX),  # these two hold at rest too
    Hazard("t_abuse", "cell_c", OVER, "t_abuse", "degC", "real", 250, _NEVER, f.T_MAX),
    Hazard("lead_drop", "lead_drop", OVER, 0, "V", "", 500, _NOISY, f.SENSE_OPEN),  # a dead current channel comes first
    Hazard("sense_high", "sense_over", OVER, 0.6, "V", "", 500, _NOISY, f.SENSE_OPEN),  # an overload does not last
    Hazard("sense_channel", "sense_still", OVER, 250, "", "", 0, 1, f.SENSE_OPEN),
)
# These keep a run from starting.
AT_START = (f.NTC_OPEN, f.NTC_SHORT, f.PASS_NTC, f.PASS_HOT, f.TAP, f.T_MIN, f.T_MAX)
