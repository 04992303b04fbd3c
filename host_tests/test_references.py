"""The SCPI, settings and scenario references are those of today's code, and leave nothing out."""

import re

import pytest
from docs import generate

from chargefw.chips import figures
from chargefw.runs.settings import BENCH_BOUNDS
from chargefw.safety import limits

SCPI, SETTINGS, _ = generate.PAGES


@pytest.fixture(scope="module")
def pages():
    return generate.pages()


def test_the_committed_pages_are_current(pages):
    assert [page.name for page, text in pages.items() if page.read_text("utf-8") != text] == [], "run make docs"


def test_every_command_and_setting_is_listed_with_a_meaning(pages):
    headers = generate.Reference()._rows
    assert [header for header in headers if not re.search(f"`{re.escape(header)}[ `]", pages[SCPI])] == []
    assert [
        name for name in (*figures.BOUNDS, *limits.BOUNDS, *BENCH_BOUNDS) if f"`{name}`" not in pages[SETTINGS]
    ] == []
    assert re.findall(r".*\|\|$", pages[SCPI] + pages[SETTINGS], re.MULTILINE) == [], "add it to docs/notes.py"


def test_a_new_command_is_described_by_its_handler():
    def beep(_instrument, hertz, seconds="1"):
        """sounds"""

    reference = generate.Reference()
    reference.firmware["scpi.rare"].COMMANDS += (b"system\nSYSTem:BEEPer beep 1 2\n",)
    reference.firmware["scpi.system"].beep = beep
    assert "|`SYSTem:BEEPer hertz[,seconds]`|sounds|" in reference.table("system")
