"""Records a release of `surface.RELEASES` from a checkout of its commit.

git worktree add ../release 6a9f1aa
python -m tests.release.record 6a9f1aa ../release
"""

import json
import sys
from pathlib import Path


def write(name, entries):
    lines = ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    with (Path(__file__).parent / name).open("x") as file:  # a record is never written over
        file.write(f"{{\n{lines}\n}}\n")


if __name__ == "__main__":
    commit, checkout = sys.argv[1:]
    sys.path.insert(0, checkout)
    from tests.release import calls, surface

    assert Path(calls.selr.__file__).is_relative_to(Path(checkout).absolute())
    if commit in calls.RECORDS:
        record, names = calls.RECORDS[commit]
        write(record, {name: calls.numbers(name) for name in names})
    record, objects = surface.RELEASES[commit]
    write(
        record,
        {f"{name}()": value for name, value in surface.signatures().items()}
        | {name: surface.members(value) for name, value in objects().items()},
    )
