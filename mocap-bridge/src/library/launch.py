"""Runs one reader of poses for the bridge. It prints a line of JSON for all that the reader says."""

import ctypes
import json
import os
import signal
import sys
from typing import Any

PR_SET_PDEATHSIG = 1


def main() -> None:
    # A library can block for good, so the kernel must end us when the bridge is gone.
    ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
    source, cure, system, options, bridge = json.loads(sys.argv[1])
    if os.getppid() != bridge:
        return
    # Ctrl-C lands the drones, and they need their poses for that.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The libraries print too.
    lines = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)

    def say(**line: Any) -> None:
        print(json.dumps(line), file=lines)

    reader: dict[str, Any] = {}
    try:
        exec(source, reader)  # noqa: S102 (it is one of the files beside this one)
        reader["read"](system, options, say)
    except ImportError as error:
        say(failure=f"{error} in {sys.executable}; {cure}")


if __name__ == "__main__":
    # A file in the current folder must not pass for a library.
    sys.path = [folder for folder in sys.path if folder]
    main()
