"""What the SCPI commands, bits and settings mean, for generate.py. The board has no memory for this text."""

from collections.abc import Iterator

# By table, a pattern for the short forms of a row's headers, with no question mark.
COMMANDS = {
    "setup": {
        "CHIP": "a chip by name, with its own figures (*idle*)",
        "CHIP:LAB": "its name in events (*idle*)",
        "CHIP:ALT": "renames a pin; `NONE` drops a pin or a [protection](chips.md#chip-files) (*idle*)",
        "CHIP:PROT": "a protector, or `NONE` (*idle*)",
        "CHIP:CORN": "`MIN`, `TYP` or `MAX`",
        "CHIP:SET": "a [figure](settings.md); `protector.NAME` is the protector's",
        "CHIP:PROG": "R_PROG from the `TERMinal`, the `SETTing`, or `AUTO`: a resistor if fitted (*idle*)",
        "CELL:CAP": "declares the cell in Ah, or a `FIXed` source; over 50 needs its unit (*idle*)",
        "CELL:CHEM": "`LIION`, `LIPO`, `LIHV` or `LIFEPO4`; sets `v_full` (*idle*)",
        "CELL:TAPS": "`OFF` declares a pack without taps (*idle*)",
        "LIM:SET": "a safety limit (*idle*)",
        "BENC:SET": "a bench setting",
    },
    "running": {
        "OUTP": "starts or stops a run; unsafe settings or a latched fault refuse it",
        "OUTP:PROT:.*": "clears the latched fault; 1 if there is one; its name and reason",
        "LIM:EXP": "a count, then each hazard's name, fault, unit, value, limit and fill; a fill of 1 stops the run, "
        "and all are then kept",
        "CHIP:(STAT|PINS)": "each chip's state and pins, the charger's first",
        "FORC:(PROT:)?STAT": "shows a state until `NONE`; never raises the current or closes a switch (*run*)",
        "FORC:(PROT:)?DIE": "holds the die's temperature until `NONE` (*run*)",
        "INJ": "replaces the converter with a queue, and locks the stage off (*idle*)",
        "INJ:ADD": "queues a `STEP` or `RAMP`, 64 at most; the last holds",
        "INJ:(PLAY|STAR|BUSY)": "1 until played; plays what was queued since the run began; when it started",
    },
    "virtual": {
        "CELL:VIRT": "`ON` declares a new, fixed one, in place of a capacity (*idle*)",
        "CELL:VIRT:.*": "its model; one more RC pair, of 8; one more point of its curve, of 64 (*idle*)",
        "WORL:SET": "a key of [the world](hil.md#the-world), now; when idle, at each start",
        "WORL:READ": "soc, *levels*, cell °C",
        "WORL:BAT": "the real BAT; the product's current; how long BAT fell short; when BAT first fell short, "
        "the cell passed 4.35 V, and VCC was too high for OUT (negative for never)",
        "WORL:(STEP|PLAY)": "as `[[at]]`, from each start; in mid-run, from `PLAY?` or its `zero`, which it returns",
        "WORL:(ROOM|CLE)": "how many more steps fit, and may repeat; drops them all",
    },
    "measurements": {
        "MEAS:VOLT(:VCC|:PROG|:VM)?|MEAS:CURR": "at the last tick",
        "MEAS:(VOLT|CURR):CELL": "each cell; the protector's current, positive into the cell",
        "MEAS:(VOLT|CURR):MON": "by the monitor: slower, more exact",
        "MEAS:TEMP.*": "°C; 25 where the board has no thermistor",
        "MEAS:(RES|CHAR)": "R_PROG or R1; net Ah",
        "MEAS:INP|DATA:EDG": "IN1 to IN4; each change's time, and those levels",
        "CAPT:(ARM|CLE)": "triggers on `volts,UNDER,3`, `state,short`, `CHRG,low` or `IN1,1`; disarms",
        "CAPT:STAT": "`OFF`, `ARMED`, `TRIGGERED` or `DONE`; rows, the trigger's row, the first's time",
        "CAPT:DATA": "each tick's cell volts, amperes and BAT",
        "DATA:STAT": "runs, running, time, fault, events, samples, Ah, highest cell voltage",
        "DATA:EVEN": "time, chip, kind, state, pins, why, thermal, current limit, voltage limit, *levels*",
        "DATA:SAMP": "time, *levels*, ambient, cell and die °C, Ah, both chips' states, pins, thermal; "
        "if asked, lowest and highest volts; then state of charge, cells 1 and 2",
        "DATA:REC": "the whole run, thinned: the spacing in ms, a count, then samples from that time on",
        "DATA:(LAB|FAUL|SETT)": "the last run's label, fault (even once cleared) and settings (JSON)",
    },
    "status": {
        r"\*(STB|SRE)": "status byte: 4 error queued, 8 questionable, 32 event, 64 summary, 128 operation",
        r"\*(ES.|OPC)": "events: 1 complete; 4 query, 8 device, 16 execution, 32 command error; 128 power on",
        "STAT:(OPER|QUES).*": "a rising condition stays in the events until read",
        r"STAT:PRES|\*CLS": "clears all events and errors; zeroes the STATus masks",
        "SYST:ERR.*": "the oldest of up to 16 errors; their count",
    },
    "system": {
        r"\*IDN": "maker, board, serial number, version",
        r"\*RST": "stops, and resets the settings; a fault and the calibration stay",
        r"\*WAI": "nothing: commands never overlap",
        r"\*TST": "0, or a fault's code",
        r"\*(SAV|RCL)": "settings in flash, slot 0 (*idle*)",
        "SYST:AUT": "once saved, runs at every clean power-on",
        "SYST:(VERS|PROT|HELP:HEAD)": "SCPI's version; this command set's; every header",
        "SYST:TICK": "period, count, overruns and worst tick, in µs",
        "SYST:MEM(:LARG)?": "free bytes; the largest free piece, to 64 bytes",
        "CAL:.*": "corrections, which `STORe` writes to flash (*idle*)",
        "DIAG:.*": "see [bring-up](bringup.md)",
    },
}

