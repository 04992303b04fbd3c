"""Sheet 5: the converters, and the switch that keeps a reversed cell from the monitor."""

from . import parts
from .netlist import OPEN, Netlist


def add_to(n: Netlist) -> None:
    # Serial interface, ±5 V, no oversampling, external reference.
    n.add(
        "U501",
        parts.AD7606,
        V1="ADC_BAT",
        V2="ADC_CURRENT",
        V3="ADC_VCC",
        V4="ADC_SENSE_P",
        V5="ADC_SENSE_N",
        V6="ADC_PROTECTOR",
        V7="ADC_V7",
        V8="ADC_V8",
        CONVST="ADC_CONVERT",
        nCS="ADC_CONVERT",
        SCLK="ADC_SCK",
        DOUTA="ADC_DOUT",
        RESET="ADC_RESET",
        REFIN="VREF",
        REFCAP="REFCAP",
        REGCAP1="REGCAP1",
        REGCAP2="REGCAP2",
        AVCC="V5",
        **dict.fromkeys(("VDRIVE", "SER", "nSTBY"), "VDRIVE"),
        **dict.fromkeys(("AGND", "REFGND", "VxGND", "OS", "RANGE", "REFSEL", "DB"), "GND"),
        **dict.fromkeys(("BUSY", "FRSTDATA", "DOUTB"), OPEN),
    )
    n.c("C501", "REGCAP1", "GND", "1u")
    n.c("C502", "REGCAP2", "GND", "1u")
    n.c("C503", "REFCAP", "GND", "10u")

    spi = {"SCK": "DAC_SCK", "SDI": "DAC_SDI", "nLDAC": "GND", "VDD": "V3V3", "VSS": "GND"}
    n.add("U502", parts.MCP4822, nCS="DAC_CS", VA="I_LIMIT", VB="V_LIMIT", **spi)
    n.add("U503", parts.MCP4822, nCS="AUX_CS", VA="PROG_DRIVE", VB="SHORT_LEVEL", **spi)
    n.r("R501", "V3V3", "DAC_CS", "10k")
    n.r("R502", "V3V3", "AUX_CS", "10k")

    i2c = {"SDA": "SDA", "SCL": "SCL", "GND": "GND"}
    n.add(
        "U504",
        parts.ADS1115,
        AIN0="ADC_TAP1",
        AIN1="ADC_TAP2",
        AIN2="I_LIMIT",
        AIN3="V_LIMIT",
        ADDR="GND",
        RDY=OPEN,
        VDD="V3V3",
        **i2c,
    )
    # Each cell is one differential conversion, so the converter's gain error counts on 4.2 V and not on the pack.
    n.add(
        "U506",
        parts.ADS1115,
        AIN0="ADC_BOTTOM",
        AIN1="ADC_TAP1",
        AIN2="ADC_TOP",
        AIN3="ADC_TAP2",
        ADDR="V4",
        RDY=OPEN,
        VDD="V4",
        **i2c,
    )
    # SENSE- is near 0 V, which a buffer on one rail cannot reach. An open protector takes it a whole cell lower.
    n.r("R513", "ADC_SENSE_N", "ADC_BOTTOM", "1k")
    n.add("D502", parts.BAT54, A="GND", K="ADC_BOTTOM")

    n.add(
        "U505",
        parts.INA226,
        INP="MONITOR_P",
        INN="MONITOR_N",
        VBUS="MONITOR_BUS",
        ALERT="NOT_ALERT",
        A0="GND",
        A1="GND",
        VS="V3V3",
        **i2c,
    )
    # A reversed supply takes the shunt under ground by D102's drop.
    n.r("R511", "SHUNT_P", "MONITOR_P", "10", precise=True)
    n.r("R512", "SHUNT_N", "MONITOR_N", "10", precise=True)
    n.c("C505", "MONITOR_P", "MONITOR_N", "100n")
    n.r("R503", "V3V3", "SDA", "2.2k")
    n.r("R504", "V3V3", "SCL", "2.2k")
    n.r("R505", "V3V3", "NOT_ALERT", "10k")

    # GUARD is about -3 V while BAT is not reversed, so Q501 conducts down to 0 V; otherwise it rests at ground.
    # A plain series resistor large enough for a reversed cell would spoil the monitor's accuracy.
    n.add("Q501", parts.BSS84, D="BAT", G="GUARD", S="GUARDED")
    n.r("R506", "GUARDED", "MONITOR_BUS", "100")
    n.add("D501", parts.BAT54, K="MONITOR_BUS", A="GND")
    n.c("C504", "MONITOR_BUS", "GND", "1u")  # holds VBUS above -0.3 V until Q501 has opened
    n.r("R507", "GUARD", "GND", "22k")
    n.r("R508", "GUARD", "GUARD_PULL", "10k")
    n.add("Q502", parts.BSS138, D="GUARD_PULL", G="GUARD_SHIFT", S="VN5")
    n.r("R509", "GUARD_SHIFT", "VN5", "22k")
    n.add("Q503", parts.MMBT3906, C="GUARD_SHIFT", B="GND", E="GUARD_E")
    n.r("R510", "FORWARD", "GUARD_E", "10k")
    n.bypass(581, *["V5"] * 4, "VDRIVE", *["V3V3"] * 4, "VREF", "V4")
