"""A recording, read by PyPI's mcap and decoded with Foxglove's published schemas."""

import json
from collections import defaultdict

import pytest
from foxglove_schemas_protobuf.PosesInFrame_pb2 import PosesInFrame
from foxglove_schemas_protobuf.SceneUpdate_pb2 import SceneUpdate
from google.protobuf.descriptor_pb2 import FileDescriptorSet
from mcap.reader import make_reader

PUBLISHED = {kind.DESCRIPTOR.full_name: kind for kind in (SceneUpdate, PosesInFrame)}


def decode(schema, data):
    if schema.encoding == "jsonschema":
        assert json.loads(schema.data)["type"] == "object"
        return json.loads(data)
    files = FileDescriptorSet.FromString(schema.data).file
    assert schema.name in [f"{file.package}.{kind.name}" for file in files for kind in file.message_type]
    message = PUBLISHED[schema.name].FromString(data)
    size = message.ByteSize()
    message.DiscardUnknownFields()
    assert message.ByteSize() == size
    return message


def test_a_recording_holds_the_flight(sim, named_agents):
    out = sim(named_agents, "--mode", "c")
    topics = defaultdict(list)
    with open(out / "recording.mcap", "rb") as file:
        for schema, channel, message in make_reader(file, validate_crcs=True).iter_messages():
            topics[channel.topic].append(decode(schema, message.data))

    assert {"/frames", "/plans", "/states", "/rounds", "/events", "/truth"} < set(topics)
    assert topics["/scenario"][0]["scenario"]["names"][0] == "</script><b>"
    assert topics["/summary"] == [json.loads((out / "summary.json").read_text())]
    [cube] = topics["/scene/world"][0].entities[0].cubes
    assert (cube.pose.position.y, cube.size.x) == (0.75, 0.5)
    assert len(topics["/scene/drones"][0].entities[0].spheres) == 2
    assert [topics["/poses"][k].poses[0].position.x for k in (0, -1)] == pytest.approx([-1.5, 1.5], abs=0.01)
