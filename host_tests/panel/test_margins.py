import pytest

from chargebench.client.records import Exposure
from chargebench.panel.margins import gauges


@pytest.mark.parametrize(
    ("name", "unit", "value", "limit", "fill", "mood"),
    [
        ("v_max", "V", 4.20, 4.25, 0, "calm"),  # every sound charge floats here
        ("v_max", "V", 4.24, 4.25, 0, "near"),
        ("v_max", "V", 4.26, 4.25, 0.5, "beyond"),
        ("vcc", "V", 5.0, 8.0, 0, "calm"),
        ("vcc", "V", 7.8, 8.0, 0, "near"),
        ("t_max", "degC", 42, 45, 0, "near"),
        ("t_min", "degC", 25, 0, 0, "calm"),
        ("t_min", "degC", 2, 0, 0, "near"),
        ("t_min", "degC", -1, 0, 0.2, "beyond"),
        ("time", "s", 100, 1000, 0.1, "calm"),
        ("time", "s", 900, 1000, 0.9, "near"),
        ("back_feed", "A", -0.1, -0.05, 0.6, "beyond"),
    ],
)
def test_a_gauge_warns_as_its_limit_nears(name, unit, value, limit, fill, mood):
    [gauge] = gauges([Exposure(name, name, unit, value, limit, fill)])
    assert (gauge.mood, 0 <= gauge.share <= 1) == (mood, True)


def test_a_check_with_no_debounce_is_not_red_within_its_limit():
    assert gauges([Exposure("cell_peak", "v_max", "V", 4.2, 4.265, 0.985)]) == []
    assert [gauge.mood for gauge in gauges([Exposure("flat_cell", "flat_cell", "s", 5, 10, 0.5)])] == ["near"]


def test_a_tripped_gauge_whose_reading_was_missed_shows_no_innocent_number():
    [gauge] = gauges([Exposure("vcc", "vcc_high", "V", 5, 8, 0)], "vcc_high")
    assert (gauge.value, gauge.mood) == ("> 8.00 V", "beyond")


def test_a_quiet_check_of_the_board_takes_no_room():
    assert gauges([Exposure("meters", "adc", "", 0.1, 1, 0)]) == []


def test_an_open_thermistor_is_not_shown_as_a_cold_cell():
    rows = [Exposure("t_min", "t_min", "degC", -60, 0, 0.6), Exposure("ntc_open", "ntc_open", "degC", -60, -59, 1)]
    assert [(gauge.label, gauge.value) for gauge in gauges(rows, "ntc_open")] == [("ntc_open", "tripped")]
