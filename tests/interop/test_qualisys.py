"""Qualisys's own qtm-rt as the bridge's source, against a server on loopback that streams the emulator."""

import contextlib
import json
import math
import socket
import struct
import threading

import pytest
from conftest import ROOT

ERROR, COMMAND, XML, DATA = range(4)
UNLABELLED, BODIES = 2, 5


def packet(kind, body):
    return struct.pack("<II", 8 + len(body), kind) + body


def component(kind, entries):
    return packet(kind, struct.pack("<Ihh", len(entries), 0, 0) + b"".join(entries))


class Server:
    """With `names`, the drone is the last of those rigid bodies, and the others are lost. Without, it is one marker."""

    def __init__(self, names):
        self.names, self.client = names, None
        self.listener = socket.create_server(("127.0.0.1", 0))
        port = self.listener.getsockname()[1] - 1
        self.flags = ["--mocap", "qualisys", "--mocap-host", "127.0.0.1", f"--mocap-option=port={port}"]
        threading.Thread(target=self.answer, daemon=True).start()

    def answer(self):
        while True:
            client, _ = self.listener.accept()
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            client.sendall(packet(COMMAND, b"QTM RT Interface connected\0"))
            while (command := client.recv(1024)[8:]) and not command.startswith(b"streamframes"):
                client.sendall(self.reply_to(command))
            self.client = client

    def reply_to(self, command):
        if command.startswith(b"version"):
            return packet(COMMAND, b"Version set\0")
        if not self.names:
            return packet(ERROR, b"Parameters not available\0")
        bodies = "".join(f"<Body><Name>{name}</Name></Body>" for name in self.names)
        return packet(XML, f"<QTM_Parameters><The_6D>{bodies}</The_6D></QTM_Parameters>\0".encode())

    def frame(self, report):
        at = [um / 1000 for um in report["truth"]["positions"][0]]
        if self.names:
            lost = [struct.pack("<12f", *[math.nan] * 12)] * (len(self.names) - 1)
            seen = component(BODIES, [*lost, struct.pack("<12f", *at, 1, 0, 0, 0, 1, 0, 0, 0, 1)])
        else:
            seen = component(UNLABELLED, [struct.pack("<3fi", *point, 7) for point in ([0, 0, 0], at)])
        return packet(DATA, struct.pack("<qII", report["truth"]["time"], 0, 1) + seen)

    def watch(self, lines):
        def stream():
            for line in lines:
                if self.client and line.endswith("\n"):
                    with contextlib.suppress(OSError):
                        self.client.sendall(self.frame(json.loads(line)))

        threading.Thread(target=stream, daemon=True).start()


def test_a_drone_flies_by_one_unlabelled_marker(fly):
    server = Server([])
    result = fly(*server.flags, has_marker=True, watch=server.watch)
    assert result.returncode == 0 and "1 of 1 arrived" in result.stdout, result.stderr


def test_a_rigid_body_is_found_by_its_name_beside_one_that_is_lost(fly):
    server = Server(["wand", "cf1"])
    printed = fly(*server.flags, confirms=False, watch=server.watch).stderr
    assert "cf1: preflight passed" in printed and "how old a pose is" not in printed, printed


def test_a_server_that_is_gone_is_named(fly):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        port = closed.getsockname()[1]
        result = fly("--mocap", "qualisys", "--mocap-host", "127.0.0.1", f"--mocap-option=port={port - 1}")
    assert result.returncode == 2 and f"QTM does not answer on port {port}" in result.stderr, result.stderr


def test_a_matrix_is_read_column_by_column():
    reader = {}
    exec((ROOT / "mocap-bridge/src/library/qualisys.py").read_text(), reader)  # noqa: S102
    half = math.sqrt(0.5)
    assert reader["quaternion"]([0, 1, 0, -1, 0, 0, 0, 0, 1]) == pytest.approx([0, 0, half, half])
    assert reader["quaternion"]([1, 0, 0, 0, -1, 0, 0, 0, -1]) == pytest.approx([1, 0, 0, 0])
