"""Runs a script that imports `crazyflie_py`."""

import argparse
import runpy
import sys
import warnings
from importlib import import_module
from pathlib import Path

from .. import _command
from .._errors import Error, Refused
from ._ros import StandIns
from ._session import Session


def _stand_in_for_crazyflie_py() -> None:
    sys.modules["crazyflie_py"] = sys.modules["crazyflie_py.crazyswarm_py"] = import_module("mc_swarm.crazyswarm")
    for name in ("crazyflie", "uav_trajectory", "util"):
        sys.modules[f"crazyflie_py.{name}"] = import_module(f"mc_swarm.crazyswarm.{name}")


def _run(script: Path, arguments: list[str], session: Session) -> None:
    if not script.is_file():
        raise Refused(f"{script}: there is no such script; check the path")
    sys.argv = [str(script), *arguments]
    sys.path.insert(0, str(script.absolute().parent))
    names = runpy.run_path(str(script), run_name="__main__")
    # `ros2 run` calls it, so a script need not.
    if not session.has_begun and callable(names.get("main")):
        names["main"]()


def main() -> int:
    words = sys.argv[1:]
    split = words.index("--") if "--" in words else len(words)
    parser = argparse.ArgumentParser(
        prog="python -m mc_swarm.crazyswarm",
        description=__doc__,
        epilog="Other flags are those of `mc-swarm fly`. What follows -- goes to the script.",
        allow_abbrev=False,
    )
    parser.add_argument("script", type=Path)
    parser.add_argument("--fleet", required=True, help="your crazyflies.yaml")
    parser.add_argument("--scenario", help="the room's bounds and obstacles [default: an empty room round the fleet]")
    parser.add_argument("--backend", choices=["sim", "rehearse", "fly"], default="sim")
    parser.add_argument("--out", help="the folder for the record [default: a new one in runs/]")
    given, others = parser.parse_known_args(words[:split])
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    _stand_in_for_crazyflie_py()
    sys.meta_path.append(StandIns())
    try:
        with Session(given.fleet, given.scenario, given.backend, given.out, _command.keywords(others)) as session:
            _run(given.script, words[split + 1 :], session)
    except Error as error:
        print(f"error: {error}", file=sys.stderr)
        return _command.REFUSED if isinstance(error, Refused) else 1
    except KeyboardInterrupt:
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
