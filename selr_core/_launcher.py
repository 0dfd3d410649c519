"""The `selr` command: starts the dashboard, and hands its flags on to `streamlit run`."""

import sys
from pathlib import Path

from streamlit.web import cli

# As flags, these outrank a config file in the working folder; the user's own flags still come last.
_PRIVATE_BY_DEFAULT = ["--server.address=127.0.0.1", "--browser.gatherUsageStats=false"]


def main() -> None:
    package = Path(__file__).parent
    installed = package / "_app" / "app.py"
    app = installed if installed.exists() else package.parent / "app.py"
    cli.main(["run", str(app), *_PRIVATE_BY_DEFAULT, *sys.argv[1:]], prog_name="streamlit")


if __name__ == "__main__":
    main()
