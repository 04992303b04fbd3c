"""pico_bench's PCB meets the layout rules of docs/build.md, and a planted fault breaks each."""

from dataclasses import replace

import pytest
from boards.common.pcb import copper, rules
from boards.pico_bench import budget
from host_tests.boards.planting import cut, flooded, laid_out, moved, thinned, track, turned_round


def pairs(text):
    return [tuple(pair.split("-")) for pair in text.split()]


CAPACITORS = dict(
    pairs(
        """C291-U201.4 C292-U201.11 C293-U202.5 C294-U203.6 C295-U203.2 C391-U301.8 C392-U302.5 C393-U303.5
        C394-U304.14 C395-U305.5 C396-U306.14 C397-U307.5 C398-U308.5 C491-U401.4 C492-U401.11 C493-U402.8 C494-U403.8
        C495-U404.8
        C501-U501.36 C502-U501.39 C503-U501.44 C504-U505.8 C505-U505.10 C581-U501.1 C582-U501.37 C583-U804.3
        C584-U501.48 C585-U501.23 C586-U502.1 C587-U503.1 C588-U504.8 C589-U505.6 C590-U501.42 C591-U506.8
        C691-U601.6 C692-U601.2 C693-U602.5 C801-U801.7 C802-U801.3 C803-U801.6 C805-U802.2 C806-U802.5 C808-U803.6
        C810-U804.2 C811-U805.2 C891-U803.2 C892-U805.3"""
    )
)
CHARGE_PATH = pairs("J101.1-F101.1 F101.2-R101.1 R101.4-R102.1 R102.2-Q101.3 Q101.2-Q103.3 Q103.2-Q104.2 Q104.3-J102.1")
PROTECTOR_PATH = pairs("J601.1-Q601.3 Q601.2-Q602.2 Q602.3-R601.1 R601.2-R602.1")
TERMINALS = dict(
    pairs(
        """J101.1-VCC J101.2-GND J102.1-BAT J102.2-GND J601.1-CELL_N J601.2-GND J401.1-SENSE_P J401.2-SENSE_N
        J402.1-TAP1 J402.2-TAP2 J403.1-PROG J403.2-GND J701.1-CHRG J701.2-STDBY J701.3-CE J702.1-NTC J702.2-GND"""
    )
)
SIGNS = dict.fromkeys(("J101.1", "J102.1", "J401.1", "C703.1"), "+") | dict.fromkeys(
    ("J101.2", "J102.2", "J401.2", "J601.1"), "-"
)
LOOP_INPUTS = "FB", "CV_SUM", "CC_SUM", "CV_SET", "CC_SET"
SENSING_GROUNDS = "U505.7", "R203.2", "U803.4"
PICO_GROUND = "A801.38"


@pytest.fixture(scope="module")
def board():
    return laid_out("pico_bench")


def over(what, ohm, most_ohm):
    return [f"{what} has {ohm * 1000:.3f} mΩ"] if ohm > most_ohm else []


def ics(board):
    return [ref for ref in board.footprints if ref.startswith("U")]


def capacitors(board):
    bypasses = {ref for ref in board.footprints if ref[0] == "C" and int(ref[2]) >= 8 and ref not in ("C481", "C482")}
    assert bypasses <= CAPACITORS.keys()
    return rules.at_their_pins(board, CAPACITORS, 5.0) + rules.tied_directly(board, CAPACITORS, 5.0)


def reliefs(board):
    return rules.relieved(board, [ref for ref in board.footprints if ref[0] == "C"])


def metalwork(board):
    screws = [f"H{number}" for number in range(801, 805)]
    return rules.clear_of_copper(board, screws, 1.9) + rules.clear_of_copper(board, ["HS101"], 1.5)  # a 7 mm washer


def widths(board):
    return rules.wide_enough(board, CHARGE_PATH, 2.5) + rules.wide_enough(
        board, [*PROTECTOR_PATH, ("J601.1", "D602.1"), ("J601.2", "J102.2")], 5.0
    )


def resistance(board):
    """A third of the protector's allowance, and a thirtieth of the charger's, is for the return in GND."""
    return over("the charge path", rules.path_ohm(board, CHARGE_PATH), budget.CHARGE_PATH_OHM * 29 / 30) + over(
        "the protector's path", rules.path_ohm(board, PROTECTOR_PATH), budget.PROTECTOR_PATH_OHM * 2 / 3
    )


def bat_sense(board):
    bat = copper.Conductor(board, "BAT")
    faults = over("the sense track", bat.ohm("J102.1", "Q501.3"), budget.SENSE_TRACK_OHM)
    for pad in ("R201.1", "R411.1", "Q501.3"):
        faults += over(f"{pad}'s share", bat.ohm("Q104.3", "J102.1", (pad, "J102.1")), budget.SHARED_COPPER_OHM / 2)
    return faults


