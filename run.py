"""Run SELR with nothing but Python installed. The first run makes an environment in .venv.

python run.py [Streamlit's flags]      start the dashboard
python run.py test [pytest's flags]    run the tests
"""

import hashlib
import os
import platform
import re
import runpy
import subprocess
import sys
import time
from pathlib import Path
from typing import BinaryIO

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST_PYTHON = (3, 11)
# What pip says, and what to do about it. A lost connection also ends in "No matching distribution".
INSTALL_FAILURES = {
    r"Long Path|WinError 206|File name too long": (
        "A path is too long for this system. Move this folder to a short one, such as C:\\selr."
    ),
    r"No space left|not enough space": "The disk is full. Free about 1 GB.",
    r"Permission denied|Access is denied|WinError 32": (
        "A file in .venv cannot be written. Close any SELR that is running, or move this folder to one of "
        "your own."
    ),
    r"CERTIFICATE_VERIFY_FAILED|SSLError|ProxyError": (
        "A proxy or firewall is in the way. Try another network, or ask who runs this one how to use pip."
    ),
    r"Retrying \(|ConnectionError|timed out": "Check your internet connection.",
    r"No matching distribution|ResolutionImpossible|subprocess-exited-with-error|Failed (to )?build": (
        "A library has no ready-made version for Python {python} on {machine}. Install a 64-bit Python from "
        "python.org that is a year or more old (3.11 at least), delete the .venv folder, and use that Python."
    ),
}


def succeeds(*command: object) -> bool:
    return subprocess.call([str(part) for part in command], cwd=ROOT) == 0


def wait_for_turn(file: BinaryIO) -> None:
    """A second double-click during the first install must not install over it."""
    try_lock = runpy.run_path(str(ROOT / "selr_core/_runtime/lock.py"))["try_lock"]
    if not try_lock(file):
        print("Waiting for SELR's other window to finish installing ...", flush=True)
        while not try_lock(file):
            time.sleep(0.2)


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
    options = ["--quiet", "--disable-pip-version-check", "--prefer-binary"]
    command = [str(PYTHON), "-m", "pip", "install", *options, "-r", requirements]
    pip = subprocess.run(command, cwd=ROOT, stderr=subprocess.PIPE, text=True, errors="replace")
    if pip.returncode:
        sys.exit(
            f"{pip.stderr}\nThe libraries could not be installed. {remedy(pip.stderr)} Then run this again."
        )
    stamp.write_text(fingerprint)


def remedy(log: str) -> str:
    bits = 64 if sys.maxsize > 2**32 else 32
    for sign, advice in INSTALL_FAILURES.items():
        if re.search(sign, log):
            machine = f"{bits}-bit {platform.system()} ({platform.machine()})"
            return advice.format(python=platform.python_version(), machine=machine)
    return "The lines above give pip's reason. Deleting the .venv folder may help."


def wait_for(command: "list[str]") -> int:
    """Ctrl-C reaches the child by itself, and it gets time to clean up. A second one ends it at once."""
    with subprocess.Popen(command) as child:
        try:
            return child.wait()
        except KeyboardInterrupt:
            try:
                return child.wait()
            finally:
                child.kill()


def main(arguments: "list[str]") -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit("SELR needs Python 3.11 or newer. Install it from python.org, and run this with it.")
    testing = arguments[:1] == ["test"]
    with open(__file__, "rb") as turn:
        wait_for_turn(turn)
        make_environment()
        install("requirements-dev.txt" if testing else "requirements.txt")
    module = ["pytest", *arguments[1:]] if testing else ["selr_core._launcher", *arguments]
    command = [str(PYTHON), "-m", *module]
    os.chdir(ROOT)
    if os.name != "nt":  # take this process's place, so that stopping it stops the dashboard
        os.execv(PYTHON, command)
    return wait_for(command)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
