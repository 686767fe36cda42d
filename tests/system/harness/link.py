"""A TCP relay on loopback, as a network link that the test can cut."""

import contextlib
import select
import socket
import threading


class Link:
    """While it is cut, bytes vanish silently. Mending resets the connections that lost any."""

    def __init__(self, target_port):
        self._target = ("127.0.0.1", target_port)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self.is_cut = False
        self._is_open = True
        self._peers = {}
        self._holed = set()
        self._thread = threading.Thread(target=self._run)
        self._thread.start()

    def close(self):
        self._is_open = False
        self._thread.join()
        for end in (self._listener, *self._peers):
            end.close()

    def _run(self):
        while self._is_open:
            for end in select.select([self._listener, *self._peers], [], [], 0.05)[0]:
                if end is self._listener:
                    self._accept()
                elif end in self._peers:
                    self._relay(end)
            while self._holed and not self.is_cut:
                self._drop(self._holed.pop())

    def _accept(self):
        near, _ = self._listener.accept()
        try:
            far = socket.create_connection(self._target, timeout=1)
        except OSError:
            near.close()
            return
        near.settimeout(1)
        self._peers |= {near: far, far: near}

    def _relay(self, end):
        with contextlib.suppress(OSError):
            if data := end.recv(1 << 18):
                if self.is_cut or end in self._holed:
                    self._holed.add(end)
                else:
                    self._peers[end].sendall(data)
                return
        self._drop(end)

    def _drop(self, end):
        if (other := self._peers.pop(end, None)) is not None:
            del self._peers[other]
            end.close()
            other.close()
