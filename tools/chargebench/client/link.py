"""SCPI over a transport: finds the firmware, pairs replies with queries, and turns queued errors into exceptions."""

import csv
import re
from collections import deque
from collections.abc import Callable, Iterator

from chargebench.client.history import History
from chargebench.client.transport import Transport
from chargebench.errors import BenchError, InputError, LinkError
from chargebench.logs.notes import Note
from chargefw import PROTOCOL

LONGEST_LINE = 256  # bytes that the board takes before a newline
_LONGEST_REPLY = 1 << 23
_SHOWN = 300  # characters of a line in the transcript
_HELLO = b"\x02\n*CLS;*IDN?;:SYST:PROT?\n"  # Ctrl-B spoils any half line, and leaves MicroPython's raw REPL
_IDENTITY = re.compile(r"chargebench,[^;]*")
_ASK_ERROR = "SYST:ERR?;*OPC?"
_ERROR_S = 1.0  # for the answer to that, from a board that has had time to fall idle
_ERROR = re.compile(r'(-?\d+),"(.*)";1')
_OUT_OF_MEMORY = -225
_STARTS = re.compile(r"OUTP\w*(:STAT\w*)?\s+(ON|1)|DIAG", re.IGNORECASE)
_RETUNES = re.compile(r"(?<!WORL:)(?<!WORLD:)\b(SET\s+(?!duration)|CORN\w*\s|CAP\w*\s|CHEM\w*\s)", re.IGNORECASE)
_PROMPT = b">>> "
_ECHO = "*CLS;*IDN?"
_SOFT_RESET = b"\x03\x04"
_CONNECT_S = 8.0
_BOOT_S = 300.0  # a board takes a few seconds; the emulator can take minutes on a busy computer
_MOST_GREETINGS = 160  # one every 2 s of that


class _Silence(LinkError):
    """Nothing came in time."""


