"""Our decoder against packets captured from Motive. `.ci/run` runs this where they are present."""

import json
import os
import subprocess
from pathlib import Path

import pytest

CAPTURES = Path(os.environ["NATNET_CAPTURES"])
EXPECTED = json.loads((CAPTURES / "decoded.json").read_text())


def decoded(name, version="3.0"):
    command = [os.environ["NATNET_DUMP"], *version.split("."), CAPTURES / name]
    return [json.loads(line) for line in subprocess.check_output(command).splitlines()]


@pytest.mark.parametrize("name", sorted(str(path.relative_to(CAPTURES)) for path in CAPTURES.glob("*/*.bin")))
def test_a_packet_decodes_to_its_expected_values(name):
    expected = EXPECTED[name]
    [found] = decoded(name, expected["natnet"])
    if expected["message_id"] == 1:
        stream = [1511, "239.255.42.99"] if expected["natnet"] == "3.0" else None
        assert found == {"app": expected["app"], "version": expected["natnet_version"][:2], "stream": stream}
    elif expected["message_id"] == 5:
        assert found == {"models": [[2, "RaceQuad"]]}
    elif expected["message_id"] == 7:
        bodies = [[b["id"], b["position"], b["quat_xyzw"], b.get("tracking_valid", True)] for b in expected["rigid_bodies"]]
        ticks = expected.get("ticks_exposure_received_transmit")
        unlabelled = len(found.pop("markers"))
        assert unlabelled == (6 if name.endswith("/mocapframe_packet_v3.bin") else expected["unlabelled_markers"])
        assert found == {"frame": expected["frame"], "bodies": bodies, "ticks": ticks and [ticks[0], ticks[2]]}
    else:
        assert found == {"message_id": expected["message_id"]}


def test_the_stream_decodes_frame_by_frame():
    frames = decoded("natnet3-python_natnet/frames_v3.stream")
    assert [frame["frame"] for frame in frames] == list(range(162734, 163252))
    assert all(body[0] == 2 and body[3] for frame in frames for body in frame["bodies"])
    assert frames[-1]["bodies"][0][1] == pytest.approx([0.1744373, 1.4471315, -0.7343126], abs=1e-7)
