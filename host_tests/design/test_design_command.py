import pytest


def test_json_has_the_resistor_its_currents_and_the_fold_back(cli):
    run = cli("design", "--chip", "CST5356", "--current", "960mA", "--json")
    assert (run.status, run.json["resistor"], run.json["charge"]) == (0, "rprog", None)
    assert {choice["series"]: choice["ohms"] for choice in run.json["choices"]} == {"E24": 1200, "E96": 1210}
    assert run.json["choices"][0]["i_term"] == pytest.approx(0.130)
    assert run.json["thermal"]["nominal"]["i_foldback"] == pytest.approx(0.800)
    assert run.err == f"warning: {run.json['warnings'][0]}\n"


def test_the_page_and_the_picture(cli, tmp_path):
    run = cli("design", "--chip", "hx8355", "--set", "rprog=2k", "--protector", "hx3080a", "--plot", tmp_path / "a.svg")
    for text in ("2 kΩ (given)", "575 mA", "80 mA", "796 pF", "120 °C", "series resistor", "7.5 A"):
        assert text in run.out
    assert "<svg" in (tmp_path / "a.svg").read_text()


def test_the_charge_time_is_what_sim_gives_for_the_design(cli, tmp_path):
    result = cli("design", "--chip", "cst5356", "--capacity", "2000", "--current", "1A", "--json").json
    (scenario := tmp_path / "design.toml").write_text(
        'chip = "cst5356"\n[set]\nrprog = "1.15k"\n[cell]\nmodel = "pan18650pf"\nscale = 0.667\nvoltage = 3.0\n'
    )
    charge, eased = result["charge"], result["charge_with_resistor"]
    assert charge["duration_s"] == pytest.approx(cli("sim", scenario, "--json").json["summary"]["duration_s"], rel=0.01)
    assert charge["charge_mah"] == pytest.approx(2000, rel=0.03)
    assert 7200 < eased["duration_s"] < charge["duration_s"]  # 2 Ah at 1 A takes at least two hours
    assert 0 < eased["thermal_s"] < charge["thermal_s"]


def test_a_charge_at_half_c_takes_a_little_over_two_hours_even_beyond_the_benchs_current(cli):
    small, large = (
        cli("design", "--chip", "hm8211", "--capacity", capacity, "--current", "0.5C", "--json").json["charge"]
        for capacity in ("800mAh", "4000mAh")
    )
    assert 7200 < small["duration_s"] < 1.3 * 7200
    assert large["duration_s"] == pytest.approx(small["duration_s"], rel=0.04)
    assert large["charge_mah"] == pytest.approx(4000, rel=0.03)


def test_in_a_hot_place_the_charge_goes_at_the_fold_back_current(cli):
    charge = cli("design", "--chip", "hx8355", "--capacity", "1Ah", "--ambient", 90, "--json").json["charge"]
    assert charge["duration_s"] == pytest.approx(3600 * (5 - 3.73) * 150 / (120 - 90), rel=0.05)  # 3.73 V on average


@pytest.mark.slow
def test_a_protector_that_trips_first_is_named(cli):
    flags = ["--capacity", "1Ah", "--protector", "hx3080a", "--set", "v_float=4.35", "--json"]
    assert "overcharge" in cli("design", "--chip", "cst5356", *flags).json["charge"]["why"]


@pytest.mark.parametrize("flags", [["--load", "100mA"], ["--vcc", "4.1"], ["--vcc", "3"], ["--ambient", "130"]])
def test_a_charge_that_cannot_finish_has_no_time_and_says_why(cli, flags):
    run = cli("design", "--chip", "hx8355", "--capacity", "500mAh", *flags, "--json")
    assert (run.status, run.json["charge"]["duration_s"]) == (0, None)
    assert run.json["charge"]["why"]


@pytest.mark.parametrize("flags", ["--ambient 60", "--current 2C", "--voltage 0.5", "--set v_float=4.35"])
def test_the_benchs_own_limits_do_not_cut_the_charge_short(cli, flags):
    run = cli("design", "--chip", "cst5356", "--capacity", "200mAh", *flags.split(), "--json")
    assert run.json["charge"]["charge_mah"] > 180
    assert run.json["charge"]["duration_s"] > 1800


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--chip cst5356", "say what to design for"),
        ("--chip cst5356 --current 500", "500 A is out of range"),
        ("--chip cst5356 --current 1C", "add --capacity or --cell"),
        ("--chip cst5356 --capacity 2.9mAh", "1.45 mA, which is too little"),
        ("--chip cst5356 --capacity 2.9", "Ah or mAh"),
        ("--chip cst5356 --cell lgm50", "did you mean 'lgm50t'"),
        ("--chip cst5356 --current 1A --set rprog=2k", "only one of them"),
        ("--chip cst5356 --set rprog=open", "give rprog a value"),
        ("--chip cst5356 --current 1A --float 4.3", "has no BAT resistor"),
        ("--chip cst5356 --current 1A --discharge 3A", "add --protector"),
        ("--chip hm8211 --current 0.4 --float 12.3", "can only raise"),
        ("--chip hm8211 --current 0.4 --float 12.7 --set rbat=1k", "only one of them"),
        ("--chip hm8211 --current 0.4 --voltage 9", "for one cell"),
        ("--chip hx3080a --current 1A", "is a protector"),
        ("--chip hx3080a --plot a.png", "name a charger"),
    ],
)
def test_bad_input_is_refused_with_its_remedy(cli, flags, message):
    run = cli("design", *flags.split())
    assert (run.status, run.out) == (2, "")
    assert message in run.err


def test_it_gives_temps_window_and_no_limit_that_a_protector_lacks(cli):
    flags = ["--current", "500mA", "--set", "temp_r1=6k2", "--set", "temp_r2=300k", "--set", "protector.r_ds=40mohm"]
    text = cli("design", "--chip", "tp4056", "--protector", "dw01a", *flags).out
    assert "from 1 to 43 °C" in text and "no thermal limit" in text
    assert "trips on discharge   3 A" in text and "trips on charge      4.25 V" in text
