"""Loads code when it is needed and forgets it afterwards, as the board's memory cannot hold all of it at once."""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Opening a file takes over 1 kB in one piece, which a broken-up heap may lack however much is free. This piece is kept
# whole, and is given up when a load fails without it.
_RESERVE_BYTES = 2048
_reserve: list[bytearray] = []


def keep_reserve() -> None:
    """Sets that piece aside, unless it is already, or there is none so large."""
    try:
        if not _reserve:
            _reserve.append(bytearray(_RESERVE_BYTES))
    except MemoryError:
        pass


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
            self.call(module, __import__, name)
        return sys.modules[name]

    def make(self, module: str, class_name: str, *arguments: "Any") -> "Any":
        """An object of a module's class. What its constructor imports is forgotten with the module."""
        return self.call(module, getattr(self.load(module), class_name), *arguments)

    def call(self, module: str, function: "Any", *arguments: "Any") -> "Any":
        """Calls a function. What it imports is forgotten with `module`. It may be called twice."""
        before = list(sys.modules)  # a set would need a much larger piece of memory
        try:
            return function(*arguments)
        except MemoryError:
            if not _reserve:
                raise
            _reserve.clear()
            return function(*arguments)
        finally:  # even an import that fails leaves behind those that it had finished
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
