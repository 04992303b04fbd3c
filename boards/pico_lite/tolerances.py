"""Worst-case errors of the board's parts, as ± limits. The simulator draws its boards from these."""

# The RP2040's converter, common to its three channels.
MCU_ADC_REFERENCE = 0.002  # the LM4040
MCU_ADC_OFFSET_LSB = 12
MCU_ADC_NOISE_LSB = 3.0  # rms
MCU_ADC_JUMP_LSB = 9  # the width of codes 512, 1536, 2560 and 3584

# The dividers in front of it, in the order of board.ADC_SCALE. The current's errors are the loop's, below.
ADC_GAIN = (0.002, 0.0, 0.015)
ADC_OFFSET_V = (0.003, 0.0, 0.0)  # at the converter

# MCP4822: reference and gain together, offset, and integral nonlinearity.
DAC_GAIN = 0.04
DAC_OFFSET_V = 0.02
DAC_INL_LSB = 12

# The voltage loop, from the DAC's output to the terminal.
LIMIT_V_GAIN = 0.0012
LIMIT_V_OFFSET_V = 0.003

# One amplifier gives the current to both the loop and ADC1, so they share these three.
LIMIT_A_GAIN = 0.04
LIMIT_A_OFFSET_A = 0.01  # where it is negative, so much current reads as none
LIMIT_ZERO_V = 0.009

PATH_OHM = 0.10  # a fraction
PATH_DROP_V = 0.06
PRELOAD = 0.07  # a fraction of its current, by the SPICE corners

# The INA226 module, with its shunt and its protection.
MONITOR_BUS_GAIN = 0.0016
MONITOR_BUS_OFFSET_V = 0.0075
MONITOR_SHUNT_GAIN = 0.02  # a 1 % shunt, and its solder joints
MONITOR_SHUNT_OFFSET_V = 10e-6

# ADS1115.
SLOW_ADC_GAIN = 0.0025
SLOW_ADC_OFFSET_V = 0.0004

NTC_OHM = 0.02  # a fraction, with the pull-up

# The PCB's copper. The first is within PATH_OHM's tolerance. The second adds 0.35 mV to BAT at the greatest current.
COPPER_PATH_OHM = 0.025
COPPER_SHARED_OHM = 0.0005
