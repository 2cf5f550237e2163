"""Reads rigid bodies and unlabelled markers from Qualisys Track Manager, through its maker's qtm-rt."""

import asyncio
import logging
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any
from xml.etree import ElementTree

import qtm_rt

# As in motioncapture, `port` is QTM's base port. The next one speaks little-endian.
BASE_PORT = 22222
# QTM has answered to this version of its protocol since 2019.
VERSION = "1.19"


def metres(point: Any) -> list[float]:
    return [point.x / 1000, point.y / 1000, point.z / 1000]


def is_finite(numbers: Iterable[float]) -> bool:
    return all(map(math.isfinite, numbers))


def quaternion(matrix: Sequence[float]) -> list[float]:
    """x, y, z, w, of a rotation matrix that is given column by column."""
    xx, yx, zx, xy, yy, zy, xz, yz, zz = matrix
    # Each row is the quaternion times four times one of its parts. The largest part gives the best row.
    rows = [
        [1 + xx - yy - zz, xy + yx, xz + zx, zy - yz],
        [xy + yx, 1 - xx + yy - zz, yz + zy, xz - zx],
        [xz + zx, yz + zy, 1 - xx - yy + zz, yx - xy],
        [zy - yz, xz - zx, yx - xy, 1 + xx + yy + zz],
    ]
    row = rows[max(range(4), key=lambda part: rows[part][part])]
    return [part / math.hypot(*row) for part in row]


def frame_of(packet: Any, names: list[str]) -> dict[str, object]:
    _, poses = packet.get_6d() or (None, [])
    _, markers = packet.get_3d_markers_no_label() or (None, [])
    bodies = [
        {"name": name, "position": metres(position), "orientation": quaternion(turn.matrix)}
        for name, (position, turn) in zip(names, poses, strict=True)
        if is_finite([*position, *turn.matrix])
    ]
    return {"time": packet.timestamp, "bodies": bodies, "markers": list(filter(is_finite, map(metres, markers)))}


async def stream(host: str, port: int, say: Callable[..., None]) -> None:
    ended = asyncio.Event()
    connection = await qtm_rt.connect(host, port, VERSION, on_disconnect=lambda _: ended.set())
    if connection is None:
        raise ValueError(f"QTM does not answer on port {port}")
    try:
        settings = ElementTree.fromstring(await connection.get_parameters(["6d"]))
        names = [(name.text or "").strip() for name in settings.iterfind("*/Body/Name")]
    except qtm_rt.QRTCommandException:
        names = []

    def pass_on(packet: Any) -> None:
        try:
            say(frame=frame_of(packet, names))
        except ValueError:
            # A body has been added or removed, so the names must be read again.
            ended.set()

    await connection.stream_frames(components=["6d", "3dnolabels"] if names else ["3dnolabels"], on_packet=pass_on)
    await ended.wait()


def read(_system: str, options: dict[str, str], say: Callable[..., None]) -> None:
    logging.getLogger("qtm_rt").setLevel(logging.WARNING)
    try:
        asyncio.run(stream(options["hostname"], int(options.get("port", BASE_PORT)) + 1, say))
    except (ValueError, ElementTree.ParseError, asyncio.TimeoutError, qtm_rt.QRTCommandException) as error:
        say(failure=f"{str(error) or 'QTM has stopped answering'}; check its host, and that it is in preview or capturing")
