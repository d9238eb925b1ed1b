"""The local broker."""

import os
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from shortlist.connectors.kafka.local_broker.broker import Broker, missing_tools
from shortlist.core.errors import ShortlistError
from support.broker import read, send, wait_until


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.mark.kafka
@pytest.mark.slow
def test_the_broker_dies_with_its_parent_and_its_data_survives(tmp_path):
    program = (
        "import sys; from shortlist.connectors.kafka.local_broker.broker import Broker;"
        "broker = Broker(sys.argv[1]); broker.start(); print(broker.port, flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program, tmp_path], **pipes) as parent:
        port = int(parent.stdout.readline())
        send(f"kafka://127.0.0.1:{port}/kept", [(b"key", b"value")])
        parent.kill()
    wait_until(lambda: not is_listening(port))
    with Broker(tmp_path) as broker:
        assert [record.value for record in read(broker.url("kept"))] == [b"value"]


@pytest.mark.kafka
@pytest.mark.skipif(not os.path.exists("/proc/net/tcp"), reason="needs /proc")
def test_the_broker_has_sockets_on_loopback_only(broker):
    process = Path("/proc", str(broker.pid))
    its = {os.path.basename(os.path.realpath(link)) for link in (process / "fd").iterdir()}
    tables = [table for kind in ("tcp", "udp") for table in (process / "net").glob(f"{kind}*")]
    rows = [line.split() for table in tables for line in table.read_text().splitlines()[1:]]
    hosts = {row[1].partition(":")[0] for row in rows if f"socket:[{row[9]}]" in its}
    assert hosts == {"0100007F"}


@pytest.mark.kafka
def test_the_error_names_a_port_or_a_folder_in_use(broker, tmp_path):
    with pytest.raises(ShortlistError, match=f"{broker.port}.*--port"):
        Broker(tmp_path, broker.port).start()
    with pytest.raises(ShortlistError, match=r"another broker is using it.*--dir"):
        Broker(broker.folder).start()


def test_without_java_the_error_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "needs Java 17" in missing_tools()
    with pytest.raises(ShortlistError, match="apt install"):
        Broker(tmp_path).start()


def test_the_controller_does_not_take_the_clients_port(tmp_path, monkeypatch):
    ports = iter([4001, 4001, 4002])
    monkeypatch.setattr(
        "shortlist.connectors.kafka.local_broker.broker.free_port", lambda: next(ports)
    )
    listeners = Broker(tmp_path)._properties()["listeners"]
    assert listeners == "PLAINTEXT://127.0.0.1:4001,CONTROLLER://127.0.0.1:4002"
