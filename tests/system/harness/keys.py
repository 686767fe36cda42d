"""Single ZeroMQ sockets on a bus, with or without the keys of `evenphase keys`."""

import contextlib

import zmq

from harness.lab import BUS_PORTS, wait_for
from harness.messages import TIMEOUT_S


class Sockets(contextlib.AbstractContextManager):
    """Opens sockets on the lab's bus, or on the one whose ports lie `shift` higher."""

    def __init__(self, lab):
        self._lab = lab
        self._context = zmq.Context()
        self._sockets = []

    def __exit__(self, *_):
        self._context.destroy(linger=0)

    def open(self, kind, keys=None, shift=0, **options):
        socket = self._context.socket(kind)
        self._sockets.append(socket)
        socket.rcvtimeo = 1000 * TIMEOUT_S
        for name, value in options.items():
            setattr(socket, name, value)
        if keys:
            socket.curve_secretkey, socket.curve_publickey, socket.curve_serverkey = (
                (keys / name).read_bytes().strip() for name in ("curve.key", "curve.pub", "bus.pub")
            )
        port = BUS_PORTS[kind in (zmq.SUB, zmq.XSUB)] + self._lab.offset + shift
        socket.connect(f"tcp://127.0.0.1:{port}")
        return socket

    def subscriber(self, keys, *prefixes, **options):
        socket = self.open(zmq.SUB, keys, **options)
        for prefix in prefixes:
            socket.subscribe(prefix)
        return socket

    def publisher(self, keys, *prefixes, **options):
        """Returns once these subscriptions have reached it."""
        socket = self.open(zmq.XPUB, keys, **options)
        awaited = {b"\1" + prefix.encode() for prefix in prefixes}
        while awaited:
            awaited.discard(socket.recv())
        return socket


def send(socket, topic, payload=b""):
    socket.send_multipart([topic.encode(), payload])


def next_topic(socket):
    return socket.recv_multipart()[0].decode()


def refusals(lab, reason):
    return lab.metrics("bus")[f'evenphase_bus_refusals_total{{reason="{reason}"}}']


def await_refusals(lab, reason, count=1):
    wait_for(lambda: refusals(lab, reason) >= count)
