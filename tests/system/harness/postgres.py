"""A PostgreSQL server of the tests' own, on a free loopback port and in a temporary folder."""

import contextlib
import os
import pwd
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
from pathlib import Path

from harness.lab import wait_for


def find_programs():
    """The folder of the newest server that Debian installed, or None."""
    servers = Path("/usr/lib/postgresql").glob("*/bin/postgres")
    return max((path.parent for path in servers), default=None)


class Postgres:
    def __init__(self):
        self.password = secrets.token_hex(8)
        self._programs = find_programs()
        self._folder = Path(tempfile.mkdtemp(prefix="evenphase-postgres-"))
        self._server = None
        self._databases = 0
        self._as_owner = {"cwd": self._folder}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root.
            owner = pwd.getpwnam("nobody")
            os.chown(self._folder, owner.pw_uid, owner.pw_gid)
            self._as_owner |= {"user": owner.pw_uid, "group": owner.pw_gid, "extra_groups": []}
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]

    def __enter__(self):
        try:
            (self._folder / "password").write_text(self.password)
            (self._folder / "password").chmod(0o644)
            flags = "-D data -U evenphase -A scram-sha-256 --pwfile password -N -E UTF8 --no-locale"
            self._run("initdb", *flags.split(), **self._as_owner)
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self._folder)

    def _run(self, program, *arguments, **options):
        command = [self._programs / program, *arguments]
        done = subprocess.run(command, capture_output=True, text=True, timeout=120, **options)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def start(self):
        """Starts the server, or starts it again on the same port, and waits until it answers."""
        if self._server:
            return
        log = self._folder / "log"
        flags = ["-D", "data", "-h", "127.0.0.1", "-p", str(self.port), "-k", "", "-F"]
        with log.open("w") as output:
            self._server = subprocess.Popen(
                [self._programs / "postgres", *flags],
                stdout=output,
                stderr=output,
                **self._as_owner,
            )
        wait_for(lambda: "ready to accept" in log.read_text() or self._server.poll() is not None)
        assert self._server.poll() is None, log.read_text()

    def stop(self):
        """Ends the server and its connections. The data stays."""
        if self._server:
            self._server.send_signal(signal.SIGINT)
            self._server.wait(60)
            self._server = None

    def signal_all(self, number):
        """Signals the server and each of its processes, which have sessions of their own."""
        pid = self._server.pid
        os.kill(pid, signal.SIGSTOP)  # So that it starts no more of them.
        for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split():
            with contextlib.suppress(ProcessLookupError):
                os.kill(int(child), number)
        os.kill(pid, number)

    def kill(self):
        self.signal_all(signal.SIGKILL)
        self._server.wait(60)
        self._server = None

    def url(self, database):
        return f"postgresql://evenphase:{self.password}@127.0.0.1:{self.port}/{database}"

    def new_database(self):
        """The URL of an empty database."""
        self.start()
        self._databases += 1
        name = f"store{self._databases}"
        self.sql(self.url("postgres"), f"CREATE DATABASE {name}")
        return self.url(name)

    def sql(self, url, statement):
        """What psql prints for a statement, without headings."""
        return self._run("psql", "-X", "-A", "-t", "-c", statement, url).strip()

    def copy(self, url):
        """Backs a database up as the manual says, and gives the URL of the restored one."""
        dump, restored = self._folder / "dump", self.new_database()
        self._run("pg_dump", "--format=custom", f"--file={dump}", url)
        self._run("pg_restore", f"--dbname={restored}", dump)
        return restored
