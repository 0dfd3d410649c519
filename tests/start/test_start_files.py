"""The files that people double-click, with stand-ins for Python and for run.py."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

START = Path(__file__).parents[2] / "start"
IS_WINDOWS = sys.platform == "win32"
FILES = ["Windows.bat"] if IS_WINDOWS else ["Linux.sh", "macOS.command"]
each_file = pytest.mark.parametrize("name", FILES)


@pytest.fixture
def copy(tmp_path):
    folder = tmp_path / "Mes données (1)"
    shutil.copytree(START, folder / "start")
    (folder / "run.py").write_text("print('the dashboard')")
    return folder


def double_click(file, path, **variables):
    """The code that it ends with, and all that it said."""
    kept = {name: os.environ[name] for name in ("SYSTEMROOT", "COMSPEC", "PATHEXT") if name in os.environ}
    if not IS_WINDOWS:
        (file.parent / "dirname").symlink_to(shutil.which("dirname"))
    folders = os.pathsep.join(map(str, (path, file.parent)))
    command = f'"{file}"' if IS_WINDOWS else [file]
    options = {"capture_output": True, "text": True, "errors": "replace", "shell": IS_WINDOWS, "timeout": 60}
    ended = subprocess.run(command, env=kept | {"PATH": folders} | variables, input="\n", **options)
    return ended.returncode, ended.stdout


def program(path, script):
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)


@each_file
def test_it_starts_run_py_from_any_folder(copy, name):
    code, said = double_click(copy / "start" / name, Path(sys.executable).parent)
    assert code == 0 and said.endswith("the dashboard\n")


@each_file
def test_a_failure_stays_to_be_read(copy, name):
    (copy / "run.py").write_text("print('the reason'); raise SystemExit(3)")
    code, said = double_click(copy / "start" / name, Path(sys.executable).parent)
    assert code == 1 and "the reason\n\nSELR has stopped. The lines above say why.\n\nPress" in said


@each_file
def test_a_file_without_the_rest_says_to_unpack(copy, name):
    (copy / "run.py").unlink()
    code, said = double_click(copy / "start" / name, Path(sys.executable).parent)
    assert code == 1 and "The rest of SELR is not here" in said


@pytest.mark.skipif(sys.platform == "darwin", reason="there it also looks outside PATH")
@pytest.mark.parametrize("has_an_old_one", [False, True])
def test_without_a_new_python_it_says_what_to_get(copy, tmp_path, has_an_old_one):
    if has_an_old_one and IS_WINDOWS:
        (tmp_path / "python.bat").write_text("@exit /b 1")
    elif has_an_old_one:
        program(tmp_path / "python3", "exit 1")
    code, said = double_click(copy / "start" / FILES[0], tmp_path)
    assert code == 1 and "Python 3.11 or newer" in said and "python.org/downloads" in said and "Press" in said


@pytest.mark.skipif(IS_WINDOWS, reason="there it always has a window")
def test_without_a_window_it_opens_one(copy, tmp_path):
    program(tmp_path / "xterm", 'echo "a window"; shift; exec "$@"')
    program(tmp_path / "python3", f'exec "{sys.executable}" "$@"')
    code, said = double_click(copy / "start" / "Linux.sh", tmp_path, DISPLAY=":0")
    assert code == 0 and said.startswith("a window\nStarting SELR") and said.endswith("the dashboard\n")
