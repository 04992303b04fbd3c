from chargebench.chips.notes import NOTES
from chargefw.chips.figures import BOUNDS


def test_it_lists_the_first_four_chips_first(cli):
    names = [chip["name"] for chip in cli("chips", "--json").json["chips"]]
    assert names[:4] == ["hx8355", "cst5356", "hm8211", "hx3080a"]


def test_it_shows_ranges_and_what_is_assumed(cli):
    lines = {line.split()[0]: line for line in cli("chips", "HX8355").out.splitlines() if line}
    assert lines["v_float"].split()[1:7] == ["4.158", "V", "4.2", "V", "4.242", "V"]
    assert "assumed" in lines["theta_ja"] and "assumed" not in lines["v_float"]


def test_every_figure_has_a_meaning():
    assert NOTES.keys() == BOUNDS.keys()


def test_it_compares_every_chip_in_one_table(cli):
    rows = {line.split()[0]: line for line in cli("chips").out.splitlines() if line}
    assert rows.keys() >= {chip["name"] for chip in cli("chips", "--json").json["chips"]}
    assert "STAT=high" in rows["mcp73831"] and "TEMP" in rows["tp4056"] and "27 A in 5 µs" in rows["dw01a"]
