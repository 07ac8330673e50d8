# shellcheck shell=bash
# Load this first in a file that edits /etc or installs software.

if [[ ${MEMBERROLES_SANDBOX-} != yes ]]; then
    echo "This file would change the host. Run it with tests/tap, which gives it a sandbox." >&2
    exit 1
fi
