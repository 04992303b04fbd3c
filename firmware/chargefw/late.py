"""Loads code when it is needed and forgets it afterwards, as the board's memory cannot hold all of it at once."""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PIECE_BYTES = 1200  # an open file takes 1148 (emulated)
# An import within an import takes more of the 8 kB stack, which the tick shares. These modules' imports would nest
# three deep, so the ones in the middle are loaded first.
_LOAD_FIRST = {
    "runs.charge": ("control.trims", "safety.guards", "safety.supervisor"),
    "runs.powered": ("control.terminal", "runs.virtual"),
    "runs.stage_test": ("control.trims", "safety.guards"),
    "chips.mcp73831": ("chips.mcp7383x",),
    "chips.mcp73832": ("chips.mcp7383x",),
}


class _Reserve:
    """Memory for opening a file, which takes a piece that a broken-up heap may lack however much is free.

    It is free only inside `with reserve:`. It has two pieces, as an object that lasts may come to lie in one meanwhile.
    """

    def __init__(self) -> None:
        self._pieces: list[bytearray | None] = [None, None]

    def __enter__(self) -> None:
        self._pieces[0] = self._pieces[1] = None

    def __exit__(self, *_: object) -> None:
        try:
            self._pieces[0] = bytearray(_PIECE_BYTES)
            self._pieces[1] = bytearray(_PIECE_BYTES)
        except MemoryError:
            pass  # the next use tries again


reserve = _Reserve()


def forget(name: str) -> None:
    """Drops a module, by its whole name, if it is still loaded. The next import of it reads it again."""
    if name in sys.modules:
        del sys.modules[name]
        package, _, child = name.rpartition(".")
        delattr(sys.modules[package], child)


class LateCode:
    """Modules that are loaded by name, such as "runs.charge". Each is forgotten with all that it brought in."""

    def __init__(self) -> None:
        self._brought: dict[str, list[str]] = {}

    def load(self, module: str) -> "Any":
        name = "chargefw." + module
        if name not in sys.modules:
            before = list(sys.modules)  # a set would need a much larger piece of memory
            try:
                with reserve:
                    for each in _LOAD_FIRST.get(module, ()) + (module,):
                        __import__("chargefw." + each)
            finally:  # even an import that fails leaves behind those that it had finished
                self._note_new(module, before)
        return sys.modules[name]

    def make(self, module: str, class_name: str, *arguments: "Any") -> "Any":
        """An object of a module's class. What its constructor imports is forgotten with the module."""
        constructor, before = getattr(self.load(module), class_name), list(sys.modules)
        try:
            with reserve:
                return constructor(*arguments)
        finally:
            self._note_new(module, before)

    def _note_new(self, module: str, before: list[str]) -> None:
        new = [name for name in sys.modules if name not in before]
        packages = [name.rpartition(".")[0] for name in new]  # they stay, as other modules may come to share them
        self._brought.setdefault(module, []).extend([name for name in new if name not in packages])

    def load_alone(self, module: str) -> "Any":
        """As load(), but the others make way for a module that is not in memory yet."""
        if "chargefw." + module not in sys.modules:
            self.keep_only()
        return self.load(module)

    def keep_only(self, *modules: str) -> None:
        """Forgets the others. Their memory is freed once no object made by them is left."""
        for module in list(self._brought):
            if module not in modules:
                self._forget(module)

    def _forget(self, module: str) -> None:
        for name in self._brought.pop(module):
            forget(name)
