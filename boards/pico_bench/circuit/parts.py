"""The catalogue of semiconductors and other named parts. Their models are in spice/models.lib."""

from dataclasses import replace

from ...common.circuit import parts as common
from ...common.circuit.device import Clamp, Device, Rating
from ...common.circuit.parts import SOT23, diode, mcp4822, mosfet, op_amps
from .passives import shunt

SOT23_5 = "Package_TO_SOT_SMD:SOT-23-5"
SOIC8 = "Package_SO:SOIC-8_3.9x4.9mm_P1.27mm"
SOIC14 = "Package_SO:SOIC-14_3.9x8.7mm_P1.27mm"
VSSOP10 = "Package_SO:TSSOP-10_3x3mm_P0.5mm"  # KiCad's land pattern for TI's DGS package
TI = "Texas Instruments"


def _sense_amplifier(version: str, gain: int) -> Device:
    return Device(
        f"INA241{version}",
        TI,
        f"INA241{version}IDR",
        SOIC8,
        "1:INN:in 2:VN:supply 3:REF2:in 4:NC 5:OUT:out 6:VP:supply 7:REF1:in 8:INP:in",
        spice=(f"X{{ref}} {{INP}} {{INN}} {{REF1}} {{REF2}} {{OUT}} {{VP}} {{VN}} ina241 gain={gain}",),
        ratings=(
            Rating("INP", "VN", -20, 120),
            Rating("INP", "INN", -30, 30),
            Rating("VP", "VN", -0.3, 22),
            Rating("REF1", "VN", -0.3, 22),
            Rating("REF1", "VP", -22, 0.3),
        ),
        amount=gain,
    )


def _regulator(name: str, mpn: str, volts: float, most_in_v: float) -> Device:
    return Device(
        name,
        "Microchip",
        mpn,
        SOT23,
        "1:GND:supply 2:OUT:source 3:IN:supply",
        spice=(f"X{{ref}} {{IN}} {{OUT}} regulator volts={volts}",),
        ratings=(Rating("IN", "GND", -0.3, most_in_v),),
        amount=volts,
    )


IRLR8726 = mosfet("IRLR8726", "Infineon", "IRLR8726TRPBF", 30, 20, "Package_TO_SOT_SMD:TO-252-2")
AO3401A = mosfet("AO3401A", "Alpha & Omega", "AO3401A", -30, 12)
BSS84 = mosfet("BSS84", "onsemi", "BSS84LT1G", -50, 20)
BSS138 = mosfet("BSS138", "onsemi", "BSS138LT1G", 50, 20)

MMBT3904 = Device(
    "MMBT3904",
    "onsemi",
    "MMBT3904LT1G",
    SOT23,
    "1:B 2:E 3:C",
    "npn",
    ("{ref} {C} {B} {E} q3904",),
    (Rating("C", "E", -6, 40), Rating("B", "E", -6, 1)),
)
MMBT3906 = Device(
    "MMBT3906",
    "onsemi",
    "MMBT3906LT1G",
    SOT23,
    "1:B 2:E 3:C",
    "pnp",
    ("{ref} {C} {B} {E} q3906",),
    (Rating("C", "E", -40, 5), Rating("B", "E", -1, 5)),
)

BAT54 = diode("BAT54", "Nexperia", "BAT54J,115", "Diode_SMD:D_SOD-323F", 30, "schottky")
SS34 = diode("SS34", "Vishay", "SS34-E3/57T", "Diode_SMD:D_SMC", 40, "schottky")
SWITCHING_DIODE = diode("1N4148", "Diodes", "1N4148W-7-F", "Diode_SMD:D_SOD-123", 75, "diode")
ZENER_7V5 = diode("7V5", "Diodes", "BZT52C7V5-7-F", "Diode_SMD:D_SOD-123", 8.5, "zener")
ZENER_12V = diode("12V", "Diodes", "BZT52C12-7-F", "Diode_SMD:D_SOD-123", 13.5, "zener")
SMBJ15A = diode("SMBJ15A", "Littelfuse", "SMBJ15A", "Diode_SMD:D_SMB", 24.4, "zener")
SMCJ15CA = Device(
    "SMCJ15CA",
    "Littelfuse",
    "SMCJ15CA",
    "Diode_SMD:D_SMC",
    "1:A 2:B",
    "tvs",
    ("{ref}a {ref}_mid {A} dSMCJ15", "{ref}b {ref}_mid {B} dSMCJ15"),
)
RED_LED, GREEN_LED = (
    Device(colour, "Lite-On", mpn, "LED_SMD:LED_0805_2012Metric", "1:K 2:A", "led", ("{ref} {A} {K} dled",))
    for colour, mpn in (("red", "LTST-C171KRKT"), ("green", "LTST-C171KGKT"))
)

