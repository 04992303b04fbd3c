"""Lines in and replies out, a little at a time, so that neither a flood nor a deaf host can hold the board up."""

from chargefw.drivers.usb import Port
from chargefw.scpi import errors
from chargefw.scpi.parser import Parser

LONGEST_LINE = 256
_MOST_UNSENT = 4096
_PIECE = 256  # replies are joined only up to this length, as a fragmented heap has no room for one long string


class Link:
    def __init__(self, port: Port, parser: Parser) -> None:
        self._port, self._parser = port, parser
        self._line = bytearray()
        self._spoiled: tuple[int, str] | None = None
        self._unsent: list[bytes] = []
        self._sent = 0  # of the first piece

    def poll(self) -> bool:
        """Takes at most one line, and sends at most one piece. Returns whether there may be more to do."""
        self._parser.watch()
        busy = self._receive()
        if self._unsent:
            written = self._port.write_some(self._unsent[0], self._sent)
            self._sent += written
            if self._sent == len(self._unsent[0]):
                self._sent = 0
                self._unsent.pop(0)
            busy = busy or written > 0
        return busy

    def _receive(self) -> bool:
        read_byte, line = self._port.read_byte, self._line
        for count in range(LONGEST_LINE):
            byte = read_byte()
            if byte < 0:
                return count > 0
            if byte in (10, 13):
                self._end_line()
                break
            if (byte < 32 and byte != 9) or byte > 126:
                self._spoiled = self._spoiled or errors.INVALID_CHARACTER
            elif len(line) < LONGEST_LINE:
                line.append(byte)
            else:
                self._spoiled = errors.INPUT_OVERRUN
        return True

    def _end_line(self) -> None:
        line, spoiled = self._line, self._spoiled
        self._line, self._spoiled = bytearray(), None
        if spoiled:
            self._parser.status.report(spoiled)
            return
        replies, unsent = self._parser.replies(line.decode()), self._unsent
        if replies and sum(map(len, unsent)) - self._sent > _MOST_UNSENT:
            self._parser.status.report(errors.QUERY_INTERRUPTED)
            unsent[:], self._sent = [b"\n"], 0
        while replies:
            piece = replies.pop(0).encode()
            piece += b";" if replies else b"\n"
            unsent.append(unsent.pop() + piece if unsent and len(unsent[-1]) < _PIECE else piece)
