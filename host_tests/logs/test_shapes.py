"""Logs that are not one plain table of one run: no voltage, several runs, stale rows, and a row for each sensor."""

import pytest

from chargebench.errors import BenchWarning, InputError

pytestmark = pytest.mark.filterwarnings("error")

PROFILE = "time_ms,current_uA\n0,5\n1,12000\n2,5\n"


def test_a_log_of_the_current_alone_is_drawn_and_other_commands_say_what_they_lack(tmp_path, cli):
    path = tmp_path / "profile.csv"
    path.write_text(PROFILE)
    assert cli("report", path).status == 0
    page = (tmp_path / "profile.html").read_text("utf-8")
    assert "not logged" in page and "12 mA" in page and "nan V" not in page
    for command in (
        ["replay", "--chip", "hx8355"],
        ["check", "--chip", "hx8355"],
        ["fit", "--out", tmp_path / "c.toml"],
    ):
        outcome = cli(command[0], path, *command[1:])
        assert outcome.status == 2 and "has no voltage" in outcome.err


def test_a_column_that_could_be_the_voltage_is_not_passed_over(read):
    text = "time_s,probe,current_mA\n0,3.7,100\n1,3.8,100\n"
    with pytest.raises(InputError, match="voltage=NAME, or voltage=none"):
        read(text)
    assert not read(text, "voltage=none").has_voltage
    with pytest.raises(InputError, match="keep one"):
        read(text, "voltage=none,current=none")


def restarted(rows):
    head = "[Summary]\nChannel: 2\n[End Summary]\n[Data]\nRun Time (h),Current (A),Potential (V)\n"
    return "".join(head + "".join(f"{n},0.{run},3.7\n" for n in range(rows)) for run in (1, 2, 3))


@pytest.mark.parametrize("run", [1, 2, 3])
def test_a_run_is_found_however_long_those_before_it_are(read, run):
    log = read(restarted(80_000).rstrip(), f"run={run}")
    assert (len(log), set(log.current)) == (80_000, {run / 10})


def test_a_later_runs_lines_keep_their_numbers(read):
    lines = restarted(2000).splitlines()
    lines[2999] = "990,0.2,3.x"
    with pytest.raises(InputError, match="line 3000,"):
        read("\n".join(lines), "run=2")


def test_a_run_that_is_not_there_is_refused(read):
    with pytest.raises(InputError, match="from 1 to 3"):
        read(restarted(5), "run=4")


@pytest.mark.parametrize("stale", ["1970-01-01 00:00:00", "2024-05-06 10:03:00", "2031-01-01 00:00:00"])
def test_a_stale_clock_time_moves_no_other_row(read, stale):
    stamps = [stale if n == 20 else f"2024-05-06 10:{n:02}:00" for n in range(40)]
    with pytest.warns(BenchWarning, match="line 22.*out of order"):
        log = read("Timestamp,Voltage (V),Current (A)\n" + "".join(f"{stamp},3.7,-0.1\n" for stamp in stamps))
    assert list(log.time) == [60 * n for n in range(40) if n != 20]


def test_a_time_that_starts_again_is_not_taken_for_a_stale_row(read):
    with pytest.raises(InputError, match=r"line 22.*runs backwards"):
        read("time_s,voltage_V,current_A\n" + "".join(f"{n % 20},3.7,-0.1\n" for n in range(40)))


SENSORS = """time,name,value
0,door,open
0,pack_voltage,3.70
1,load,-200
5,temperature,21.5
10,pack_voltage,unavailable
20,pack_voltage,3.60
21,load,-100
"""


def test_sensors_are_chosen_as_columns_are_and_hold_their_last_reading(read):
    with pytest.raises(InputError, match=r"current=NAME.*'load'"):
        read(SENSORS)
    with pytest.warns(BenchWarning, match="'pack_voltage' has no value in 1 "):
        log = read(SENSORS, "current=load:mA")
    assert list(zip(log.time, log.voltage, log.current, strict=True)) == [
        (0, 3.7, -0.2),
        (4, 3.7, -0.2),
        (19, 3.6, -0.2),
        (20, 3.6, -0.1),
    ]
    assert set(log.extra["Temperature T1 / degC"]) == {21.5}


def test_a_sensors_decimal_mark_is_chosen_as_a_columns_is(read):
    text = 'entity_id,state,last_changed\nvoltage,"3,700",2024-05-06T10:00:00\ncurrent,1,2024-05-06T10:00:00\n'
    with pytest.raises(InputError, match=r"'3,700' could be for decimals or for thousands"):
        read(text)
    assert read(text, "decimal=comma").voltage[0] == 3.7
    assert read(text + 'current,"0,5",2024-05-06T10:01:00\n').voltage[0] == 3.7
    assert read(text.replace(",", ";").replace("3;700", "3,700")).voltage[0] == 3.7