def ground(board):
    gnd = copper.Conductor(board, "GND")
    faults = over("the charger's return", gnd.ohm("J102.2", "J101.2"), budget.CHARGE_PATH_OHM / 30)
    faults += over("the protector's return", gnd.ohm("R602.4", "J102.2"), budget.PROTECTOR_PATH_OHM / 3)
    for pad in SENSING_GROUNDS:
        sensed = pad, "J102.2"
        for load in ("J101.2", "J601.2", "R602.4"):
            faults += over(f"{pad}'s share", gnd.ohm(load, "J102.2", sensed), budget.SHARED_COPPER_OHM / 2)
        for supplied in ("U501.2", "U801.9", "U802.3", "U304.7"):
            faults += over(f"{pad}'s plane", gnd.ohm(supplied, PICO_GROUND, sensed), budget.PLANE_SHARED_OHM)
        faults += over(f"{pad}'s return", gnd.ohm("U802.3", "J102.2", sensed), budget.PLANE_RETURN_OHM)
    return faults


def shunts(board):
    nets = pairs("SHUNT_P-SHUNT_N MONITOR_P-MONITOR_N CELL_SIDE-PACK_SIDE")
    return [fault for pair in nets for fault in rules.paired(board, pair, 5.0)]  # R602 is 7 mm long


def plane(board):
    return rules.unbroken_plane(board, "In1.Cu", "GND", ics(board)) + rules.over_the_plane(
        board, "In1.Cu", "GND", (*LOOP_INPUTS, "SHUNT_P", "SHUNT_N", "MONITOR_BUS", "VREF", "ADC_SCK", "DAC_SCK"), 6.0
    )


def loop_inputs(board):
    return rules.short(board, LOOP_INPUTS, 30.0)


def distances(board):
    return (
        rules.kept_apart(board, ("HS101", "Q101"), ("U505", "U803", "R101"), 30.0)
        + rules.kept_apart(board, ("U801", "U802"), ("U201", "U203", "U505", "U803"), 60.0)
        + rules.on_its_sink(board, "Q101", "HS101")
    )


def terminals(board):
    return (
        rules.at_the_edge(board, [*TERMINALS, "A801.1", "A801.40"], 7.0)
        + rules.named(board, TERMINALS)
        + rules.signed(board, SIGNS)
    )


def swapped_labels(one, other):
    swap = {one: other, other: one}
    return lambda board: replace(board, labels=tuple((swap.get(text, text), at) for text, at in board.labels))


@pytest.mark.parametrize(
    "rule",
    [
        capacitors,
        reliefs,
        metalwork,
        widths,
        resistance,
        bat_sense,
        ground,
        shunts,
        plane,
        loop_inputs,
        distances,
        terminals,
    ],
)
def test_the_board_meets_the_rule(board, rule):
    assert rule(board) == []


@pytest.mark.parametrize(
    ("rule", "plant", "said"),
    [
        (capacitors, moved("C589", 0, -6), "C589 is not within"),
        (capacitors, cut("V5", "F.Cu", 97, 74, 104, 81), "C291 has no direct track"),
        (reliefs, flooded("C104.2"), "C104.2 has no thermal relief"),
        (metalwork, moved("H802", -1, 1), "V5 on In2.Cu is within 1.9 mm of H802"),
        (metalwork, track("GND", "B.Cu", 0.2, (62, 68), (62, 75)), "GND on B.Cu is within 1.5 mm of HS101"),
        (widths, thinned("Q601.2", "Q602.2", 4.0), "Q601.2 to Q602.2 narrows to 4.0 mm"),
        (resistance, thinned("Q101.2", "Q103.3", 1.0), "the charge path has"),
        (resistance, thinned("J601.1", "Q601.3", 3.0), "the protector's path has"),
        (bat_sense, track("BAT", "F.Cu", 0.3, "Q104.3", "R201.1"), "R201.1's share"),
        pytest.param(ground, track("GND", "F.Cu", 2, "R602.4", "U505.7"), "U505.7's share", marks=pytest.mark.slow),
        (shunts, track("SHUNT_P", "F.Cu", 0.2, "R101.2", "F101.2"), "SHUNT_P and SHUNT_N part by"),
        (shunts, track("CELL_SIDE", "B.Cu", 0.2, "R602.2", "U601.1"), "not tracks on one layer"),
        (plane, track("SDA", "In1.Cu", 0.2, "A801.1", "U505.4"), "a track of SDA cuts In1.Cu"),
        (plane, moved("U601", 0, 15), "the plane is not under U601"),
        (plane, cut("GND", "In1.Cu", 95, 92, 95.5, 102), "SHUNT_P crosses a gap"),
        (loop_inputs, track("FB", "F.Cu", 0.2, "U201.3", "J102.1"), "FB has"),
        (distances, moved("U803", -40, 10), "HS101 is within 30 mm of U803"),
        (distances, moved("Q101", 2, 0), "Q101 is off its heat sink"),
        (distances, turned_round("Q101"), "Q101 is off its heat sink"),
        (terminals, moved("J102", 0, -10), "J102.1 is not at an edge"),
        (terminals, swapped_labels("BAT", "VCC"), "J102.1 is not labelled BAT"),
        (terminals, swapped_labels("+", "-"), "J102.1 is not marked +"),
    ],
)
def test_a_planted_fault_breaks_the_rule(board, rule, plant, said):
    assert said in "\n".join(rule(plant(board)))
