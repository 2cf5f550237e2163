"""Clouds and maps that other people's libraries wrote."""

import json
import subprocess

import numpy as np
import pytest
import tomllib
from PIL import Image
from plyfile import PlyData, PlyElement
from pypcd4 import Encoding, PointCloud

ROOM = """version = 1
world = { min = [-2, -1, 0.5], max = [2, 1, 1.5] }
agents = [{ start = [-1.5, 0, 1], goal = [1.5, 0, 1] }, { start = [1.5, 0.5, 1], goal = [-1.5, -0.5, 1] }]
"""
LOW, HIGH = np.array([-0.2, -0.6, 0]), np.array([0.3, 0.4, 2])


def write_pcd(encoding):
    def write(path, points):
        PointCloud.from_xyzi_points(np.column_stack([points, np.ones(len(points))])).save(path, encoding=encoding)

    return "pcd", write


def write_ply(kind, **options):
    def write(path, points):
        fields = [("red", "u1"), *((axis, kind) for axis in "xyz")]
        vertices = np.array([(9, *point) for point in points], dtype=fields)
        PlyData([PlyElement.describe(vertices, "vertex")], **options).write(str(path))

    return "ply", write


WRITERS = {
    **{encoding.value: write_pcd(encoding) for encoding in (Encoding.ASCII, Encoding.BINARY, Encoding.BINARY_COMPRESSED)},
    "text": write_ply("f4", text=True),
    "little": write_ply("f8", byte_order="<"),
    "big": write_ply("f4", byte_order=">"),
}


@pytest.fixture
def room(tmp_path):
    (tmp_path / "room.toml").write_text(ROOM)
    return tmp_path / "room.toml"


def boxes_of(binary, room, world, *flags):
    copy = room.with_name("copy.toml")
    subprocess.run([binary, "init", copy, "--from", room, "--world", world, *flags], check=True)
    boxes = tomllib.loads(copy.read_text())["world"]["obstacles"]
    return [np.array(box["centre"]) + np.outer([-0.5, 0.5], box["size"]) for box in boxes]


@pytest.mark.parametrize("name", WRITERS)
def test_a_cloud_flies_as_its_box_does(binary, sim, room, name):
    extension, write = WRITERS[name]
    axes = [np.arange(low + 0.025, high, 0.05) for low, high in zip(LOW, HIGH, strict=True)]
    points = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)
    cloud = room.with_name(f"pillar.{extension}")
    write(cloud, np.vstack([points, [np.nan] * 3]))
    [box] = boxes_of(binary, room, cloud)
    assert box == pytest.approx(np.array([LOW, HIGH]))

    times = []
    for scenario in [(room, "--world", cloud), (room.with_name("copy.toml"), "--overwrite")]:
        summary = json.loads((sim(*scenario) / "summary.json").read_text())
        assert 0.15 <= summary["min_clearance_m"] < 0.3
        times.append(summary["flight_time_s"])
    assert times[0] == pytest.approx(times[1], rel=0.05)


@pytest.mark.parametrize(("extension", "mode"), [("pgm", "L"), ("png", "L"), ("png", "1"), ("png", "P"), ("png", "RGBA")])
def test_a_ros_map_gives_its_walls(binary, room, extension, mode):
    pixels = np.full((20, 40), 255, dtype=np.uint8)
    pixels[6:16, 18:23] = 0
    Image.fromarray(pixels).convert(mode).save(room.with_name(f"map.{extension}"))
    keys = f"image: map.{extension}\nresolution: 0.1\norigin: [-2, -1, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196"
    room.with_name("map.yaml").write_text(keys)
    [box] = boxes_of(binary, room, room.with_name("map.yaml"), "--height", "2")
    assert box == pytest.approx(np.array([LOW, HIGH]))
