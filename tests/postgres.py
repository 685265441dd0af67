"""A PostgreSQL server of the tests' own, on loopback."""

import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path


def programs():
    """The folder of PostgreSQL's programs, or None. Debian keeps them off the path."""
    found = [*filter(None, [shutil.which("initdb")]), *sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))]
    return Path(found[-1]).resolve().parent if found else None


@contextmanager
def server():
    """Yields the port. The user `owner` needs no password, and every other does."""
    # PostgreSQL refuses to run as root.
    user = "postgres" if os.name == "posix" and os.getuid() == 0 else None
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        if user:
            shutil.chown(folder, user)

        def call(program, *arguments):
            quiet = {"stdout": subprocess.DEVNULL, "stdin": subprocess.DEVNULL}
            subprocess.run([programs() / program, "-D", "data", *arguments], cwd=folder, user=user, check=True, **quiet)

        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        call("initdb", "-U", "owner", "--auth", "trust", "--no-sync", "--encoding", "UTF8", "--locale", "C")
        data = Path(folder, "data")
        access = "host all owner 127.0.0.1/32 trust\nhost all all 127.0.0.1/32 scram-sha-256\n"
        (data / "pg_hba.conf").write_text(access, encoding="utf-8")
        with (data / "postgresql.conf").open("a", encoding="utf-8") as settings:
            settings.write(
                f"listen_addresses = '127.0.0.1'\nport = {port}\nunix_socket_directories = ''\nfsync = off\n"
            )
        call("pg_ctl", "-l", "log", "-w", "start")
        try:
            yield port
        finally:
            call("pg_ctl", "-m", "immediate", "stop")
