"""Writes numbers.json and surface.json from the first release, commit aeaa107.

git worktree add ../release aeaa107
python -m tests.release.record ../release
"""

import json
import sys
from pathlib import Path


def write(name, entries):
    lines = ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    (Path(__file__).parent / name).write_text(f"{{\n{lines}\n}}\n")


if __name__ == "__main__":
    sys.path.insert(0, sys.argv[1])
    from tests.release import calls, surface

    assert Path(calls.selr.__file__).is_relative_to(Path(sys.argv[1]).absolute())
    write("numbers.json", {name: calls.numbers(name) for name in calls.CALLS})
    write(
        "surface.json",
        {f"{name}()": value for name, value in surface.signatures().items()}
        | {name: surface.members(value) for name, value in surface.objects().items()},
    )
