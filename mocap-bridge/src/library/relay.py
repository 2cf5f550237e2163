"""Prints what PyPI's motioncapture sees, as a line of JSON for each frame. The bridge runs it."""

import ctypes
import json
import os
import signal
import sys
import time
from typing import Any

PR_SET_PDEATHSIG = 1


def pose(name: str, body: Any) -> dict[str, object]:
    turn = body.rotation
    return {"name": name, "position": [float(x) for x in body.position], "orientation": [turn.x, turn.y, turn.z, turn.w]}


def main() -> None:
    # The library can block for good, so the kernel must end us when the bridge is gone.
    ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
    system, options, bridge = json.loads(sys.argv[1])
    if os.getppid() != bridge:
        return
    # The vendors' code prints too.
    lines = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)
    try:
        import motioncapture

        capture = motioncapture.connect(system, options)
        while True:
            capture.waitForNextFrame()
            bodies = [pose(name, body) for name, body in capture.rigidBodies.items()]
            seen = [body for body in bodies if "NaN" not in json.dumps([body["position"], body["orientation"]])]
            print(json.dumps({"frame": {"time": time.monotonic_ns() // 1000, "bodies": seen}}), file=lines)
    except ImportError as error:
        print(json.dumps({"failure": f"{error} in {sys.executable}; run `pip install motioncapture` there"}), file=lines)
    except (RuntimeError, ValueError) as error:
        print(json.dumps({"failure": f"{error}; check the system's name, its host and its options"}), file=lines)


if __name__ == "__main__":
    # A file in the current folder must not pass for the library.
    sys.path = [folder for folder in sys.path if folder]
    main()
