"""A lock between processes, which ends with its holder however that ends. run.py uses it before any library
is installed."""

import os
import sys
from typing import IO

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl

_FAR = 2**20  # Windows lets no one else read a locked byte, so ours lies beyond the file's end


def try_lock(file: IO[bytes]) -> bool:
    """False if someone else holds the file. Closing it lets go."""
    try:
        if sys.platform == "win32":
            os.lseek(file.fileno(), _FAR, os.SEEK_SET)
            try:
                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            finally:
                os.lseek(file.fileno(), 0, os.SEEK_SET)
        else:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Any other failure is a disk without locks, which must not stop SELR from starting.
        return not isinstance(error, BlockingIOError | PermissionError)
    return True
