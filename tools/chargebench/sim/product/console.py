"""The product's end of its console: sys.stdin and sys.stdout in one."""

from collections import deque
from collections.abc import Callable

from chargebench.client.console import Lines

_MOST_TYPED = 4096  # characters that wait to be read. More are lost, as in a full buffer
_LOOK_US = 5000  # between two looks for a character, while the program waits for one


class Console:
    def __init__(self, now_us: Callable[[], float], sleep_us: Callable[[float], None]) -> None:
        self._now_us, self._sleep_us = now_us, sleep_us
        self._typed: deque[str] = deque()
        self._lines = Lines()

    # For the bench.

    def type(self, text: str) -> None:
        """MicroPython reads a carriage return as a newline."""
        self._typed.extend(text.replace("\r", "\n")[: _MOST_TYPED - len(self._typed)])

    def forget_typing(self) -> None:
        self._typed.clear()

    def take(self, most: int) -> list[tuple[float, str]]:
        """The oldest lines that are still to be taken, each after how many seconds ago it came."""
        self._lines.add(b"", self._now_us() / 1e6)
        return self._lines.take(self._now_us() / 1e6, most)

    # For the program.

    def write(self, text: str | bytes) -> int:
        now = self._now_us() / 1e6
        self._lines.add(b"", now)  # the silence until now
        self._lines.add(text.encode(errors="replace") if isinstance(text, str) else bytes(text), now)
        return len(text)

    def flush(self) -> None:
        pass

    def wait(self, micros: float) -> bool:
        """Whether there is something to read, within this long."""
        while not self._typed and micros > 0:
            self._sleep_us(min(micros, _LOOK_US))
            micros -= _LOOK_US
        return bool(self._typed)

    def _next(self) -> str:
        self.wait(float("inf"))
        return self._typed.popleft()

    def read(self, count: int) -> str:
        return "".join(self._next() for _ in range(count))

    def readline(self) -> str:
        return "".join(iter(self._next, "\n")) + "\n"