STAGE_SHUNT = shunt(0.05, 0.005, 0.5, "Ohmite", "LVK12R050DER", "R_Shunt_Ohmite_LVK12")
PROTECTOR_SHUNT = shunt(0.002, 0.01, 1.0, "Vishay", "WSK25122L000FEA", "R_Shunt_Vishay_WSK2512_6332Metric_T2.21mm")
BALLAST_3M = Device(
    "3m",
    "Vishay",
    "WSL25123L000FEA",
    "Resistor_SMD:R_2512_6332Metric",
    "1:A 2:B",
    "resistor",
    ("{ref} {A} {B} 3m",),
    amount=0.003,
    watts=1.0,
)
FUSE = Device(
    "2 A", "Littelfuse", "0451002.MRL", "Fuse:Fuse_Littelfuse-NANO2-451_453", "1:A 2:B", "fuse", ("R{ref} {A} {B} 37m",)
)
CHOKE = Device(
    "2.2u",
    "Murata",
    "LQH32CN2R2M23L",
    "Inductor_SMD:L_1210_3225Metric",
    "1:A 2:B",
    "inductor",
    ("{ref} {A} {ref}_r 2.2u", "R{ref} {ref}_r {B} 0.1"),
)
TANTALUM_100U = Device(
    "100u",
    "KEMET",
    "T491D107K010AT",
    "Capacitor_Tantalum_SMD:CP_EIA-7343-31_Kemet-D",
    "1:A 2:B",
    "polarised",
    ("{ref} {A} {B} 100u",),
    (Rating("A", "B", -0.5, 10),),
    amount=100e-6,
)
HEAT_SINK = Device(
    "9 °C/W",
    "Fischer Elektronik",
    "SK 104 50,8 STC",
    "chargebench:Heatsink_SK104",
    "",
)
THERMISTOR = Device(
    "10k B3435",
    "Semitec",
    "103JT-025",
    "Connector_PinHeader_2.00mm:PinHeader_1x02_P2.00mm_Vertical",  # 0.8 mm holes for 0.5 mm leads, 1.8 mm apart
    "1:A 2:B",
    "thermistor",
    ("R{ref} {A} {B} 10k",),
    amount=10e3,
    tolerance=0.01,
)
MATCHED_DIVIDER = Device(  # four resistors of 1 MΩ: one on top, three in parallel under it
    "LT5400B-5 1M:333k",
    "Analog Devices",
    "LT5400BCMS8E-5#PBF",
    "Package_SO:MSOP-8-1EP_3x3mm_P0.65mm_EP1.68x1.88mm",
    "1:TOP 2,3,4:LOW 5,6,7,8:MID 9:PAD",
    spice=(
        "R{ref}_1 {TOP} {MID} 1meg",
        *(f"R{{ref}}_{n} {{MID}} {{LOW}} 1meg" for n in (2, 3, 4)),
        "C{ref}_pad {MID} {PAD} 11p",  # delays MID as much as 5.5 pF spread along each resistor does
    ),
    ratings=(Rating("TOP", "PAD", -80, 80),),
    amount=1e6,
    tolerance=0.00025,  # of any one against any other
    ppm_per_c=1,
)
TEST_POINT = Device("test point", "Keystone", "5000", "TestPoint:TestPoint_Keystone_5000-5004_Miniature", "1:A")
STANDOFF = Device("M3", "Keystone", "25510", "MountingHole:MountingHole_3.2mm_M3", "")

