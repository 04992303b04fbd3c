"""Splits a SCPI program message into commands, and finds and runs each one."""

import board

from chargefw import faults
from chargefw.chips.figures import Refused
from chargefw.drive import abilities
from chargefw.runs.instrument import Instrument
from chargefw.scpi import commands, errors, status
from chargefw.scpi.errors import ScpiError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

_LOWER_CASE = "abcdefghijklmnopqrstuvwxyz"
_MOST_RECENT = 16


def _split(text: str, separator: str) -> list[str]:
    """Splits at each separator that is not inside a quoted string."""
    if '"' not in text and "'" not in text:
        return text.split(separator)
    parts, start, quote = [], 0, ""
    for at, character in enumerate(text):
        if quote:
            quote = "" if character == quote else quote
        elif character in "\"'":
            quote = character
        elif character == separator:
            parts.append(text[start:at])
            start = at + 1
    if quote:
        raise ScpiError(errors.INVALID_STRING)
    return parts + [text[start:]]


def _nodes(header: str) -> list[str]:
    """Splits a header into its nodes, adding the optional ones that SCPI gives every measurement."""
    if header.startswith("MEAS"):
        header = header.replace("MEASure", "MEASure[:SCALar]")
        header = header.replace("VOLTage", "VOLTage[:DC]").replace("CURRent", "CURRent[:DC]")
    return header.rstrip("?").replace("[:", ":[").split(":")


def _matches(nodes: list[str], typed: list[str]) -> bool:
    """Whether upper-case mnemonics are the long or short forms of nodes such as OUTPut and [STATe]."""
    if not nodes:
        return not typed
    name = nodes[0].strip("[]")
    if typed and typed[0] in (name.upper(), name.rstrip(_LOWER_CASE)) and _matches(nodes[1:], typed[1:]):
        return True
    return name != nodes[0] and _matches(nodes[1:], typed)


def _kind_of_refusal(text: str) -> int:
    if text.startswith("unknown") or " named " in text:
        return errors.ILLEGAL_VALUE
    if text.startswith("too little memory"):
        return errors.OUT_OF_MEMORY
    return errors.OUT_OF_RANGE if "out of range" in text else errors.SETTINGS_CONFLICT


class Parser:
    def __init__(self, instrument: Instrument) -> None:
        self.status = errors.Status()
        self._instrument = instrument
        self._recent: dict[str, tuple[str, str, int, int]] = {}  # a cache of _find()'s results

    def watch(self) -> None:
        status.watch(self._instrument, self.status)

    def preload(self) -> None:
        """Loads each rare command's module once, at boot."""
        for module, _ in commands.modules(self._instrument.rare_code.load_alone):
            self._instrument.rare_code.load_alone("scpi." + module)
        self._instrument.rare_code.keep_only()

    def _find(self, path: str) -> tuple[str, str, int, int]:
        """Looks up an upper-case header. Returns its module, its function, and its least and most parameters."""
        if path not in self._recent:
            if path.startswith(commands.NEEDS_A_STAGE):
                abilities.require(board, abilities.STAGE, "DIAGnostic")
            query = path[-1] == "?"
            typed = (path[:-1] if query else path).split(":")
            for header, found in commands.find(self._instrument.rare_code.load_alone, path[:3]):
                if (header[-1] == "?") == query and _matches(_nodes(header), typed):
                    if len(self._recent) >= _MOST_RECENT:
                        self._recent.clear()
                    self._recent[path] = found
                    break
            else:
                raise ScpiError(errors.SYNTAX if "" in typed else errors.UNDEFINED_HEADER, path)
            self._instrument.poll()  # the supervisor must not wait for the command's own module as well
        return self._recent[path]

    def execute(self, line: str) -> str | None:
        """Runs a whole line, and returns its reply as one string, or None if it has none."""
        return "".join(self.replies(line)) or None

    def replies(self, line: str) -> "Iterator[str]":
        """Runs a line step by step, as the caller takes the short pieces of its reply.

        An error is queued, and the rest of the line is skipped.
        """
        branch = separator = ""
        command = line
        try:
            for command in _split(line, ";"):
                if command.strip():
                    self._instrument.poll()  # so that a long line cannot keep the supervisor waiting
                    self.watch()
                    branch, reply = self._run(command.strip(), branch)
                    if reply is not None:
                        for piece in reply:
                            yield separator + piece
                            separator = ""
                        separator = ";"
        except Exception as error:
            self.report(error, "?" in command)

    def report(self, error: Exception, in_query: bool) -> None:
        """Queues the SCPI error for an exception."""
        if isinstance(error, ScpiError):
            self.status.report(*error.args)
        elif isinstance(error, Refused):
            self.status.report(_kind_of_refusal(error.args[0]), error.args[0])
        elif isinstance(error, OSError):
            self.status.report(errors.HARDWARE, "a device or the flash does not answer")
        else:
            if self._instrument.running and not in_query:  # a command may have left the run half changed
                self._instrument.fail(error)
            kind = errors.OUT_OF_MEMORY if isinstance(error, MemoryError) else errors.SYSTEM
            self.status.report(kind, faults.locate(error))

    def _run(self, command: str, branch: str) -> "tuple[str, Iterable[str] | None]":
        """Runs one command. Returns the new branch, and the reply if it is a query.

        The branch is the path that a relative header continues: after "CHIP:SET a,1;", "CORN?" means "CHIP:CORN?".
        """
        parts = command.split(None, 1)
        header = parts[0].upper()
        path = header if header[0] == "*" else header[1:] if header[0] == ":" else branch + header
        module, function, least, most = self._find(path or ":")
        code = self._instrument.rare_code.load_alone("scpi." + module)
        parameters = [parameter.strip() for parameter in _split(parts[1], ",")] if len(parts) > 1 else []
        if module == "measure" and 0 < len(parameters) < 3 and "" not in parameters:
            code.ignore_range(path, parameters, self.status)
        if len(parameters) > most:
            raise ScpiError(errors.PARAMETER_NOT_ALLOWED, parts[0])
        if len(parameters) < least or "" in parameters:
            raise ScpiError(errors.MISSING_PARAMETER, parts[0])
        subject = self.status if module in ("status", "registers") else self._instrument
        reply = getattr(code, function)(subject, *parameters)
        branch = branch if header[0] == "*" else path[: path.rfind(":") + 1]
        if path[-1] != "?":
            return branch, None
        return branch, (str(reply),) if isinstance(reply, (str, int)) else reply
