"""Leaves out of a build the modules that only a power stage needs. Their names alone cost a Pico W too much memory."""

import ast
from collections.abc import Iterable, Mapping
from pathlib import Path

# The firmware loads these by name, and only on a board with a stage.
_FOR_A_STAGE = ("chargefw.runs.charge", "chargefw.runs.powered", "chargefw.runs.stage_test", "chargefw.scpi.probes")
_FOR_EVERY_BOARD = {"chargefw.runs.virtual"}  # also loaded by name, though only one of those imports it


def _imports(path: Path) -> Iterable[str]:
    """Everything that a file may import. Some of these are not modules, but names within one."""
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield from (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))


def _reached(roots: Iterable[str], files: Mapping[str, Path]) -> set[str]:
    """These modules, their packages, and all that they import in turn."""
    found, waiting = set[str](), list(roots)
    while waiting:
        name = waiting.pop()
        if name in files and name not in found:
            found.add(name)
            waiting += [name.rpartition(".")[0], *_imports(files[name])]
    return found


def without_a_stage(files: Mapping[str, Path]) -> dict[str, Path]:
    kept = _reached(files.keys() - _reached(_FOR_A_STAGE, files) | _FOR_EVERY_BOARD, files)
    return {name: path for name, path in files.items() if name in kept}
