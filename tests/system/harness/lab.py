"""Starts the real programs on free loopback ports, and ends what it started."""

import contextlib
import http.client
import json
import os
import re
import secrets
import socket
import subprocess
import time

from harness.bus import BusClient
from harness.cli import BIN
from harness.messages import TIMEOUT_S, client, open_channel

BUS_PORTS = (5555, 5556)
GRPC_PORTS = {"sequence": 50051, "loadflow": 50052, "compensation": 50053}
METRICS_PORTS = {
    "bus": 9460,
    "sequence": 9461,
    "loadflow": 9462,
    "compensation": 9463,
    "edge-agent": 9464,
}
PORTS = (*BUS_PORTS, *GRPC_PORTS.values(), *METRICS_PORTS.values())
SERVICES = {
    "sequence": "SequenceService",
    "loadflow": "LoadFlowService",
    "compensation": "CompensationService",
}


def wait_for(condition):
    """Polls until the condition gives something true, and returns that."""
    deadline = time.monotonic() + TIMEOUT_S
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.01)
    return value


def listen(port):
    return socket.create_server(("127.0.0.1", port))


def reserve_offset():
    """An offset with every port free, and a socket whose port keeps other tests off it.

    The range puts all ports outside those that Linux gives to outgoing connections.
    """
    for _ in range(100):
        offset = 11000 + 20 * secrets.randbelow(190)
        with contextlib.suppress(OSError), contextlib.ExitStack() as held:
            marker = held.enter_context(listen(5554 + offset))
            for port in (*PORTS, 5557, 5558, 9465, 9466):
                listen(port + offset).close()
            held.pop_all()
            return offset, marker
    raise OSError("found no free ports")


class Program:
    def __init__(self, arguments, stem, environment):
        self._output = stem.with_suffix(".out")
        self._errors = stem.with_suffix(".err")
        with self._output.open("w") as output, self._errors.open("w") as errors:
            self.process = subprocess.Popen(
                arguments, stdout=output, stderr=errors, env=os.environ | environment
            )

    @property
    def output(self):
        return self._output.read_text()

    @property
    def errors(self):
        return self._errors.read_text()

    def log(self):
        return [json.loads(line) for line in self.errors.splitlines()]

    def children(self):
        """The process ids that `up` and `demo` print once everything is ready."""
        wait_for(lambda: "edge-agent " in self.errors or self.process.poll() is not None)
        found = re.findall(r"^(\S+) +pid (\d+)", self.errors, re.MULTILINE)
        assert found, self.errors
        return {name: int(pid) for name, pid in found}

    def wait(self):
        return self.process.wait(TIMEOUT_S)

    def stop(self):
        self.process.terminate()
        return self.wait()


class Lab:
    def __init__(self, folder):
        self.folder = folder
        self.offset, marker = reserve_offset()
        self._programs = []
        self._replicas = {}
        self._cleanup = contextlib.ExitStack()
        self._cleanup.enter_context(marker)

    def launch(self, executable, *arguments, **environment):
        program = Program(
            [BIN / executable, *map(str, arguments), f"--port-offset={self.offset}"],
            self.folder / f"{len(self._programs)}-{executable}",
            environment,
        )
        self._programs.append(program)
        return program

    def start(self, name, *arguments, until="/readyz", **environment):
        """Starts one process, and waits until it is on the bus, or until "/healthz" answers."""
        service = self._place(name)[0]
        if name in self._replicas:
            arguments += (f"--metrics-address=127.0.0.1:{self.metrics_port(name)}",)
            if service in GRPC_PORTS:
                arguments += (f"--grpc-address=127.0.0.1:{self.grpc_port(name)}",)
        program = self.launch(f"evenphase-{service}", *arguments, **environment)
        wait_for(lambda: self.get(name, until)[0] == 200 or program.process.poll() is not None)
        assert not program.process.poll(), program.errors
        return program

    def replica(self, service):
        """Reserves the ports of a further replica, and returns its name, such as "sequence-2".

        The name then serves wherever the service's own does, also to start it again.
        """
        offset, marker = reserve_offset()
        self._cleanup.enter_context(marker)
        name = f"{service}-{len(self._replicas) + 2}"
        self._replicas[name] = (service, offset)
        return name

    def grpc_port(self, name):
        service, offset = self._place(name)
        return GRPC_PORTS[service] + offset

    def metrics_port(self, name):
        service, offset = self._place(name)
        return METRICS_PORTS[service] + offset

    def _place(self, name):
        return self._replicas.get(name, (name, self.offset))

    def channel(self, name, credentials=None, options=()):
        return self._cleanup.enter_context(open_channel(self.grpc_port(name), credentials, options))

    def client(self, name):
        return client(self.channel(name), SERVICES[self._place(name)[0]])

    def history(self, name="sequence"):
        return client(self.channel(name), "HistoryService")

    def bus(self, *topics):
        bus = BusClient(*(port + self.offset for port in BUS_PORTS), topics)
        self._cleanup.callback(bus.close)
        return bus

    def get(self, name, path):
        """The status and the text, or two Nones when nothing answers."""
        port = self.metrics_port(name)
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=10)) as link:
            try:
                link.request("GET", path)
                response = link.getresponse()
                return response.status, response.read().decode()
            except OSError:
                return None, None

    def metrics(self, name):
        lines = self.get(name, "/metrics")[1].splitlines()
        pairs = (line.rsplit(" ", 1) for line in lines if not line.startswith("#"))
        return {series: float(value) for series, value in pairs}

    def close(self):
        """A program that still runs must stop cleanly, which also surfaces sanitizer reports."""
        with self._cleanup:
            running = [program for program in self._programs if program.process.poll() is None]
            for program in running:
                self._cleanup.callback(program.process.kill)
            failed = [program.errors for program in reversed(running) if program.stop() != 0]
        assert not failed
