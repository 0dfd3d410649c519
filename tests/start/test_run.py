"""run.py: what it says when an install fails, and how it lets the server stop."""

import subprocess
import sys
from types import SimpleNamespace

import pytest

import run

NO_VERSION = "ERROR: No matching distribution found for pyarrow>=18"


@pytest.mark.parametrize(
    ("log", "advice"),
    [
        (NO_VERSION, f"no ready-made version for Python {sys.version_info.major}.{sys.version_info.minor}"),
        ("error: subprocess-exited-with-error\nMicrosoft Visual C++ 14.0 is required", "no ready-made"),
        (f"WARNING: Retrying (Retry(total=4)) after connection broken\n{NO_VERSION}", "internet connection"),
        (f"WARNING: Retrying (Retry(total=4)) after SSLError\n{NO_VERSION}", "proxy or firewall"),
        ("OSError: [Errno 2]\nHINT: this system does not have Windows Long Path support enabled", "too long"),
        ("OSError: [Errno 28] No space left on device", "disk is full"),
        ("Something new", "lines above"),
    ],
)
def test_a_failed_install_names_its_cause(log, advice):
    assert advice in run.remedy(log)


@pytest.mark.parametrize(("presses", "ends_by_itself"), [(1, True), (2, False)])
def test_the_first_ctrl_c_lets_the_server_clean_up(presses, ends_by_itself, monkeypatch, tmp_path):
    left, wait = [KeyboardInterrupt] * presses, subprocess.Popen.wait

    def interrupted(child, timeout=None):
        if left:
            raise left.pop()
        return wait(child, timeout)

    monkeypatch.setattr(subprocess.Popen, "wait", interrupted)
    script = f"import sys, time; time.sleep({0.4 if ends_by_itself else 60}); open(sys.argv[1], 'w').close()"
    command = [sys.executable, "-c", script, str(tmp_path / "cleaned")]
    if ends_by_itself:
        assert run.wait_for(command) == 0
    else:
        with pytest.raises(KeyboardInterrupt):
            run.wait_for(command)
    assert (tmp_path / "cleaned").exists() == ends_by_itself


def test_a_second_start_waits_until_the_first_has_installed(tmp_path, monkeypatch, capsys):
    (path := tmp_path / "run.py").touch()
    with path.open("rb") as first, path.open("rb") as second:
        run.wait_for_turn(first)
        assert not capsys.readouterr().out
        monkeypatch.setattr(run, "time", SimpleNamespace(sleep=lambda _: first.close()))
        run.wait_for_turn(second)
        assert first.closed and "Waiting for SELR's other window" in capsys.readouterr().out
