"""What RViz shows."""

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

_GREY = ColorRGBA(r=0.55, g=0.6, b=0.66, a=0.7)
_BLUE = ColorRGBA(r=0.0, g=0.45, b=0.7, a=1.0)
_ORANGE = ColorRGBA(r=0.9, g=0.62, b=0.0, a=1.0)
_LINE_M = 0.015


def point(xyz: Iterable[float]) -> Any:
    x, y, z = map(float, xyz)
    return Point(x=x, y=y, z=z)


def _marker(header: Any, name: str, number: int, kind: int, size: Iterable[float], colour: Any) -> Any:
    x, y, z = map(float, size)
    return Marker(header=header, ns=name, id=number, type=kind, scale=Vector3(x=x, y=y, z=z), color=colour)


def world(header: Any, scene: dict[str, Any]) -> Any:
    """The bounds as a frame, and each obstacle as a box."""
    low, high = np.array(scene["bounds"]["min"]), np.array(scene["bounds"]["max"])
    bounds = _marker(header, "bounds", 0, Marker.LINE_LIST, (_LINE_M, 0, 0), _GREY)
    for ends in itertools.combinations(itertools.product((False, True), repeat=3), 2):
        if np.not_equal(*ends).sum() == 1:
            bounds.points.extend(point(np.where(end, high, low)) for end in ends)
    markers = [bounds]
    for number, box in enumerate(scene["obstacles"]):
        # Unknown space reaches for kilometres.
        least, most = np.maximum(box["min"], low - 0.5), np.minimum(box["max"], high + 0.5)
        if (least < most).all():
            markers.append(_marker(header, "obstacles", number, Marker.CUBE, most - least, _GREY))
            markers[-1].pose.position = point((least + most) / 2)
    return MarkerArray(markers=markers)


def routes(header: Any, state: dict[str, Any]) -> Any:
    """Each drone, which is orange while it is limited, and a line through its next waypoint to its goal."""
    markers = []
    for drone, (position, way, radius) in enumerate(zip(state["positions"], state["scene"]["ways"], state["scene"]["radii"])):
        ball = _marker(header, "drones", drone, Marker.SPHERE, [2 * radius] * 3, _ORANGE if state["limited"][drone] else _BLUE)
        ball.pose.position = point(position)
        line = _marker(header, "routes", drone, Marker.LINE_STRIP, (_LINE_M, 0, 0), _BLUE)
        line.points = [point(corner) for corner in [position, *way]]
        markers += [ball, line]
    return MarkerArray(markers=markers)
