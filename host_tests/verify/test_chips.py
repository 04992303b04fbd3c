"""Each chip, measured back. The figures here are typed from the datasheets, at 2 kΩ or 0.4 Ω."""

import pytest

from chargebench.client import Bench

SINGLE_CELL = {
    "v_float": (4.158, 4.2, 4.242),
    "i_set": (0.5175, 0.575, 0.6325),
    "v_trickle": (2.7, 2.8, 2.9),
    "v_trickle_hyst": 0.08,
    "t_term": 1.8e-3,
    "t_recharge": 1.8e-3,
    "v_recharge": 0.15,
    "v_uvlo_hyst": 0.2,
    "v_sleep": 0.03,
    "v_reverse": -0.3,
    "blink_period": (1, 2, 4),
}
DATASHEETS = {
    "hx8355": SINGLE_CELL
    | {"i_trickle": (0.0575, 0.072, 0.115), "i_term": (0.0575, 0.08, 0.115), "i_topup": 0, "i_max": 0.7}
    | {"v_uvlo": (3.5, 3.7, 3.9), "v_wake": 0.1, "die_limit": 120, "theta_ja": 150},
    "cst5356": SINGLE_CELL
    | {"i_trickle": (0.0575, 0.075, 0.115), "i_term": (0.0575, 0.082, 0.115), "i_topup": (0.05175, 0.0575, 0.06325)}
    | {"i_max": 1.0, "v_uvlo": 3.6, "v_wake": (0.1, 0.1, 0.2), "die_limit": 150, "theta_ja": 125},
    "hm8211": {
        "v_float": (12.48, 12.6, 12.72),
        "i_set": (0.375, 0.4, 0.425),
        "v_trickle": (8.7, 9.0, 9.3),
        "v_trickle_hyst": 0.24,
        "i_trickle": (0.025, 0.045, 0.07),
        "i_term": (0.02, 0.0375, 0.055),
        "v_recharge": (0.3, 0.2, 0.12),
        "v_abnormal": (0.3, 0.8, 1.2),
        "blink_period": (0.3, 0.5, 0.75),
        "blink_duty": 0.5,
        "v_uvlo": (10.5, 12.3, 12.9),
        "v_wake": 0.1,
    },
    "hx3080a": {
        "v_overcharge": (4.25, 4.3, 4.35),
        "v_overcharge_release": (4.03, 4.1, 4.17),
        "v_overcharge_no_charger": (4.25, 4.3, 4.35),
        "t_overcharge": 0.1,
        "v_overdischarge": (2.3, 2.4, 2.5),
        "v_overdischarge_release": (2.9, 3.0, 3.1),
        "v_overdischarge_charger": (2.3, 2.4, 2.5),
        "t_overdischarge": 0.1,
        "v_sleep_enter": 2.0,
        "v_sleep_leave": 2.3,
        "i_overcurrent1": (7.5, 9, 11),
        "t_overcurrent1": 6e-3,
        "i_overcurrent2": (9, 12, 15),
        "t_overcurrent2": 2e-3,
        "i_short": (15, 25, 35),
        "i_charge_overcurrent": (6, 8, 10),
        "t_charge_overcurrent": 6e-3,
        "die_limit": 145,
        "die_release": 120,
    },
}
MCP7383X = {
    "v_float": (4.168, 4.2, 4.232),
    "i_set": (0.45, 0.5, 0.55),
    "v_trickle": (0.64 * 4.168, 0.665 * 4.2, 0.69 * 4.232),
    "v_trickle_hyst": 0.11,
    "i_trickle": (0.075 * 0.45, 0.05, 0.125 * 0.55),
    "i_term": (0.056 * 0.45, 0.075 * 0.5, 0.094 * 0.55),
    "v_recharge": (0.06 * 4.168, 0.035 * 4.2, 0.01 * 4.232),
    "t_term": (0.4e-3, 1.3e-3, 3.2e-3),
    "t_recharge": (0.4e-3, 1.3e-3, 3.2e-3),
    "v_uvlo": (3.3, 3.45, 3.6),
    "v_sleep": (0.02, 0.05, 0.05),
    "v_wake": (0.15, 0.15, 0.2),
    "die_limit": 150,
    "die_release": 140,
}
COMMON_PARTS = {
    "tp4056": {
        "v_float": (4.158, 4.2, 4.242),
        "i_set": (0.4675, 0.55, 0.6325),
        "v_trickle": (2.8, 2.9, 3.0),
        "v_trickle_hyst": (0.06, 0.08, 0.1),
        "i_trickle": (0.066, 0.0715, 0.077),
        "i_term": (0.066, 0.076, 0.086),
        "v_recharge": (0.1, 0.15, 0.2),
        "t_term": (0.8e-3, 1.8e-3, 4e-3),
        "t_recharge": (0.8e-3, 1.8e-3, 4e-3),
        "v_uvlo": (3.5, 3.7, 3.9),
        "v_uvlo_hyst": (0.15, 0.2, 0.3),
        "v_sleep": (0.005, 0.03, 0.05),
        "v_wake": (0.06, 0.1, 0.14),
        "temp_hot": (0.43, 0.45, 0.45),
        "temp_cold": (0.8, 0.8, 0.82),
        "blink_period": (1, 2, 4),
        "die_limit": 145,
    },
    "mcp73831": MCP7383X,
    "mcp73832": MCP7383X,
    "ltc4054": {"v_float": (4.158, 4.2, 4.242), "i_set": (0.465, 0.5, 0.535), "i_max": 0.8, "theta_ja": 150},
    "dw01a": {  # with MOSFETs of 50 mΩ in all
        "v_overcharge": (4.25, 4.3, 4.35),
        "v_overcharge_release": (4.05, 4.1, 4.15),
        "t_overcharge": (0.08, 0.08, 0.2),
        "v_overdischarge": (2.3, 2.4, 2.5),
        "v_overdischarge_release": (2.9, 3.0, 3.1),
        "v_overdischarge_charger": (2.9, 3.0, 3.1),
        "t_overdischarge": (0.04, 0.04, 0.1),
        "v_overcurrent1": (0.12, 0.15, 0.18),
        "i_overcurrent1": (2.4, 3, 3.6),
        "t_overcurrent1": (0.01, 0.01, 0.02),
        "v_short": (1.0, 1.35, 1.7),
        "v_zero_volt": 1.5,
    },
    "xb8089d0": {
        "v_overcharge": (4.2, 4.25, 4.3),
        "v_overcharge_release": (4.05, 4.1, 4.15),
        "t_overcharge": (0.08, 0.13, 0.2),
        "v_overdischarge": (2.85, 2.9, 2.95),
        "v_overdischarge_charger": (2.85, 2.9, 2.95),
        "t_overdischarge": (0.02, 0.04, 0.06),
        "i_overcurrent1": (7, 10, 13),
        "t_overcurrent1": (0.005, 0.01, 0.02),
        "i_short": (30, 40, 50),
        "die_limit": 120,
        "die_release": 100,
    },
}
CORNERS = ("min", "typ", "max")
slow = pytest.mark.slow
pytestmark = pytest.mark.filterwarnings("ignore::chargebench.errors.BenchWarning")


