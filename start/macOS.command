#!/bin/sh
# Double-click this file to start SELR on macOS. Its name's ending opens Terminal; the steps are Linux's.
exec /bin/sh "$(dirname "$0")/Linux.sh" "$@"
