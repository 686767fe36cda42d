"""Plain ZeroMQ sockets on the bus, as a user's own program would have."""

import time
import uuid

import numpy as np
import zmq

from harness.messages import TIMEOUT_S, enum, message

KINDS = {
    "samples": "SampleFrame",
    "replays": "SampleFrame",
    "spools": "SpoolStatus",
    "measurements": "Measurement",
    "receipts": "FrameReceipt",
    "intervals": "Interval",
    "events": "Event",
    "states": "NetworkState",
    "setpoints": "Setpoint",
    "reports": "CompensationReport",
    "owners": "OwnerClaim",
    "references": "ReferenceFrame",
}


class BusClient:
    def __init__(self, in_port, out_port, topics):
        self.context = zmq.Context()
        self.publisher = self.context.socket(zmq.XPUB)
        self.publisher.connect(f"tcp://127.0.0.1:{in_port}")
        self.subscriber = self.context.socket(zmq.SUB)
        self.subscriber.rcvhwm = 0
        self.subscriber.rcvtimeo = self.publisher.rcvtimeo = 1000 * TIMEOUT_S
        self.subscriber.connect(f"tcp://127.0.0.1:{out_port}")
        for topic in topics:
            self.subscriber.subscribe(topic)
        self.await_echo()

    def await_echo(self):
        """Once its own message comes back, every earlier subscription holds in both directions."""
        topic = f"echo/{uuid.uuid4()}".encode()
        self.subscriber.subscribe(topic)
        while self.publisher.recv() != b"\1" + topic:
            pass
        self.publisher.send_multipart([topic, b""])
        while self.subscriber.recv_multipart()[0] != topic:
            pass

    def publish(self, topic, payload):
        data = payload if isinstance(payload, bytes) else payload.SerializeToString()
        self.publisher.send_multipart([topic.encode(), data])

    def __iter__(self):
        """Yields each message's kind and content."""
        deadline = time.monotonic() + TIMEOUT_S
        while time.monotonic() < deadline:
            topic, payload = self.subscriber.recv_multipart()
            kind = topic.decode().split("/")[0]
            yield kind, message(KINDS[kind]).FromString(payload)
        raise TimeoutError("the awaited message did not come")

    def close(self):
        self.context.destroy(linger=0)


def unpack(frame):
    """A row for each sample, with a column for each of the frame's channels."""
    counts = frame.encoding == enum("SampleEncoding")["SAMPLE_ENCODING_INT16"].number
    scales = [channel.scale for channel in frame.channels]
    return np.frombuffer(frame.data, "<i2" if counts else "<f8").reshape(-1, len(scales)) * scales


def pack(stream, samples, index=0, epoch=1, rate_hz=6400, **fields):
    """A frame of single-precision samples, with channels from va onwards."""
    return message("SampleFrame")(
        stream=stream,
        epoch=epoch,
        first_sample_index=index,
        format={"sample_rate_hz": rate_hz, "nominal_frequency_hz": 50, "nominal_volts": 230},
        channels=[{"channel": c + 1, "scale": 1} for c in range(samples.shape[1])],
        encoding="SAMPLE_ENCODING_FLOAT32",
        data=samples.astype("<f4").tobytes(),
        **fields,
    )
