"""A reader of spool files, written from docs/spool.md, and a stand-in for the sequence service."""

import struct
import zlib
from typing import NamedTuple

from harness.messages import first, message

HEADER = struct.Struct("<8sIIQQQQQ64sI")
HEAD = struct.Struct("<4sIQQQII")


class Header(NamedTuple):
    spool_id: int
    next_position: int
    position: int
    number: int
    signal_ns: int
    stream: str


class Record(NamedTuple):
    position: int
    number: int
    signal_ns: int
    payload: bytes

    @property
    def frame(self):
        return message("SampleFrame").FromString(self.payload)


def read_header(data):
    magic, version, version_crc, *numbers, name, crc = HEADER.unpack_from(data)
    assert (magic, version, version_crc) == (b"EVPSPOOL", 1, zlib.crc32(data[:12]))
    assert crc == zlib.crc32(data[: HEADER.size - 4])
    return Header._make([*numbers, name.rstrip(b"\0").decode()])


def read_state(folder):
    return read_header((folder / "spool.state").read_bytes())


def segments(folder):
    return sorted(folder.glob("*.segment"))


def read_segment(path):
    """Every whole record, committed or not. Any damage but a tail that is cut short is an error."""
    data = path.read_bytes()
    offset = HEADER.size
    while offset + HEAD.size <= len(data):
        magic, length, *mark, payload_crc, crc = HEAD.unpack_from(data, offset)
        sealed = struct.pack("<Q", read_header(data).spool_id) + data[offset : offset + 36]
        assert (magic, crc) == (b"EVPR", zlib.crc32(sealed))
        offset += HEAD.size + length
        if offset <= len(data):
            record = Record._make([*mark, data[offset - length : offset]])
            assert payload_crc == zlib.crc32(record.payload)
            yield record


def read_records(folder):
    return [record for path in segments(folder) for record in read_segment(path)]


class Taker:
    """Takes the frames of stream "main" by the rule of samples.proto, and commits when told to."""

    def __init__(self, lab):
        self.bus = lab.bus("samples/", "replays/", "spools/")
        self.spool_id = 0
        self.cursor = 0
        self.frames = []

    def next(self, kind, wanted=lambda _: True):
        """Passes over all else, as a service that is away would."""
        item = first(self.bus, lambda item: item[0] == kind and wanted(item[1]))[1]
        self.spool_id = item.spool_id
        return item

    def answer(self, **fields):
        fields = {"spool_id": self.spool_id, "analysed_position": self.cursor} | fields
        self.bus.publish("receipts/main", message("FrameReceipt")(stream="main", **fields))

    def commit(self):
        self.answer(committed_position=self.cursor)

    def take(self, frame):
        follows = frame.follows_position <= self.cursor < frame.spool_position
        if follows:
            self.cursor = frame.spool_position
            self.frames.append(frame)
        return follows

    def batch(self):
        """Asks for one, and takes it."""
        self.answer(replay_wanted=True)
        frames = [self.next("replays")]
        while not frames[-1].ends_replay:
            frames.append(self.next("replays"))
        assert all(self.take(frame) and not frame.receipt_wanted for frame in frames)
        return frames

    def catch_up(self, position):
        while self.cursor < position:
            self.batch()