def failures(result):
    return [row.name for row in result.rows if row.passed is False]


def assert_is_the_datasheet(result, chip, corner):
    """Nothing fails, and each figure is its corner's within the uncertainty that the row claims."""
    assert [row for row in result.rows if row.passed is False] == []
    rows = {row.name: row for row in result.rows}
    for name, figure in (DATASHEETS | COMMON_PARTS)[chip].items():
        row, columns = rows[name], figure if isinstance(figure, tuple) else (figure,) * 3
        assert row.measured == pytest.approx(columns[CORNERS.index(corner)], abs=row.uncertainty * 1.05), name
        assert row.typ == pytest.approx(columns[1]), name
        if isinstance(figure, tuple):
            assert (row.min, row.max) == pytest.approx((min(figure), max(figure))), name
        else:
            assert "is allowed" in row.note, name


@pytest.mark.parametrize("corner", [pytest.param("min", marks=slow), "typ", pytest.param("max", marks=slow)])
@pytest.mark.parametrize("stimulus", ["simulated", pytest.param("injection", marks=slow)])
@pytest.mark.parametrize("chip", DATASHEETS)
def test_each_chip_measures_as_its_datasheet(measure, chip, stimulus, corner):
    assert_is_the_datasheet(measure(chip, stimulus, corner), chip, corner)


@slow
@pytest.mark.parametrize(("stimulus", "corner"), [*(("simulated", corner) for corner in CORNERS), ("injection", "typ")])
@pytest.mark.parametrize("chip", COMMON_PARTS)
def test_each_common_part_measures_as_its_datasheet(measure, chip, stimulus, corner):
    assert_is_the_datasheet(measure(chip, stimulus, corner), chip, corner)


@slow
@pytest.mark.parametrize(("board", "level"), [("pico_bench", "hiz"), ("pico_lite", "high")])
def test_a_driven_high_pin_is_probed_or_said_to_be_untrue(measure, direct, board, level):
    rows = {row.name: row for row in measure("mcp73831", bench=direct(board={"name": board})).rows}
    assert rows["lamps_done"].passed and rows["lamps_done"].note.endswith(f"STAT {level}")
    assert ("stat_high" in rows and "not true to the chip" in rows["stat_high"].note) == (level == "hiz")


