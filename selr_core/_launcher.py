"""The `selr` command: starts the dashboard, and hands its flags on to `streamlit run`."""

import sys
import webbrowser
from pathlib import Path

from streamlit.web import cli

from selr_core._runtime.instance import INSTANCE

# As flags, these outrank a config file in the working folder; the user's own flags still come last.
_PRIVATE_BY_DEFAULT = ["--server.address=127.0.0.1", "--browser.gatherUsageStats=false"]


def main() -> None:
    package = Path(__file__).parent
    installed = package / "_app" / "app.py"
    app = installed if installed.exists() else package.parent / "app.py"
    flags = sys.argv[1:]
    # Flags ask for a server of their own.
    if not flags and (link := INSTANCE.find_or_become(app)):
        print("SELR is already running. Opening it in your browser.", flush=True)
        webbrowser.open(link)
        return
    cli.main(["run", str(app), *_PRIVATE_BY_DEFAULT, *flags], prog_name="streamlit")


if __name__ == "__main__":
    main()
