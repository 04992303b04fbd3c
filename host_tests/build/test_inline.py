"""The build's rewriting, on small programs. host_tests/chips holds the built firmware to its source."""

import ast

import pytest

from chargebench import build
from chargebench.build import loader
from chargebench.build.inline import Program, is_viper
from chargebench.errors import BenchError
from chargebench.files import resources

HEAD = "from chargefw.portable import micropython, ptr32\nSIZE, TOP = 3, 0x40054001\nHALF = 0.5\n"
CLAMP = """
def clamp(value: int, most: int) -> int:
    value -= 1
    if value > most:
        return most
    if value < 0:
        value = 0
    return value
"""


@pytest.fixture
def rewrite(tmp_path):
    """The function `run` of a program, as written and as built."""

    def both(text):
        source = HEAD + text.replace("\ndef ", "\n@micropython.viper\ndef ")
        (tmp_path / "small.py").write_text(source)
        files = {name: path for name, path in loader.sources().items() if name in ("chargefw", "chargefw.portable")}
        program, built = Program(files | {"small": tmp_path / "small.py"}), {"ptr32": None}
        function = program.vipers["small", "run"]
        function.decorator_list = []
        exec(ast.unparse(function), built)
        return program.namespaces["small"]["run"], built["run"]

    return both


@pytest.mark.parametrize(
    "text",
    [
        CLAMP + "def run(value: int, most: int) -> int:\n    most = clamp(most, value)\n    return most + 10 * value",
        CLAMP + "def run(a: int, b: int) -> int:\n    a = clamp(a + b, SIZE)\n    return clamp(b * a, a + 2)",
        "\ndef twice(n: int) -> int:\n    return n * 2\ndef run(a: int, b: int) -> int:\n    return twice(a - b) % 5",
        "\ndef run(a: int, b: int) -> int:\n    for n in range(SIZE + 1):\n        a += n * b\n    return a ^ TOP",
    ],
)
def test_a_function_with_its_calls_pasted_in_gives_the_same_results(rewrite, text):
    written, built = rewrite(text)
    cases = [(a, b) for a in range(-3, 7) for b in range(-3, 7)]
    assert [built(*case) for case in cases] == [written(*case) for case in cases]


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("return a * HALF", "HALF is neither"),
        ("return abs(a)", "abs is neither"),
        ("return 1 + clamp(a, 2)", "call it alone"),
        ("return clamp(a, most=2)", "by position"),
        ("for n in range(a):\n        pass", "constant range"),
    ],
)
def test_what_would_need_a_call_is_refused(rewrite, body, reason):
    with pytest.raises(BenchError, match=f"cannot inline small.run: .*{reason}"):
        rewrite(CLAMP + f"def run(a: int) -> int:\n    {body}")


ROWS = "    table[row + 1] = table[row + 2] + table[row + 3]\n"
HALVE = "\ndef {}(n: int) -> int:\n    {local} = n >> 1\n    return {local}\n"


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("\ndef run(a: int) -> int:\n    SIZE = a + 1\n    return SIZE", "local SIZE shadows a constant"),
        ("\ndef run(SIZE: int) -> int:\n    return SIZE", "local SIZE shadows a constant"),
        ("plain = lambda SIZE: SIZE", "local SIZE shadows a constant"),
        ("sizes = [SIZE for SIZE in (1, 2)]", "local SIZE shadows a constant"),
        ("import errno\nplain = lambda errno: errno.EIO", "local errno shadows a constant"),
        (CLAMP + "def run(clamp: int) -> int:\n    return clamp(1, 2)", "local clamp shadows a viper function"),
        (
            CLAMP + "def run(small_clamp_value: int) -> int:\n    a = clamp(9, 2)\n    return small_clamp_value",
            "small_clamp_value collides",
        ),
        (
            HALVE.format("a", local="b_c")
            + HALVE.format("a_b", local="c")
            + "def run(n: int) -> int:\n    n = a(n)\n    return a_b(n)",
            "small_a_b_c collides",
        ),
        ("\ndef run(table: ptr32, row: int, table_at_row: int) -> None:\n" + ROWS, "table_at_row collides"),
    ],
)
def test_a_name_that_would_be_mistaken_for_another_is_refused(rewrite, text, reason):
    with pytest.raises(BenchError, match=reason):
        rewrite(text)


def test_each_built_function_and_raise_is_on_its_line_in_the_source():
    def lines(text):
        nodes = [node for top in ast.parse(text).body if not is_viper(top) for node in ast.walk(top)]
        return {(type(node), node.lineno) for node in nodes if isinstance(node, ast.Raise | ast.FunctionDef)}

    built, checked = build.inlined_sources(), 0
    for module, path in loader.sources().items():
        if text := built.get(module.replace(".", "/") + ".py"):
            assert lines(text) <= lines(path.read_bytes()), module
            checked += len(lines(text))
    assert checked > 300


@pytest.mark.parametrize("board", resources.BOARDS)
def test_the_built_tick_calls_nothing(board):
    module = ast.parse(build.inlined_sources(board)["chargefw/engine/tick.py"])
    run = next(node for node in module.body if is_viper(node) and node.name == "run")
    assert {ast.unparse(node.func) for node in ast.walk(run) if isinstance(node, ast.Call)} == {"int", "ptr32"}


def test_locals_share_names_but_not_one_that_a_loop_still_needs(rewrite):
    written, built = rewrite("""
def run(turns: int) -> int:
    early = turns * 3
    carried = early + 1
    total = 0
    while turns:
        total += carried
        later = total + 2
        total += later
        turns -= 1
    last = total * 2
    return last
""")
    assert [built(turns) for turns in range(4)] == [written(turns) for turns in range(4)] == [0, 20, 96, 308]
    assert built.__code__.co_nlocals < written.__code__.co_nlocals


@pytest.mark.parametrize("board", resources.BOARDS)
def test_a_build_has_the_kinds_of_run_that_its_board_can_start(board):
    instrument, built = loader.inert(loader.sources(board))["runs.instrument"], build.inlined_sources(board)
    has_stage = instrument.outputs.STAGE_ON
    kinds = (instrument.INJECTION, instrument.VIRTUAL, instrument.CHARGE, instrument.STAGE_TEST)
    found = [f"chargefw/{module.replace('.', '/')}.py" in built for module, _ in kinds]
    assert found == [True, True, bool(has_stage), bool(has_stage)]
