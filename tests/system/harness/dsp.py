"""The DSP link as docs/dsp-link.md defines it. It shares no code with the product's codec."""

import struct

STREAM = {
    "channels": 63,
    "bits": 16,
    "clock_hz": 6400,
    "divisor": 1,
    "range_millivolts": 409_600,
    "range_milliamperes": 102_400,
}
COMMAND = struct.Struct("<BBIIIBBII")


def crc(octets):
    value = 0xFFFFFFFF
    for octet in octets:
        value ^= octet
        for _ in range(8):
            value = value >> 1 ^ (0x82F63B78 if value & 1 else 0)
    return struct.pack("<I", value ^ 0xFFFFFFFF)


def to_line(body):
    line = b"\0"
    for piece in (body + crc(body)).split(b"\0"):
        while len(piece) >= 254:
            line, piece = line + b"\xff" + piece[:254], piece[254:]
        line += bytes([len(piece) + 1]) + piece
    return line + b"\0"


def from_line(line):
    """The body of each frame on a line that has no damage."""
    for stuffed in filter(None, line.split(b"\0")[:-1]):
        frame = b""
        while stuffed:
            code = stuffed[0]
            frame, stuffed = frame + stuffed[1:code], stuffed[code:]
            frame += b"\0" if stuffed and code < 255 else b""
        assert frame[-4:] == crc(frame[:-4])
        yield frame[:-4]


def samples_body(run, counter, rows, flags=0, **changes):
    stream = STREAM | changes
    bits = stream["bits"]
    counts = [int(count) for row in rows for count in row]
    packed = sum(count % 2**bits << bits * place for place, count in enumerate(counts))
    head = struct.pack("<BBIIBBBBIIII", 1, 1, run, counter, flags, len(rows), *stream.values())
    return head + packed.to_bytes((bits * len(counts) + 7) // 8, "little")


def command_body(run, counter, life, strategy=2, idle_millivolts=0, step_microamperes=1, rows=()):
    head = COMMAND.pack(
        1, 2, run, counter, life, strategy, len(rows), idle_millivolts, step_microamperes
    )
    return head + b"".join(struct.pack("<3h", *row) for row in rows)
