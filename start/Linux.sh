#!/bin/sh
# Double-click this file to start SELR on Linux, or right-click it and choose "Run as a Program".
# macOS runs it too.
case $0 in */*) here=${0%/*} ;; *) here=. ;; esac

stop() {
  printf '\n'
  printf '%s\n' "$@" "" "Press Enter to close this window."
  read -r _
  exit 1
}

# A file manager may give no window, and then no message could be read.
if [ ! -t 0 ] && [ -n "${DISPLAY-}${WAYLAND_DISPLAY-}" ] && [ -z "${SELR_HAS_WINDOW-}" ] && [ $# = 0 ]; then
  export SELR_HAS_WINDOW=1
  for terminal in "x-terminal-emulator -e" "gnome-terminal --" "ptyxis --" "konsole -e" "xfce4-terminal -x" "xterm -e"; do
    # shellcheck disable=SC2086 # a program and its flag
    command -v "${terminal% *}" >/dev/null && exec $terminal /bin/sh "$0"
  done
fi

find_python() {
  # The folders at the end are where python.org and Homebrew install on macOS.
  for python in python3 python3.14 python3.13 python3.12 python3.11 python \
    /Library/Frameworks/Python.framework/Versions/3.*/bin/python3 /opt/homebrew/bin/python3; do
    # Apple's python3 is too old, and running it would offer to install the developer tools.
    [ -d /System/Library ] && [ "$(command -v "$python")" = /usr/bin/python3 ] && continue
    "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && return
  done
  stop "SELR needs Python 3.11 or newer, and did not find it on this computer." \
    "On a Mac, get it from https://www.python.org/downloads/ and install it with the usual choices." \
    "On Linux, install it with your system's software manager (on Debian and Ubuntu: python3-venv)." \
    "Then start this file again."
}

echo "Starting SELR. Your browser will open by itself."
if [ -d "$here/python" ]; then # a bundle, which the settings of another Python must not reach
  unset PYTHONHOME PYTHONPATH
  export PYTHONNOUSERSITE=1
  # The user has allowed this file. macOS would ask again for each of the hundreds of libraries beside it.
  [ -d /System/Library ] && /usr/bin/xattr -dr com.apple.quarantine "$here/python" 2>/dev/null
  "$here/python/bin/python3" -P -m selr_core._launcher "$@"
elif [ -f "$here/../run.py" ]; then
  find_python
  "$python" "$here/../run.py" "$@"
else
  stop "The rest of SELR is not here. Unpack the whole download, and start this file without moving it."
fi || stop "SELR has stopped. The lines above say why."
