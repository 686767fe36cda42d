"""A stand-in for iiod with one ADC and one timer, which speaks the text protocol of libiio 0.x."""

import contextlib
import re
import socket
import threading

import numpy as np

from harness.lab import listen

ADC = "iio:device0"
DOCTYPE = """<?xml version="1.0" encoding="utf-8"?><!DOCTYPE context [
<!ELEMENT context (device)*><!ELEMENT device (channel | attribute)*>
<!ELEMENT channel (scan-element?, attribute*)><!ELEMENT attribute EMPTY>
<!ELEMENT scan-element EMPTY><!ATTLIST context name CDATA #REQUIRED>
<!ATTLIST device id CDATA #REQUIRED name CDATA #IMPLIED>
<!ATTLIST channel id CDATA #REQUIRED type CDATA #REQUIRED>
<!ATTLIST scan-element index CDATA #REQUIRED format CDATA #REQUIRED>
<!ATTLIST attribute name CDATA #REQUIRED>]>"""


def encode(layout, counts):
    """A row of bytes for each count. The bits around it are set, as a status field may set them."""
    order, bits, length, shift = re.fullmatch(r"(.)e:.(\d+)/(\d+)>>(\d+)", layout).groups()
    field = np.uint64((2 ** int(bits) - 1) << int(shift))
    words = (counts.astype(np.int64).view(np.uint64) << np.uint64(shift)) | ~field
    dtype = f"{'>' if order == 'b' else '<'}u{int(length) // 8}"
    return words.astype(dtype).view(np.uint8).reshape(len(counts), -1)


class Iiod:
    """`channels` maps each id to its layout, such as "le:s12/16>>4", and its attributes."""

    def __init__(self, channels, port=0, rate_hz=6400, timer=False):
        self.layouts = {name: layout for name, (layout, _) in channels.items()}
        self.attributes = {(ADC, "current_timestamp_clock"): "realtime"}
        if rate_hz:
            self.attributes[ADC, "sampling_frequency"] = str(rate_hz)
        if timer:
            self.attributes["trigger0", "sampling_frequency"] = "100.000000"
        for name, (_, attributes) in channels.items():
            for key, value in attributes.items():
                self.attributes[ADC, "INPUT", name, key] = str(value)
        self.commands = []
        self._rows = np.empty((0, len(channels)), np.int64)
        self._changed = threading.Condition()
        self._closed = False
        self._links = []
        self._server = listen(port)
        self.port = self._server.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def feed(self, rows):
        """Counts, with a column for each channel."""
        with self._changed:
            self._rows = np.vstack([self._rows, np.asarray(rows, np.int64)])
            self._changed.notify_all()

    def close(self):
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        for link in [self._server, *self._links]:
            with contextlib.suppress(OSError):
                link.shutdown(socket.SHUT_RDWR)
            link.close()

    def _xml(self):
        def attributes(*owner):
            names = [key[-1] for key in self.attributes if key[:-1] == owner]
            return "".join(f'<attribute name="{name}"/>' for name in names)

        channels = "".join(
            f'<channel id="{name}" type="input">'
            f'<scan-element index="{index}" format="{layout.replace(">", "&gt;")}"/>'
            f"{attributes(ADC, 'INPUT', name)}</channel>"
            for index, (name, layout) in enumerate(self.layouts.items())
        )
        return (
            f'{DOCTYPE}<context name="network">'
            f'<device id="{ADC}" name="adc">{channels}{attributes(ADC)}</device>'
            f'<device id="trigger0" name="timer">{attributes("trigger0")}</device></context>'
        )

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                link, _ = self._server.accept()
                link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._links.append(link)
                threading.Thread(target=self._serve, args=[link], daemon=True).start()

    def _serve(self, link):
        with contextlib.suppress(OSError), link.makefile("rb") as reader:
            for line in reader:
                if words := line.decode().split():
                    link.sendall(self._answer(words[0], tuple(words[1:]), reader))

    def _answer(self, command, words, reader):
        def text(value):
            return f"{len(value)}\n{value}\n".encode()

        if command == "READBUF":
            return self._capture()
        self.commands.append(" ".join([command, *words]))
        match command:
            case "VERSION":
                return b"0.24.0000000\n"
            case "PRINT":
                return text(self._xml())
            case "READ":
                value = self.attributes[words]
                return b"-5\n" if value == "EIO" else text(value + "\0")
            case "WRITE":
                self.attributes[words[:-1]] = reader.read(int(words[-1])).decode().strip("\0\n")
                return f"{words[-1]}\n".encode()
            case "OPEN":
                self._count, self._mask = int(words[1]), words[2]
                return b"0\n"
            case "TIMEOUT" | "SET" | "SETTRIG" | "GETTRIG" | "CLOSE" | "EXIT":
                return b"0\n"
        return b"-22\n"

    def _capture(self):
        """The enabled channels, each aligned to its own size as the kernel does."""
        with self._changed:
            self._changed.wait_for(lambda: len(self._rows) >= self._count or self._closed)
            if self._closed:
                raise OSError("closed")
            rows, self._rows = np.split(self._rows, [self._count])
        data = np.empty((len(rows), 0), np.uint8)
        for index, layout in enumerate(self.layouts.values()):
            if int(self._mask, 16) >> index & 1:
                words = encode(layout, rows[:, index])
                padding = np.zeros((len(rows), -data.shape[1] % words.shape[1]), np.uint8)
                data = np.hstack([data, padding, words])
        return f"{data.size}\n{self._mask}\n".encode() + data.tobytes()
