"""Splits a SCPI program message into commands, and finds and runs each one."""

from chargefw.chips.figures import Refused
from chargefw.scpi import errors
from chargefw.scpi.errors import ScpiError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    Handler = Callable[..., object] | str

_LOWER_CASE = "abcdefghijklmnopqrstuvwxyz"
_MOST_RECENT = 16
MOST_REPLIED = 2048  # characters for one line, past which it ends: thirty long queries would exhaust the memory


def _split(text: str, separator: str) -> list[str]:
    """Splits outside strings."""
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
    """With the optional nodes that SCPI gives every measurement."""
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


class Parser:
    """`between` is called before each command, so that a long line cannot keep the supervisor waiting."""

    def __init__(self, between: "Callable[[], None]", instrument: object) -> None:
        self.status = errors.Status()
        self.headers: list[str] = []
        self.watch: Callable[[], None] = lambda: None  # brings the status registers up to date
        self._between, self._instrument = between, instrument
        self.handlers: list[Handler] = []
        self.counts = bytearray()  # of parameters: the least, and the most shifted by 4
        self._recent: dict[str, int] = {}  # a table of every spelling would take a tenth of the board's memory

    def add(self, header: str, handler: "Handler", least: int = 0, most: int = 0) -> None:
        """Adds a header such as OUTPut[:STATe]?, whose handler takes `least` to `most` parameters as text.

        A handler given as "module.function" takes the instrument first, and takes no memory until it is used.
        """
        self.headers.append(header)
        self.handlers.append(handler)
        self.counts.append(least | max(least, most) << 4)

    def _load(self, number: int) -> "Callable[..., object]":
        handler = self.handlers[number]
        if not isinstance(handler, str):
            return handler
        module, name = handler.split(".")
        function = getattr(__import__("chargefw.scpi." + module, None, None, (name,)), name)
        return lambda *parameters: function(self._instrument, *parameters)

    def _find(self, path: str) -> int:
        """The number of the header that an upper-case path spells."""
        if path not in self._recent:
            query, start = path[-1] == "?", path[:3]
            typed = (path[:-1] if query else path).split(":")
            for number, header in enumerate(self.headers):
                candidate = header.startswith(start) and (header[-1] == "?") == query
                if candidate and _matches(_nodes(header), typed):
                    if len(self._recent) >= _MOST_RECENT:
                        self._recent.clear()
                    self._recent[path] = number
                    break
            else:
                raise ScpiError(errors.SYNTAX if "" in typed else errors.UNDEFINED_HEADER, path)
        return self._recent[path]

    def execute(self, line: str) -> str | None:
        """As replies(), but joined."""
        replies = self.replies(line)
        return ";".join(replies) if replies else None

    def replies(self, line: str) -> list[str]:
        """Runs a line, and returns its replies. After an error, which is queued, the rest of the line is skipped."""
        replies: list[str] = []
        branch = ""
        try:
            for command in _split(line, ";"):
                if command.strip():
                    if sum(map(len, replies)) > MOST_REPLIED:
                        raise ScpiError(errors.QUERY_DEADLOCKED)
                    self._between()
                    self.watch()
                    branch, reply = self._run(command.strip(), branch)
                    if reply is not None:
                        replies.append(reply)
        except ScpiError as error:
            self.status.report(*error.args)
        except Refused as error:
            text = error.args[0]
            unknown = text.startswith("unknown") or " named " in text
            kind = errors.OUT_OF_RANGE if "out of range" in text else errors.SETTINGS_CONFLICT
            self.status.report(errors.ILLEGAL_VALUE if unknown else kind, text)
        except OSError:
            self.status.report(errors.HARDWARE, "a device or the flash does not answer")
        return replies

    def _run(self, command: str, branch: str) -> tuple[str, str | None]:
        parts = command.split(None, 1)
        header = parts[0].upper()
        path = header if header[0] == "*" else header[1:] if header[0] == ":" else branch + header
        number = self._find(path or ":")
        least, most = self.counts[number] & 15, self.counts[number] >> 4
        parameters = [parameter.strip() for parameter in _split(parts[1], ",")] if len(parts) > 1 else []
        if path.startswith("MEAS") and not most and 0 < len(parameters) < 3 and "" not in parameters:
            from chargefw.scpi import ranging  # rarely used, so loaded late

            ranging.ignore(self.headers[number], parameters, self.status)
        if len(parameters) > most:
            raise ScpiError(errors.PARAMETER_NOT_ALLOWED, parts[0])
        if len(parameters) < least or "" in parameters:
            raise ScpiError(errors.MISSING_PARAMETER, parts[0])
        reply = self._load(number)(*parameters)
        return branch if header[0] == "*" else path[: path.rfind(":") + 1], str(reply) if path[-1] == "?" else None
