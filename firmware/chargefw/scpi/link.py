"""Reads command lines from USB and sends the replies.

Both are done a little at a time, so that the main loop is never held up by a host that sends too much or stops reading.
"""

import time

from chargefw.drivers.usb import Port
from chargefw.scpi import errors
from chargefw.scpi.parser import Parser

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

LONGEST_LINE = 256
_PIECE = 256  # bytes of reply that are made, or sent, in one turn of the main loop
_MOST_UNSENT = 4096  # no more commands are run while more bytes than this wait to be sent
_PATIENCE_MS = 500  # if the host then reads nothing for this long, the waiting replies are dropped


class Link:
    def __init__(self, port: Port, parser: Parser) -> None:
        self._port, self._parser = port, parser
        self._line = bytearray()
        self._spoiled: int | None = None  # the error, if the line so far is too long or has a bad byte
        self._replies: Iterator[str] | None = None  # of the line that is being run
        self._has_replied = False  # whether that line's reply has begun, and so needs its newline
        self._dropping = False  # whether the rest of that reply is thrown away
        self._unsent: list[bytes] = []
        self._sent = 0  # how many bytes of _unsent[0] have been sent
        self._host_reads = True  # whether the port took the last write
        self._read_ms = time.ticks_ms()  # when it last took one, or first refused one

    def poll(self) -> bool:
        """Takes at most one line, and makes and sends a little of a reply. Returns whether there may be more to do."""
        self._parser.watch()
        busy = False
        waiting = sum(map(len, self._unsent)) - self._sent if self._unsent else 0
        if waiting > _MOST_UNSENT:
            if time.ticks_diff(time.ticks_ms(), self._read_ms) > _PATIENCE_MS:
                self._drop_replies()
        elif waiting < _PIECE or not self._host_reads:  # commands must still be run for a host that reads nothing
            busy = self._run_line()
        return (bool(self._unsent) and self._send()) or busy

    def _send(self) -> bool:
        """Writes as much of the first piece as the port takes."""
        piece, before = self._unsent[0], self._sent
        while self._sent < len(piece) and (written := self._port.write_some(piece, self._sent)):
            self._sent += written
        if self._sent > before or self._host_reads:
            self._read_ms = time.ticks_ms()
        self._host_reads = self._sent > before
        if self._sent == len(piece):
            self._sent = 0
            self._unsent.pop(0)
        return self._host_reads

    def _drop_replies(self) -> None:
        """Drops the unsent replies. The rest of the present line still runs, unanswered, as it may stop the run."""
        self._parser.status.report(errors.QUERY_INTERRUPTED)
        self._dropping = self._replies is not None
        self._unsent, self._sent = [b"\n"], 0

    def _run_line(self) -> bool:
        """Goes on with the present line, or reads the next. Returns whether it did anything."""
        if self._replies is None and not self._receive():
            return False
        if self._replies is None:
            return True
        try:
            self._make_piece(self._replies)
        except MemoryError as error:
            self._parser.report(error, in_query=True)
            self._end_reply([])
        return True

    def _make_piece(self, replies: "Iterator[str]") -> None:
        texts, length = [], 0
        for text in replies:
            texts.append(text)
            length += len(text)
            if length >= _PIECE:
                self._queue("".join(texts).encode())
                self._has_replied = True
                return
        self._end_reply(texts)

    def _end_reply(self, texts: list[str]) -> None:
        if texts or self._has_replied:
            self._queue("".join(texts + ["\n"]).encode())
        self._replies, self._has_replied, self._dropping = None, False, False

    def _queue(self, piece: bytes) -> None:
        if self._dropping:
            return
        if self._unsent and len(self._unsent[-1]) < _PIECE:
            self._unsent[-1] += piece
        else:
            self._unsent.append(piece)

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
        else:
            self._replies = self._parser.replies(line.decode())