OPA4197 = Device(
    "OPA4197",
    TI,
    "OPA4197IDR",
    SOIC14,
    "1:AO:out 2:AN:in 3:AP:in 4:VP:supply 5:BP:in 6:BN:in 7:BO:out "
    "8:CO:out 9:CN:in 10:CP:in 11:VN:supply 12:DP:in 13:DN:in 14:DO:out",
    "amplifier",
    op_amps("ABCD", "opa197"),
    (Rating("VP", "VN", -0.5, 40),),
    Clamp("AP AN BP BN CP CN DP DN", "VN", "VP", 10e-3, 6.4e-12),
)
OPA2333 = Device(
    "OPA2333",
    TI,
    "OPA2333AIDR",
    SOIC8,
    "1:AO:out 2:AN:in 3:AP:in 4:VN:supply 5:BP:in 6:BN:in 7:BO:out 8:VP:supply",
    "amplifier",
    op_amps("AB", "opa333"),
    (Rating("VP", "VN", -0.3, 7),),
    Clamp("AP BP", "VN", "VP", 10e-3),
)
TLV3201 = Device(
    "TLV3201",
    TI,
    "TLV3201AIDBVR",
    SOT23_5,
    "1:AO:out 2:VN:supply 3:AP:in 4:AN:in 5:VP:supply",
    "amplifier",
    op_amps("A", "tlv3201"),
    (Rating("VP", "VN", -0.5, 7),),
    Clamp("AP AN", "VN", "VP", 10e-3),
)
INA241_X20 = _sense_amplifier("A2", 20)
INA241_X50 = _sense_amplifier("A3", 50)
TMUX1101 = Device(
    "TMUX1101",
    TI,
    "TMUX1101DBVR",
    SOT23_5,
    "1:D 2:S 3:GND:supply 4:SEL:in 5:VDD:supply",
    spice=("X{ref} {D} {S} {SEL} {VDD} tmux1101",),
    clamp=Clamp("D", "GND", "VDD", 30e-3, 6e-12),
)
TMUX1136 = Device(  # a high SEL joins D to A, a low one to B
    "TMUX1136",
    TI,
    "TMUX1136DGSR",
    VSSOP10,
    "1:SEL1:in 2:S1A 3:GND:supply 4:S2A 5:SEL2:in 6:D2 7:S2B 8:VDD:supply 9:S1B 10:D1",
    spice=tuple(f"X{{ref}}_{n} {{D{n}}} {{S{n}A}} {{S{n}B}} {{SEL{n}}} {{VDD}} tmux1136" for n in (1, 2)),
    ratings=tuple(Rating(pin, "GND", -0.5, 6) for pin in ("VDD", "SEL1", "SEL2")),
    clamp=Clamp("S1A S1B D1 S2A S2B D2", "GND", "VDD", 30e-3, 10e-12),
)
AND_GATES = Device(
    "74AHCT08",
    TI,
    "SN74AHCT08DR",
    SOIC14,
    "1:AP:in 2:AN:in 3:AO:out 4:BP:in 5:BN:in 6:BO:out 7:VN:supply "
    "8:CO:out 9:CP:in 10:CN:in 11:DO:out 12:DP:in 13:DN:in 14:VP:supply",
    "and",
    op_amps("ABCD", "ahct08"),
    (Rating("VP", "VN", -0.5, 7),),
)
AND_GATE = Device(
    "74AHCT1G08",
    TI,
    "SN74AHCT1G08DBVR",
    SOT23_5,
    "1:AP:in 2:AN:in 3:VN:supply 4:AO:out 5:VP:supply",
    "and",
    op_amps("A", "ahct08"),
)
INVERTER = Device(
    "74AHCT1G04",
    TI,
    "SN74AHCT1G04DBVR",
    SOT23_5,
    "1:NC:open 2:AP:in 3:VN:supply 4:AO:out 5:VP:supply",
    "not",
    ("X{ref} {AP} {AO} {VP} {VN} ahct04",),
)
MONOSTABLE = Device(
    "74LVC1G123",
    TI,
    "SN74LVC1G123DCTR",
    "Package_SO:SSOP-8_2.95x2.8mm_P0.65mm",
    "1:nA:in 2:B:in 3:nCLR:in 4:GND:supply 5:Q:out 6:CEXT 7:RCEXT 8:VCC:supply",
    spice=("X{ref} {nA} {B} {nCLR} {Q} {CEXT} {RCEXT} {VCC} {ref}_hold lvc123",),
)

