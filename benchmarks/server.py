"""The dashboard on 127.0.0.1, for the tests and the benchmarks."""

import shutil
import socket
import sys
import tempfile
import time
import urllib.request
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

ROOT = Path(__file__).parents[1]
LAUNCHER = (sys.executable, "-m", "selr_core._launcher")
# An emulated graphics card would take the server's cores. No request can leave this computer.
CHROMIUM_FLAGS = ("--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
_PATIENCE_SECONDS = 180
_IDLE_CORES, _GLANCE_SECONDS = 0.05, 0.5


@dataclass(frozen=True)
class Server:
    address: str  # without a trailing slash
    process: psutil.Process
    log: Path

    @property
    def processor_seconds(self) -> float:
        return sum(sum(process.cpu_times()[:2]) for process in self._with_workers)

    @property
    def mebibytes(self) -> float:
        return sum(process.memory_info().rss for process in self._with_workers) / 2**20

    @property
    def _with_workers(self) -> list[psutil.Process]:
        return [self.process, *self.process.children()]


@contextmanager
def serve(*flags: str, command: Sequence[str] = LAUNCHER, **options: Any) -> Iterator[Server]:
    """A fresh server, so that every cache starts cold. `options` are Popen's."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    arguments = [*command, f"--server.port={port}", "--server.headless=true", *flags]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        log = Path(folder) / "log.txt"
        with log.open("w") as output:
            process = psutil.Popen(arguments, stdout=output, stderr=output, **{"cwd": ROOT} | options)
        try:
            server = Server(f"http://127.0.0.1:{port}", process, log)
            _wait_until_healthy(server)
            yield server
        finally:
            process.kill()  # its workers end with it
            process.wait()


def chromium_on_path() -> str | None:
    names = "chromium", "chromium-browser", "google-chrome", "chrome"
    return next(filter(None, map(shutil.which, names)), None)


def refuse_failures(server: Server) -> None:
    if "Traceback" in (logged := server.log.read_text()):
        raise RuntimeError(f"The server logged a failure:\n{logged}")


def _wait_until_healthy(server: Server) -> None:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while server.process.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
        try:
            direct.open(f"{server.address}/_stcore/health", timeout=2).close()
            return
        except OSError:
            time.sleep(0.2)
    raise RuntimeError(f"The dashboard did not start:\n{server.log.read_text()}")