class Link:
    """`transcript` has the last lines in both directions, and `history` the gist of them all.

    `keeper` is called whenever what the board holds of a run may soon be lost: before another run, before a change of
    its settings, and in long waits. `retunings` counts those changes. `changes` has the others that were made in the
    present run, of which the board keeps no record.
    """

    def __init__(self, transport: Transport, timeout: float = 10.0) -> None:
        self.transport, self.timeout = transport, timeout
        self.transcript: deque[str] = deque(maxlen=400)
        self.history = History()
        self.keeper: Callable[[], None] | None = None
        self.retunings = 0
        self.changes: deque[Note] = deque(maxlen=10_000)
        self.identity = ""
        self._buffer = b""
        self._in_step = True  # false from a request until its reply has been read

    def _note(self, line: str) -> None:
        self.transcript.append(line if len(line) <= _SHOWN else line[:_SHOWN] + " ...")

    def send(self, line: str) -> None:
        if not (line.isascii() and line.isprintable()):
            raise InputError(f"{line!r} cannot be sent: a SCPI line is printable ASCII.")
        self._note(f"> {line}")
        self.transport.write(line.encode() + b"\n")

    def _line(self, deadline: float) -> str | None:
        """The next line, a bare REPL prompt, or None at the deadline."""
        while b"\n" not in self._buffer and not self._buffer.endswith(_PROMPT):
            if self.transport.now() > deadline:
                return None
            self._buffer = self._buffer[-_LONGEST_REPLY:] + self.transport.read()
        raw, _, self._buffer = self._buffer.partition(b"\n")
        line = raw.decode(errors="replace").rstrip("\r")
        self._note(f"< {line}")
        return line

    def receive(self, timeout: float | None = None) -> str:
        name, line = self.transport.name, self._line(self.transport.now() + (timeout or self.timeout))
        if line is None:
            raise _Silence(f"the board at {name} stopped answering: check the cable, and that it has power.")
        if line.startswith((">>>", "Traceback", "KeyboardInterrupt", "MPY:", "Uncaught")):
            raise LinkError(f"the firmware on the board at {name} was interrupted: connect again.")
        return line

    def _replies(self) -> Iterator[str]:
        """Lines as they come, but not for ever from a device that chatters."""
        deadline = self.transport.now() + self.timeout
        while self.transport.now() <= deadline:
            yield self.receive()
        raise LinkError(f"the device at {self.transport.name} does not answer as a chargebench board: connect again.")

    def connect(self, timeout: float | None = None) -> None:
        """Finds the firmware, and starts it if MicroPython is at its prompt. A run in progress is not disturbed."""
        name, restarted, heard = self.transport.name, False, False
        deadline = self.transport.now() + (timeout or _CONNECT_S)
        self._buffer, stale_until = b"", self.transport.now() + 0.5
        while self.transport.read() and self.transport.now() < stale_until:
            pass
        self.transport.write(_HELLO)
        while self.transport.now() < deadline:
            line = self._line(min(deadline, self.transport.now() + 2))
            heard = heard or line is not None
            if line is None:
                self.transport.write(_HELLO)
            elif match := _IDENTITY.search(line):
                self._greet(match[0], line[match.end() + 1 :])
                return
            elif _ECHO in line and not restarted:  # only the REPL echoes
                restarted, deadline = True, self.transport.now() + self.timeout
                self.transport.write(_SOFT_RESET)
                while (line := self._line(deadline)) is not None and "soft reboot" not in line:
                    pass
                deadline = self.transport.now() + (_BOOT_S if line else 0)
                self.transport.write(_HELLO)
            elif _ECHO in line:
                raise LinkError(f"the board at {name} has MicroPython but no firmware: run `chargebench flash`.")
        if heard:
            raise LinkError(
                f"the device at {name} is not a chargebench board: check --port, or run `chargebench flash`."
            )
        raise LinkError(f"nothing answers at {name}: check --port and the cable, or run `chargebench flash`.")

    def _greet(self, identity: str, protocol: str) -> None:
        if protocol != str(PROTOCOL):
            raise LinkError(
                f"the board's firmware speaks protocol {protocol or 'unknown'}, and this chargebench {PROTOCOL}: "
                "run `chargebench flash`."
            )
        self.identity = identity
        self.send("*CLS;*OPC?;:SYST:VERS?")  # passes the answers to any repeated greeting
        for left in reversed(range(_MOST_GREETINGS)):  # each has its own time: a slow start piles many up
            awaited = (line for line in self._replies() if line == "1;1999.0" or (left and _IDENTITY.search(line)))
            if next(awaited) == "1;1999.0":
                break
        self._in_step = True

    def keep(self) -> None:
        if self.keeper:
            with self.history.instead(None):
                self.keeper()

    def _begin(self) -> None:
        if not self._in_step:  # an exception or Ctrl-C left a reply unread
            self.connect()
        self._in_step = False

    def poll(self, query: str, timeout: float | None = None) -> str:
        """A query that the board never refuses, so that its error queue is read only if no reply comes."""
        entry = self.history.add_line(query)
        self._begin()
        self.send(query)
        try:
            entry.reply = reply = self.receive(timeout)
        except _Silence:
            self.explain(query)
            raise
        self._in_step = True
        return reply

    def explain(self, query: str) -> None:
        """After a missing or broken reply: raises with the board's own error, if it has queued one."""
        self._in_step = False
        self.send(_ASK_ERROR)
        if (match := _ERROR.fullmatch(self.receive(_ERROR_S))) and int(match[1]):
            self._in_step = True
            raise LinkError(f"the board could not answer {query!r}: {match[2]} ({match[1]}).") from None

    def exchange(self, line: str) -> str | None:
        """Sends a line, and returns its reply if it has one. Raises for an error that it caused."""
        if len(line) > LONGEST_LINE:
            raise InputError(f"a SCPI line has at most {LONGEST_LINE} bytes, not {len(line)}: split it.")
        starts, retunes = _STARTS.search(line), _RETUNES.search(line)
        if starts or retunes:
            self.keep()
        if starts:
            self.changes.clear()
        self.retunings += bool(retunes)
        entry = self.history.add_line(line)
        self._begin()
        self.send(line)
        self.send(_ASK_ERROR)
        reply, answers = None, self._replies()
        while not (match := _ERROR.fullmatch(answer := next(answers))):
            reply = answer
        self._in_step = True
        code, text = int(match[1]), match[2].replace('""', '"')
        entry.reply = f"error {code}: {text}" if code else reply
        if code:
            cause, _, detail = text.partition(";")
            cause = f"{cause} {detail}".strip() if code > -200 else detail or cause
            message = f"the board refused {repr(line) if len(line) <= 60 else 'a setting'}: {cause} ({code})."
            is_the_users = code > -240 and code != _OUT_OF_MEMORY
            raise (InputError if is_the_users else BenchError)(message)
        return reply


def is_query(line: str) -> bool:
    """Whether any header of a line ends with a question mark."""
    commands = re.sub(r"\"[^\"]*\"|'[^']*'", "", line).split(";")
    return any(command.split()[0].endswith("?") for command in commands if command.strip())


def split_fields(reply: str) -> list[str]:
    return next(csv.reader([reply]))
