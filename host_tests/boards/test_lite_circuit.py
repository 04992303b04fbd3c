"""pico_lite's circuit against its limits, its wiring picture, and the firmware's picture of it."""

import math
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
from boards.pico_bench import board as bench_board
from boards.pico_lite import board, tolerances
from boards.pico_lite.circuit import build, components

PARTS = components()
ROOT = Path(__file__).parents[2]

# Where each of the firmware's pins must arrive.
DESTINATIONS = {
    "PIN_SDA": "A201.SDA A202.SDA",
    "PIN_SCL": "A201.SCL A202.SCL",
    "PIN_NOT_ALERT": "A201.ALE U103.nB",
    "PIN_STAGE_ON": "U103.nR",
    "PIN_HEARTBEAT": "U103.A U103.A2",
    "PIN_RUN_MARK": "R102.A",
    "PIN_DAC_CS": "U102.nCS",
    "PIN_DAC_SCK": "U102.SCK",
    "PIN_DAC_SDI": "U102.SDI",
    "PIN_BLEED": "Q404.G",
    "PIN_CHRG": "D101.A Q501.G",
    "PIN_STDBY": "D102.A Q502.G",
    "PIN_CHRG_HIGH": "RN501.B5",
    "PIN_PRELOAD": "Q505.G",
    "PIN_OUT_ON": "U103.nR2",
    "PIN_CE": "D201.A",
    "PIN_ADC_BAT": "R202.B",
    "PIN_ADC_CURRENT": "Q301.C A202.A1",
    "PIN_ADC_VCC": "R205.B",
}
INPUTS = {f"GP{gpio}": f"RN501.B{n} RN502.R{n}" for n, gpio in enumerate(board.INPUT_PINS, 1)}


def net(place):
    ref, pin = place.split(".")
    return PARTS[ref].nets.get(pin)


def amount(*refs):
    return sum(PARTS[ref].device.amount for ref in refs)


def tolerance(*refs):
    return sum(PARTS[ref].device.tolerance for ref in refs)


def test_the_electrical_rules_check_is_clean():
    assert build().check() == []


def test_it_has_at_most_80_parts_and_costs_what_the_guide_says():
    prices = [part.device.usd for part in PARTS.values() if part.device.mpn]
    assert len(prices) <= 80
    assert min(prices) > 0
    assert f"about {sum(prices):.0f} USD" in (ROOT / "docs" / "lite.md").read_text("utf-8")


def test_each_pin_of_the_map_reaches_its_part_and_no_other_is_wired():
    used = {name for name, gpio in vars(board).items() if name.startswith("PIN_") and gpio is not None}
    assert used - DESTINATIONS.keys() == {"PIN_DAC_UNUSED", "PIN_REGULATOR_PWM"}
    wired = {f"GP{getattr(board, name)}": places for name, places in DESTINATIONS.items()}
    assert wired.keys().isdisjoint(INPUTS)
    assert {pin: {net(place) for place in places.split()} for pin, places in (wired | INPUTS).items()} == {
        pin: {name} for pin, name in PARTS["A101"].nets.items() if pin.startswith("GP")
    }


@pytest.mark.parametrize("name", ["HEARTBEAT", "STAGE_ON", "CHARGE_ON", "DISCHARGE_ON", "SHORT_OK"])
def test_the_other_boards_switching_pins_meet_only_resistors_or_a_timer_that_needs_this_heartbeat(name):
    its_net = net(f"A101.GP{getattr(bench_board, f'PIN_{name}')}")
    reached = {f"{ref}.{pin}" for ref, part in PARTS.items() for pin in part.nets if part.nets[pin] == its_net}
    assert {place for place in reached if not place.startswith(("A101", "RN"))} <= {"U103.nR2"}


def test_the_input_dividers_suit_the_picos_pins_at_their_tolerances():
    def share(error, pad_ohm):
        lower = 1 / (1 / (amount("RN502") * (1 + error)) + 1 / pad_ohm)
        return lower / (lower + amount("RN501") * (1 - error))

    error = max(tolerance("RN501"), tolerance("RN502"))
    assert 5.25 * share(error, math.inf) < 3.63  # unpowered, it has no pull-down
    assert 3.1 * share(-error, 50e3) > 2.0


def test_the_converters_are_wired_as_the_firmware_reads_them():
    assert (net("A202.ADDR"), board.SLOW_ADC_ADDRESS) == ("GND", 0x48)
    assert [net(f"A202.A{n}") for n in range(4)] == [net(place) for place in ("R208.B", "Q301.C", "U102.VA", "U102.VB")]
    assert (net("U101.K"), amount("U101")) == (net("A101.ADC_VREF"), board.ADC_FULL_SCALE_V)
    assert net("U102.nLDAC") == "GND"


def test_the_named_parts_have_the_firmwares_values():
    assert amount("C401", "C402") == pytest.approx(board.BAT_FARAD)
    assert 0.7 * amount("R101") * amount("C102") * 1e6 == pytest.approx(board.HEARTBEAT_HOLD_US)
    assert (amount("R207"), amount("TH201"), amount("A201")) == (board.NTC_PULLUP_OHM, board.NTC_OHM, board.SHUNT_OHM)


def test_the_tolerances_cover_the_parts():
    assert tolerance("R401", "R301", "R302") + 1 / 100 <= tolerances.LIMIT_A_GAIN  # Q301's gain is 100 or more
    assert tolerance("R306", "R307") * amount("R306") / amount("R306", "R307") <= tolerances.LIMIT_V_GAIN + 1e-9
    lift = tolerance("R302", "R303") * amount("R303") / amount("R302", "R303") + tolerance("U101")
    assert lift * board.LIMIT_ZERO_V <= tolerances.LIMIT_ZERO_V


def test_the_dac_reaches_the_greatest_current_on_the_worst_board():
    dac_v = 2.048 * (1 - tolerances.DAC_GAIN) - tolerances.DAC_OFFSET_V - board.LIMIT_ZERO_V - tolerances.LIMIT_ZERO_V
    amps = dac_v * board.LIMIT_A_PER_V * (1 - tolerances.LIMIT_A_GAIN) - tolerances.LIMIT_A_OFFSET_A
    assert amps > board.CURRENT_MAX_A[0] >= 0.65


def test_the_wiring_picture_names_the_net_on_every_leg():
    groups = ElementTree.parse(ROOT / "docs" / "img" / "lite-wiring.svg").iterfind(".//*[@id]")
    assert {group.get("id"): "".join(group.itertext()) for group in groups} == {
        f"{ref}.{number}": part.nets[pin]
        for ref, part in PARTS.items()
        for number, pin, _ in part.device.pin_table()
        if pin in part.nets and part.device.mpn
    }


@pytest.mark.parametrize("path", ["docs/lite.md", "boards/pico_lite/selftest.toml"])
def test_every_part_that_the_advice_names_exists(path):
    assert set(re.findall(r"\b[A-Z]{1,2}[1-5][01]\d\b", (ROOT / path).read_text("utf-8"))) <= PARTS.keys() | {"R100"}
