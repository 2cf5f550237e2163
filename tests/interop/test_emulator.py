"""Independent clients against our software devices, so that those do not merely share our mistakes."""

import json
import math
import subprocess
import threading
import time

import cflib.crtp
import pytest
from cflib.crazyflie import Crazyflie
from cflib.crazyflie.log import LogConfig
from cflib.crazyflie.mem import LighthouseMemHelper
from cflib.crazyflie.syncCrazyflie import SyncCrazyflie
from cflib.utils.encoding import decompress_quaternion
from natnet import NatNetClient


def wait_for(condition, meanwhile=lambda: None):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        meanwhile()
        time.sleep(0.01)


@pytest.fixture
def lab(binary, request):
    """The lab's addresses, and under "position" where its one drone truly is."""
    with subprocess.Popen([binary, "emulator"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        layout = {"drones": [{"body": "cf1", "position": [1, -2, 0], "dongle": 0}], **getattr(request, "param", {})}
        print(json.dumps(layout), file=process.stdin, flush=True)
        state = json.loads(process.stdout.readline()) | {"position": [1, -2, 0]}

        def follow():
            for line in process.stdout:
                state["position"] = [um / 1e6 for um in json.loads(line)["truth"]["positions"][0]]

        reader = threading.Thread(target=follow)
        reader.start()
        yield state
        process.kill()
        reader.join()


def test_natnet_reads_our_stream(lab):
    frames, models = [], []
    client = NatNetClient(command_port=int(lab["natnet"].split(":")[1]), use_multicast=False)
    client.on_data_frame_received_event.handlers.append(frames.append)
    client.on_data_description_received_event.handlers.append(models.append)
    with client:
        client.request_modeldef()
        wait_for(lambda: len(frames) > 10 and models, client.update_sync)
        assert (client.protocol_version.major, client.protocol_version.minor) == (4, 1)
    [model], [body] = models[0].rigid_bodies, frames[-1].rigid_bodies
    assert (model.name, model.id_num, body.tracking_valid) == ("cf1", body.id_num, True)
    assert body.pos == pytest.approx((1, -2, 0), abs=0.001)
    assert frames[-1].suffix.timestamp - frames[-2].suffix.timestamp == pytest.approx(0.01, abs=1e-4)


def test_cflib_connects_and_flies_our_crazyflie(lab):
    cflib.crtp.init_drivers()
    with SyncCrazyflie(f"udp://{lab['drones'][0]}", cf=Crazyflie()) as link:
        drone, logged = link.cf, {}
        link.wait_for_params()
        for name in ("stabilizer.estimator", "stabilizer.controller"):
            drone.param.set_value(name, 2)
        drone.param.set_value("ctrlMel.mass", 0.034)
        wait_for(lambda: drone.param.get_value("stabilizer.controller") == "2")
        log = LogConfig("height", period_in_ms=50)
        log.add_variable("stateEstimate.z")
        log.data_received_cb.add_callback(lambda _time, data, _block: logged.update(data))
        drone.log.add_config(log)
        log.start()

        def stream_pose():
            drone.extpos.send_extpose(*lab["position"], 0, 0, 0, 1)

        def climb():
            stream_pose()
            drone.commander.send_full_state_setpoint([1, -2, 0.5], [0] * 3, [0] * 3, [0, 0, 0, 1], 0, 0, 0)

        settled_at = time.monotonic() + 2
        wait_for(lambda: time.monotonic() > settled_at, stream_pose)
        drone.supervisor.send_arming_request(True)
        wait_for(lambda: abs(logged.get("stateEstimate.z", 0) - 0.5) < 0.02, climb)
        wait_for(lambda: lab["position"] == pytest.approx([1, -2, 0.5], abs=0.03), climb)


TURNED = {"body": "cf1", "position": [1, -2, 0], "dongle": 0, "yaw": -2.0}


@pytest.mark.parametrize("lab", [{"drones": [TURNED], "base_stations": [[0, [-3, 0, 2.5]], [2, [3, 1, 2.5]]]}], indirect=True)
def test_cflib_reads_the_log_block_and_the_base_stations_of_a_lighthouse_drone(lab):
    cflib.crtp.init_drivers()
    with SyncCrazyflie(f"udp://{lab['drones'][0]}", cf=Crazyflie()) as link:
        drone, entries, stations = link.cf, [], {}
        link.wait_for_params()
        assert drone.param.get_value("deck.bcLighthouse4") == "1"
        drone.param.set_value("stabilizer.estimator", 2)
        log = LogConfig("fix", period_in_ms=20)
        for name in ("x", "y", "z", "vx", "vy", "vz", "quat"):
            log.add_variable(f"stateEstimateZ.{name}")
        for name in ("kalman.varPZ", "lighthouse.status", "lighthouse.bsActive", "supervisor.info"):
            log.add_variable(name)
        log.data_received_cb.add_callback(lambda stamp, data, _block: entries.append((stamp, data)))
        drone.log.add_config(log)
        log.start()
        LighthouseMemHelper(drone).read_all_geos(stations.update)
        wait_for(lambda: len(entries) > 150 and stations)
    (before, _), (stamp, fix) = entries[-2:]
    assert stamp - before == 20
    assert [fix[f"stateEstimateZ.{axis}"] for axis in "xyz"] == pytest.approx([1000, -2000, 0], abs=30)
    assert (fix["lighthouse.status"], fix["lighthouse.bsActive"], fix["supervisor.info"] & 8) == (2, 0b101, 8)
    assert 0 < fix["kalman.varPZ"] < 0.001
    _, _, z, w = decompress_quaternion(fix["stateEstimateZ.quat"])
    assert 2 * math.atan(z / w) == pytest.approx(-2.0, abs=0.2)
    assert {number: list(place.origin) for number, place in stations.items() if place.valid} == {0: [-3, 0, 2.5], 2: [3, 1, 2.5]}