# Where SCPI's own text does not tell the cause.
ERRORS = {
    -131: "Wrong unit or multiplier",
    -221: "Not now, or unsafe for the cell",
    -224: "Unknown name",
    -225: "Too little memory for the run or the command",
    -240: "A device does not answer",
    -300: "A fault stopped the start",
    -310: "The firmware raised the exception named. A query leaves the run on; a command stops it",
    -363: "Line too long",
    -410: "4 kB of replies lay unread for 0.5 s, and were dropped",
}

BITS = {
    "OPERation": {
        "SWEEPING": "waveform playing",
        "MEASURING": "running",
        "CV": "cv",
        "TRICKLE": "trickle",
        "CC": "cc",
        "DONE": "done",
        "SWITCH_OPEN": "protector open",
    },
    "QUEStionable": {
        "VOLTAGE": "voltage",
        "CURRENT": "current",
        "TIME": "time",
        "TEMPERATURE": "temperature",
        "CALIBRATION": "calibration fault",
        "FAULT": "any fault",
        "THERMAL": "thermal limiting",
        "COMMAND_WARNING": "parameter ignored",
    },
}

SETTINGS = {
    "v_max": "highest voltage per cell",
    "c_max": "highest current ÷ capacity",
    "t_min": "coldest cell",
    "t_max": "hottest cell",
    "flat_cell": "keep charging a flat cell",
    "precharge": "longest trickle",
    "time": "longest cycle",
    "v_full": "full voltage; `chemistry` sets it",
    "no_taps": "judge only the whole pack",
    "ambient": "air around the virtual die",
    "current_scale": "multiplies the protector's current",
    "interval": "between samples",
    "duration": "after which the board ends a run; 0 for never",
    "divider": "scales `pico`'s BAT output",
}


def commands() -> Iterator[tuple[str, str, str]]:
    return ((table, pattern, text) for table, rows in COMMANDS.items() for pattern, text in rows.items())