@slow
@pytest.mark.parametrize(("t_short", "passed"), [(145e-6, True), (160e-6, False)])
def test_the_short_circuit_is_timed_at_the_pins(measure, t_short, passed):
    row = next(row for row in measure("hx3080a", t_short=t_short).rows if row.name == "t_short")
    assert (row.measured, row.max, row.passed) == (pytest.approx(t_short, abs=2e-6), 150e-6, passed)


@pytest.fixture(scope="module")
def emulated(image):
    with Bench.open("rp2040") as bench:
        yield bench


@slow
@pytest.mark.parametrize(
    ("chip", "stimulus"),
    [  # minutes each; the HX8355 shares the CST5356's logic
        ("cst5356", "simulated"),
        pytest.param("hx3080a", "injection", marks=pytest.mark.soak),
        pytest.param("hx3080a", "simulated", marks=pytest.mark.soak),
        pytest.param("cst5356", "injection", marks=pytest.mark.soak),
        pytest.param("hm8211", "simulated", marks=pytest.mark.soak),
        pytest.param("hm8211", "injection", marks=pytest.mark.soak),
        pytest.param("mcp73831", "injection", marks=pytest.mark.soak),
        pytest.param("xb8089d0", "injection", marks=pytest.mark.soak),
    ],
)
def test_each_chip_measures_as_its_datasheet_on_the_emulated_rp2040(measure, emulated, chip, stimulus):
    assert_is_the_datasheet(measure(chip, stimulus, bench=emulated), chip, "typ")


@slow
@pytest.mark.parametrize("corner", CORNERS)
def test_a_chip_file_is_held_to_its_own_figures(measure, root, corner):
    result = measure(root / "examples" / "tp4056.toml", corner=corner)
    rows = {row.name: row for row in result.rows}
    assert failures(result) == []
    assert rows["v_trickle"].measured == pytest.approx({"min": 2.8, "typ": 2.9, "max": 3.0}[corner], abs=0.01)
    assert rows["t_term"].measured == pytest.approx({"min": 0.8e-3, "typ": 1.8e-3, "max": 4e-3}[corner], abs=4e-4)


@slow
@pytest.mark.parametrize("stimulus", ["simulated", "injection"])
@pytest.mark.parametrize(
    ("chip", "settings", "row", "value"),
    [
        ("hx8355", {"rprog": "10k", "chrg_weak": "on", "no_battery_blink": "off"}, "i_term", 0.020),
        ("cst5356", {"rprog": "1.2k", "theta_ja": 0}, "i_term", 0.130),
        ("hm8211", {"r1": 1, "rbat": "10k"}, "v_float", 12.6 * (1 + 10e3 / 1.08e6)),
    ],
)
def test_the_circuit_around_a_chip_moves_its_limits(measure, stimulus, chip, settings, row, value):
    result = measure(chip, stimulus, **settings)
    found = next(found for found in result.rows if found.name == row)
    assert failures(result) == []
    assert found.typ == pytest.approx(value, rel=0.002)
    assert found.measured == pytest.approx(value, abs=found.uncertainty)


@slow
@pytest.mark.parametrize("stimulus", ["simulated", "injection"])
@pytest.mark.parametrize(
    ("chip", "name", "value"),
    [
        ("hx8355", "v_float", 4.1),
        ("hx8355", "v_float", 4.35),
        ("cst5356", "i_term", 0.15),
        ("cst5356", "t_term", 0.003),
        ("hm8211", "v_trickle", 9.6),
        ("hx3080a", "v_overcharge", 4.4),
        ("tp4056", "temp_hot", 0.48),
        ("dw01a", "v_overcurrent1", 0.2),
    ],
)
def test_a_changed_figure_fails_its_row_with_its_value(measure, stimulus, chip, name, value):
    row = next(row for row in measure(chip, stimulus, **{name: value}).rows if row.name == name)
    assert row.passed is False
    assert row.measured == pytest.approx(value, abs=row.uncertainty)


@slow
@pytest.mark.parametrize(
    ("chip", "corner", "seed"), [("hx8355", "min", 1), ("cst5356", "max", 2), ("hx3080a", "max", 3)]
)
def test_the_uncertainty_covers_a_board_whose_parts_use_all_their_tolerance(measure, direct, chip, corner, seed):
    bench = direct(board={"seed": seed, "spread": 1})
    assert_is_the_datasheet(measure(chip, corner=corner, bench=bench), chip, corner)


@slow
def test_a_protector_behind_a_charger_is_measured_too(measure):
    result = measure("hx8355", protector="hx3080a", **{"protector.v_overcharge": 4.4})
    assert failures(result) == ["protector.v_overcharge", "protector.v_overcharge_no_charger"]
    assert "v_float" in [row.name for row in result.rows]
