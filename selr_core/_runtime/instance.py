"""How a second start finds the running dashboard: the first locks a file, and writes its link there."""

import hashlib
import os
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import IO

from selr_core._runtime.lock import try_lock
from selr_core._version import __version__

_POLL_SECONDS = 0.2


class Instance:
    def __init__(self) -> None:
        self._held: IO[bytes] | None = None

    def find_or_become(self, app: Path) -> str | None:
        """The link of the dashboard that is running, once it is ready. None if this process is to be it."""
        with suppress(OSError, RuntimeError):  # with no folder to write in, every start is a first one
            while True:
                file = _open_record(app)
                if try_lock(file):
                    file.truncate(0)
                    self._held = file
                    break
                with file:
                    link = file.read().decode()
                if link.endswith("\n"):
                    return link.strip()
                time.sleep(_POLL_SECONDS)
        return None

    def announce(self, link: str) -> None:
        if self._held:
            self._held.write(f"{link}\n".encode())

    def withdraw(self) -> None:
        if self._held:
            self._held.close()
            self._held = None


def _open_record(app: Path) -> IO[bytes]:
    """Each user has a file for each copy of SELR, and for each way that variables configure it."""
    if sys.platform in ("win32", "darwin"):
        folder = Path(tempfile.gettempdir())
    else:  # where the temporary folder is everyone's
        folder = Path(os.environ.get("XDG_RUNTIME_DIR") or Path.home() / ".cache")
    folder.mkdir(parents=True, exist_ok=True)
    variables = sorted(item for item in os.environ.items() if item[0].startswith("STREAMLIT_"))
    name = hashlib.sha256(ascii((app.resolve(), __version__, variables)).encode()).hexdigest()[:16]
    return open(os.open(folder / f"selr-{name}", os.O_RDWR | os.O_CREAT, 0o600), "r+b", buffering=0)


INSTANCE = Instance()
