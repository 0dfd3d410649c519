"""Run SELR with nothing but Python installed. The first run makes an environment in .venv.

python run.py [Streamlit's flags]      start the dashboard
python run.py test [pytest's flags]    run the tests
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST_PYTHON = (3, 11)


def succeeds(*command: object) -> bool:
    return subprocess.call([str(part) for part in command], cwd=ROOT) == 0


def make_environment() -> None:
    if PYTHON.exists() and succeeds(PYTHON, "-c", "import pip"):
        return
    print("Making an environment in .venv ...", flush=True)
    if not succeeds(sys.executable, "-m", "venv", "--clear", ENVIRONMENT):
        sys.exit(
            "The environment could not be made. Check that you may write to this folder. On Debian or "
            "Ubuntu, install the python3-venv package first."
        )


def install(requirements: str) -> None:
    """Install, unless the lists are unchanged since the last time, so that later starts work offline."""
    lists = b"".join((ROOT / name).read_bytes() for name in ("requirements.txt", requirements))
    fingerprint, stamp = hashlib.sha256(lists).hexdigest(), ENVIRONMENT / f"installed-{requirements}"
    if stamp.exists() and stamp.read_text() == fingerprint:
        return
    print("Installing the libraries. This takes a minute or two, once ...", flush=True)
    if not succeeds(
        PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "-r", requirements
    ):
        sys.exit("The libraries could not be installed. Check your internet connection, and run this again.")
    stamp.write_text(fingerprint)


def main(arguments: "list[str]") -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit("SELR needs Python 3.11 or newer. Install it from python.org, and run this with it.")
    testing = arguments[:1] == ["test"]
    make_environment()
    install("requirements-dev.txt" if testing else "requirements.txt")
    module = ["pytest", *arguments[1:]] if testing else ["selr_core._launcher", *arguments]
    command = [str(PYTHON), "-m", *module]
    os.chdir(ROOT)
    if os.name != "nt":  # take this process's place, so that stopping it stops the dashboard
        os.execv(PYTHON, command)
    return subprocess.call(command)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