MCP4822 = mcp4822("MCP4822-E/SN", SOIC8)
INA226 = Device(
    "INA226",
    TI,
    "INA226AIDGSR",
    VSSOP10,
    "1:A1:in 2:A0:in 3:ALERT:drain 4:SDA:io 5:SCL:in 6:VS:supply 7:GND:supply 8:VBUS:in 9:INN:in 10:INP:in",
    spice=("X{ref} {INP} {INN} {VBUS} {ALERT} {VS} {ref}_alert ina226",),
    # An input may pass -0.3 V with under 5 mA in it, which is what R511 and R512 are for.
    ratings=(Rating("INP", "GND", -1, 40), Rating("INN", "GND", -1, 40), Rating("VBUS", "GND", -0.3, 40)),
    clamp=Clamp("INP INN VBUS", "GND", None, 5e-3),
)
ADS1115 = Device(
    "ADS1115",
    TI,
    "ADS1115IDGSR",
    VSSOP10,
    "1:ADDR:in 2:RDY:drain 3:GND:supply 4:AIN0:in 5:AIN1:in 6:AIN2:in 7:AIN3:in 8:VDD:supply 9:SDA:io 10:SCL:in",
    spice=tuple(f"R{{ref}}_{n} {{AIN{n}}} 0 6meg" for n in range(4)),
    ratings=(
        *(Rating(f"AIN{n}", "GND", -0.3, 7) for n in range(4)),
        *(Rating(f"AIN{n}", "VDD", -7, 0.3) for n in range(4)),
    ),
)
AD7606 = Device(
    "AD7606",
    "Analog Devices",
    "AD7606BSTZ",
    "Package_QFP:LQFP-64_10x10mm_P0.5mm",
    "1,37,38,48:AVCC:supply 2,26,35,40,41,47:AGND:supply 3,4,5:OS:in 6:SER:in 7:nSTBY:in 8:RANGE:in 9,10:CONVST:in "
    "11:RESET:in 12:SCLK:in 13:nCS:in 14:BUSY:out 15:FRSTDATA:out 16,17,18,19,20,21,22,27,28,29,30,31,32,33:DB:in "
    "23:VDRIVE:supply 24:DOUTA:out 25:DOUTB:out 34:REFSEL:in 36:REGCAP1 39:REGCAP2 42:REFIN:in 43,46:REFGND:supply "
    "44,45:REFCAP 49:V1:in 51:V2:in 53:V3:in 55:V4:in 57:V5:in 59:V6:in 61:V7:in 63:V8:in "
    "50,52,54,56,58,60,62,64:VxGND:in",
    spice=(
        *(f"R{{ref}}_{n} {{V{n}}} 0 1meg" for n in range(1, 9)),
        "R{ref}_load {AVCC} 0 230",
        *(f"R{{ref}}_{pin} {{{pin}}} 0 1k" for pin in ("REGCAP1", "REGCAP2", "REFCAP")),
    ),
    ratings=(
        *(Rating(f"V{n}", "AGND", -16.5, 16.5) for n in range(1, 9)),
        Rating("AVCC", "AGND", -0.3, 7),
        Rating("VDRIVE", "AVCC", -7, 0.3),
    ),
)

ADR4525 = Device(
    "ADR4525",
    "Analog Devices",
    "ADR4525BRZ",
    SOIC8,
    "1,3,5,7,8:NC:open 2:IN:supply 4:GND:supply 6:OUT:source",
    spice=("X{ref} {IN} {OUT} adr4525",),
    amount=2.5,
    tolerance=0.0002,
)
LM2775 = Device(
    "LM2775",
    TI,
    "LM2775DSGR",
    "Package_SON:WSON-8-1EP_2x2mm_P0.5mm_EP0.9x1.6mm",
    "1:PFM:in 2:CN 3:CP 4:OUTDIS:in 5:EN:in 6:OUT:source 7:IN:supply 8,9:GND:supply",
    spice=("X{ref} {IN} {OUT} {EN} {CP} {CN} lm2775",),
    ratings=(Rating("IN", "GND", -0.3, 6), Rating("OUT", "GND", -0.3, 6)),
)
MCP1700 = _regulator("MCP1700", "MCP1700T-3302E/TT", 3.3, 6.5)
MCP1703 = _regulator("MCP1703A", "MCP1703AT-4002E/CB", 4.0, 16)
LM2662 = Device(
    "LM2662",
    TI,
    "LM2662MX/NOPB",
    SOIC8,
    "1:FC:in 2:CP 3:GND:supply 4:CN 5:OUT:source 6:LV:in 7:OSC 8:IN:supply",
    spice=("X{ref} {IN} {OUT} {CP} {CN} lm2662",),
    ratings=(Rating("OUT", "GND", -6, 0.3),),
)

# The converter's pins have a diode to 3.3 V. Those pins, the reference and the rail are what a terminal can reach.
PICO = replace(
    common.PICO,
    ratings=(
        *(Rating(pin, "GND", -0.5, 3.8) for pin in ("GP22", "GP26", "GP27", "GP28", "ADC_VREF")),
        *(Rating(pin, "V3V3", -4, 0.5) for pin in ("GP26", "GP27", "GP28")),
        Rating("V3V3", "GND", -0.3, 3.63),
    ),
)
