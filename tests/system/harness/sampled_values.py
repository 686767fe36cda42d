"""Writes IEC 61850-9-2 frames, and captures of them."""

import struct

import numpy as np

NAMES = ["Ia", "Ib", "Ic", "In", "Ua", "Ub", "Uc", "Un"]
COUNTS_PER_UNIT = np.array([1000] * 4 + [100] * 4)
SECOND = 1_772_366_400  # 2026-03-01T12:00:00Z
SENDER = bytes.fromhex("020000000001")


def counts(indexes, rate=4000, hz=50.0, volts=63500.0):
    """Balanced voltages, and 100 A that lags them by 30 degrees. The neutrals hold 1 A and 2 V."""
    angle = 2 * np.pi * (hz * np.array(indexes)[:, None] / rate - np.arange(3) / 3)
    ones = np.ones((len(angle), 1))
    amperes = 100 * np.sqrt(2) * np.cos(angle - np.pi / 6)
    values = np.hstack([amperes, ones, volts * np.sqrt(2) * np.cos(angle), 2 * ones])
    return np.rint(values * COUNTS_PER_UNIT).astype(int)


def ber(tag, value, digits=0):
    """`digits` forces the long form of the length."""
    digits = digits or (len(value) > 127) + (len(value) > 255)
    length = len(value).to_bytes(digits or 1, "big")
    return bytes([tag, 0x80 + digits] if digits else [tag]) + length + value


def asdu(count, values, quality=(0,) * 8, name="MU01", synch=2, rate=None, mode=None, digits=0):
    """With a rate it has the other optional fields too."""
    fields = {
        0x80: name.encode(),
        0x81: b"MU/LLN0$PhsMeas1" if rate else None,
        0x82: struct.pack(">H", count),
        0x83: struct.pack(">I", 1),
        0x84: bytes(8) if rate else None,
        0x85: bytes([synch]),
        0x86: struct.pack(">H", rate) if rate else None,
        0x87: b"".join(struct.pack(">iI", *pair) for pair in zip(values, quality, strict=False)),
        0x88: None if mode is None else struct.pack(">H", mode),
        0x89: bytes(8) if rate else None,
    }
    return ber(0x30, b"".join(ber(t, v, digits) for t, v in fields.items() if v), digits)


def frame(asdus, app_id=0x4000, tags="", simulated=False, sender=SENDER):
    pdu = ber(0x60, ber(0x80, bytes([len(asdus)])) + ber(0xA2, b"".join(asdus)))
    header = struct.pack(">5H", 0x88BA, app_id, 8 + len(pdu), 0x8000 * simulated, 0)
    return bytes.fromhex("010ccd040000") + sender + bytes.fromhex(tags) + header + pdu


def stream(
    indexes, rate=4000, hz=50.0, each=1, wrap=None, marks=None, link=None, volts=63500, fields=None
):
    """Pairs of seconds and a frame. `marks` gives an index its qualities.

    `link` goes to frame(), and `fields` to asdu().
    """
    indexes = list(indexes)
    asdus = [
        asdu(i % (wrap or rate), row, marks(i) if marks else (0,) * 8, **(fields or {}))
        for i, row in zip(indexes, counts(indexes, rate, hz, volts).tolist(), strict=True)
    ]
    return [
        (indexes[k + each - 1] / rate + 0.001, frame(asdus[k : k + each], **(link or {})))
        for k in range(0, len(indexes), each)
    ]


def pcap(packets, link_type=1, order="<", ticks=10**6):
    magic = 0xA1B2C3D4 if ticks == 10**6 else 0xA1B23C4D
    parts = [struct.pack(order + "IHHIIII", magic, 2, 4, 0, 0, 65535, link_type)]
    for seconds, data in packets:
        time = divmod(SECOND * ticks + round(seconds * ticks), ticks)
        parts += [struct.pack(order + "4I", *time, len(data), len(data)), data]
    return b"".join(parts)


def pcapng(packets, order="<", simple=False):
    """The clock ticks in 2^-20 s from an offset. Unless `simple`, interface 0 is not Ethernet."""

    def block(kind, layout, *numbers, data=b""):
        body = struct.pack(order + layout, *numbers) + data + bytes(-len(data) % 4)
        size = struct.pack(order + "I", len(body) + 12)
        return struct.pack(order + "I", kind) + size + body + size

    parts = [block(0x0A0D0D0A, "IHHq", 0x1A2B3C4D, 1, 0, -1)]
    if not simple:
        parts += [block(1, "HHI", 101, 0, 0), block(6, "5I", 0, 0, 0, 3, 3, data=b"raw")]
    parts += [block(1, "HHIHHB3xHHq", 1, 0, 0, 9, 1, 0x80 + 20, 14, 8, SECOND), block(4, "I", 0)]
    for seconds, data in packets:
        time = divmod(round(seconds * 2**20), 2**32)
        if simple:
            parts.append(block(3, "I", len(data), data=data))
        else:
            parts.append(block(6, "5I", 1, *time, len(data), len(data), data=data))
    return b"".join(parts)
