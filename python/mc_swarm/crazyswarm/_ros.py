"""Stands in for ROS 2 where it is not installed, for scripts that need only a logger, a clock or a message's type."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType, SimpleNamespace
from typing import Any, NoReturn

from .._errors import Refused
from ._lines import line_of_the_script
from ._session import Session

_PACKAGES = ("rclpy", "ament_index_python", "tf2_ros")
_OF_MESSAGES = ("_msgs", "_srvs", "_interfaces")


def _refuse(name: str) -> NoReturn:
    raise Refused(
        f"{line_of_the_script()}: {name} needs ROS 2, and this runs without it. Read a drone with get_pose and get_status, "
        "and pace a loop with timeHelper; or fly through topics with `python -m mc_swarm.ros`"
    )


class Logger:
    def __init__(self, name: str) -> None:
        self.name = name

    def info(self, message: object, **_: Any) -> None:
        print(f"[{self.name}] {message}", file=sys.stderr)

    def debug(self, message: object, **_: Any) -> None:
        """Prints nothing, as at ROS's default level."""

    warn = warning = error = fatal = info


@dataclass(order=True, init=False)
class Time:
    """It serves as a duration too."""

    nanoseconds: int

    def __init__(self, *, seconds: float = 0, nanoseconds: float = 0, clock_type: object = None) -> None:
        self.nanoseconds = round(seconds * 1e9 + nanoseconds)

    def __add__(self, other: "Time") -> "Time":
        return Time(nanoseconds=self.nanoseconds + other.nanoseconds)

    def __sub__(self, other: "Time") -> "Time":
        return Time(nanoseconds=self.nanoseconds - other.nanoseconds)

    def seconds_nanoseconds(self) -> tuple[int, int]:
        return divmod(self.nanoseconds, 10**9)

    def to_msg(self) -> SimpleNamespace:
        sec, nanosec = self.seconds_nanoseconds()
        return SimpleNamespace(sec=sec, nanosec=nanosec)


class Clock:
    """That of `timeHelper`."""

    def now(self) -> Time:
        return Time(seconds=Session.current().commander.time)


class Node:
    def __init__(self, node_name: str, **_: Any) -> None:
        self._node_name = node_name

    def get_name(self) -> str:
        return self._node_name

    def get_logger(self) -> Logger:
        return Logger(self._node_name)

    def get_clock(self) -> Clock:
        return Clock()

    def destroy_node(self) -> None:
        """It holds nothing."""

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith(("create_", "declare_param", "get_param", "set_param", "add_on_")):
            _refuse(name)
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")


class Message(SimpleNamespace):
    """It has whatever fields the script sets, at any depth."""

    def __getattr__(self, name: str) -> "Message":
        if name.startswith("_"):
            raise AttributeError(name)
        return self.__dict__.setdefault(name, Message())  # type: ignore[no-any-return]


class _Lacking(type):
    """Of all else. It can be imported, and says what to do when it is used."""

    def __call__(cls, *_: Any, **__: Any) -> NoReturn:
        _refuse(cls.__name__)

    def __getattr__(cls, name: str) -> "_Lacking":
        if name.startswith("_"):
            raise AttributeError(name)
        return _Lacking(f"{cls.__name__}.{name}", (), {})


def _do_nothing(*_: Any, **__: Any) -> None:
    pass


def _spin_once(node: Node, *, timeout_sec: float | None = None, **_: Any) -> None:
    """A loop that waits by spinning must let time pass."""
    commander = Session.current().commander
    commander.sleep_until(commander.time + min(timeout_sec or 0.01, 0.1))


_OFFERED: dict[str, Any] = {
    "rclpy.init": _do_nothing,
    "rclpy.shutdown": _do_nothing,
    "rclpy.try_shutdown": _do_nothing,
    "rclpy.ok": lambda: True,
    "rclpy.spin_once": _spin_once,
    "rclpy.create_node": Node,
    "rclpy.node.Node": Node,
    "rclpy.logging.get_logger": Logger,
    "rclpy.clock.Clock": Clock,
    "rclpy.time.Time": Time,
    "rclpy.duration.Duration": Time,
}


class _Module(ModuleType):
    def __getattr__(self, name: str) -> Any:
        path = f"{self.__name__}.{name}"
        if name.startswith("_"):
            raise AttributeError(name)
        if path in _OFFERED:
            value = _OFFERED[path]
        elif name in ("msg", "srv") or any(offered.startswith(f"{path}.") for offered in _OFFERED):
            __import__(path)
            value = sys.modules[path]
        elif self.__name__.endswith((".msg", ".srv")):
            value = type(name, (Message,), {"Request": Message, "Response": Message})
        else:
            value = _Lacking(path, (), {})
        setattr(self, name, value)
        return value


class StandIns(MetaPathFinder, Loader):
    """Append it to `sys.meta_path`, so that it is asked only for what is not installed."""

    def find_spec(self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        package = fullname.partition(".")[0]
        is_ours = isinstance(sys.modules[package], _Module) if path is not None else package in _PACKAGES or package.endswith(_OF_MESSAGES)
        return ModuleSpec(fullname, self, is_package=True) if is_ours else None

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _Module(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        """Its names are made as they are asked for."""
