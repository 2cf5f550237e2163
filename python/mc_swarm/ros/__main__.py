"""Flies a swarm as a ROS 2 node."""

import argparse
import signal
import sys
import time
import warnings
from contextlib import suppress
from typing import Any

from .. import _command
from .._errors import Error, Refused
from .._swarm import Swarm

_PERIOD_S = 0.02
# After a longer stall, virtual time does not race to catch up.
_BEHIND_MAX_S = 0.2


def _join_ros(given: argparse.Namespace, flags: dict[str, Any], ros_words: list[str]) -> dict[str, Any]:
    """Returns the flags, with other nodes in place of an external vehicle."""
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    # Ctrl-C must reach the swarm's block, which lands the drones.
    rclpy.init(args=ros_words, signal_handler_options=SignalHandlerOptions.NO)
    if flags.get("vehicle") != ["external"] or given.backend != "sim":
        return flags
    from ._vehicles import RosVehicles

    return {**flags, "vehicle": RosVehicles(rclpy.create_node("mc_swarm_vehicles"), given.frame)}


def _serve(swarm: Swarm, given: argparse.Namespace) -> None:
    import rclpy
    from rclpy.executors import SingleThreadedExecutor

    from ._node import SwarmNode

    executor: Any = SingleThreadedExecutor()
    node = SwarmNode(rclpy.create_node("mc_swarm"), swarm, given.frame)
    executor.add_node(node.ros)
    due, flown = time.monotonic(), swarm.time
    while True:
        due = max(due, time.monotonic() - _BEHIND_MAX_S) + _PERIOD_S
        executor.spin_once(timeout_sec=0)
        while (left := due - time.monotonic()) > 0:
            executor.spin_once(timeout_sec=left)
        if given.backend == "sim":
            # Other nodes run in real time, so this keeps step with that.
            flown += _PERIOD_S
            swarm.sleep(max(flown - swarm.time, 0))
        node.tick()


def main() -> int:
    words = sys.argv[1:]
    split = words.index("--ros-args") if "--ros-args" in words else len(words)
    parser = argparse.ArgumentParser(
        prog="python -m mc_swarm.ros",
        description=__doc__,
        epilog="Other flags are those of the mc-swarm command. --ros-args comes last.",
        allow_abbrev=False,
    )
    parser.add_argument("scenario", help="a built-in's name, or a file")
    parser.add_argument("--backend", choices=["sim", "run", "rehearse", "fly"], default="sim")
    parser.add_argument("--frame", default="world", help="the name of the room's frame [default: world]")
    given, others = parser.parse_known_args(words[:split])
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    try:
        try:
            from . import _node  # noqa: F401 (nothing takes off unless it loads)

            flags = _join_ros(given, _command.keywords(others), words[split:])
        except ImportError as error:
            raise Refused(f"{error} in {sys.executable}; source your ROS 2 installation first") from None
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with Swarm(given.scenario, given.backend, **flags) as swarm, suppress(KeyboardInterrupt):
            _serve(swarm, given)
    except Error as error:
        print(f"error: {error}", file=sys.stderr)
        return _command.REFUSED if isinstance(error, Refused) else 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
