"""PyPI's motioncapture as the bridge's source: its mock, and its OptiTrack client against our software server."""

import os
import socket
import subprocess
import sys
import textwrap
import time


def test_the_mock_passes_the_preflight_from_a_configuration_file(fly, tmp_path):
    parameters = "type: mock, frequency: 100, rigid_bodies: 'cf1(1,-2,0,1,0,0,0)'"
    (tmp_path / "mocap.yaml").write_text(f"/motion_capture_tracking:\n  ros__parameters: {{{parameters}}}")
    printed = fly("--mocap-config", "mocap.yaml", confirms=False).stderr
    assert "cf1: preflight passed" in printed and "how old a pose is" in printed


def test_a_system_that_the_library_lacks_is_named(fly):
    result = fly("--mocap", "sonar", "--mocap-host", "127.0.0.1")
    assert result.returncode == 2 and '"sonar" at 127.0.0.1: Unknown motion capture type' in result.stderr


def test_a_vrpn_server_that_is_gone_is_named_though_its_client_sends_empty_frames(fly):
    with socket.socket(type=socket.SOCK_DGRAM) as silent:
        silent.bind(("127.0.0.1", 0))
        result = fly("--mocap", "vrpn", "--mocap-host", f"127.0.0.1:{silent.getsockname()[1]}")
    assert result.returncode == 2 and 'no rigid bodies come from the mocap system "vrpn"' in result.stderr


def test_a_client_that_never_returns_is_ended_and_started_again(binary, tmp_path):
    """As the library's Vicon and Qualisys clients do once their server has gone."""
    stuck = """
        import os, time
        def connect(system, options):
            with open("started", "a") as log:
                print(os.getpid(), file=log)
            time.sleep(1000)
    """
    (tmp_path / "motioncapture.py").write_text(textwrap.dedent(stuck))
    started = tmp_path / "started"
    started.touch()
    command = [binary, "mocap-bridge", "--bridge", "127.0.0.1:0", "--mocap", "vicon", "--mocap-host", "127.0.0.1"]
    environment = {**os.environ, "MC_SWARM_PYTHON": sys.executable, "PYTHONPATH": str(tmp_path)}
    with subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=subprocess.DEVNULL) as bridge:
        deadline = time.monotonic() + 60
        while len(started.read_text().split()) < 2 and time.monotonic() < deadline:
            time.sleep(0.1)
        first, *later = started.read_text().split()
        is_alive = os.path.exists(f"/proc/{first}")
        bridge.kill()
    assert later and not is_alive


def test_its_optitrack_client_flies_a_drone(fly):
    options = ["--mocap-option=port_command=NATNET", "--mocap-option=interface_ip=127.0.0.1"]
    result = fly("--mocap", "optitrack", "--mocap-host", "127.0.0.1", *options)
    assert result.returncode == 0 and "1 of 1 arrived" in result.stdout, result.stderr
