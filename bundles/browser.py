"""A stand-in for the user's browser, to see what SELR opens."""

import sys
import time
from collections.abc import Callable
from pathlib import Path

PATIENCE_SECONDS = 120


def until(condition: Callable[[], object], failure: str) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        if time.monotonic() > deadline:
            raise SystemExit(failure)
        time.sleep(0.2)


def recording_browser(links: Path) -> dict[str, str]:
    """Variables that make the user's browser a script, which adds each link that it is given to a file."""
    links.touch()
    if sys.platform == "win32":
        (script := links.with_name("browser.bat")).write_text(f'@>>"%~dp0{links.name}" echo %~1\n')
    else:
        (script := links.with_name("xdg-open")).write_text(f'#!/bin/sh\necho "$1" >>"{links}"\n')
        script.chmod(0o755)
    return {"BROWSER": str(script), "STREAMLIT_SERVER_HEADLESS": "false"}
