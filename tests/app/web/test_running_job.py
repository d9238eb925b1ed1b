"""The server beside a real job."""

import json
import os
import socket

from support.commands import Background, as_lines, parse_lines, shortlist
from support.web import ACTIVE, HOSTILE, MARKUP, get, port_of, samples

RUN = ("run", "--objective", "coverage", "--on-error", "skip")


def test_a_job_serves_what_it_publishes_whatever_its_clients_do():
    with Background(*RUN, "--input", "-", "--key-by", "shop", "--http", 0) as job:
        port = port_of(job)
        with (
            socket.create_connection(("127.0.0.1", port)) as slow,
            socket.create_connection(("127.0.0.1", port)) as malformed,
        ):
            slow.sendall(b"GET /metr")
            malformed.sendall(b"\x00\xff\r\n\r\n")
            job.send(
                {"op": HOSTILE, "id": "bad"},
                {"id": "a", "shop": HOSTILE, "covers": [1, 2]},
                {"id": "b", "shop": "north", "covers": [1, 2, 3]},
            )
            job.wait_for(lambda: get(port, "/summary?key=north").status == 200, "the summary")

        assert json.loads(get(port, "/summary?key=north").text) in parse_lines(job.stdout)
        assert get(port, "/readyz").status == 200
        scrape = get(port, "/metrics").text
        found = samples(scrape)
        assert found[("shortlist_events_total",)] == 3
        assert found[("shortlist_bad_records_total",)] == 1
        assert found[("shortlist_value",)] == 5
        assert found["shortlist_key_value", "north"] == 3
        assert job.stop() == 0
        assert MARKUP[:10] in job.stderr
        assert not ACTIVE.search(scrape + job.stderr)


def test_a_job_whose_output_is_blocked_is_not_healthy(tmp_path):
    events, pipe = tmp_path / "events.jsonl", tmp_path / "pipe"
    events.write_text(as_lines({"id": n, "covers": [n], "meta": "x" * 999} for n in range(500)))
    os.mkfifo(pipe)
    flags = ("--batch-size", 1, "--emit", "every", "--stuck-after", "500ms", "--http", 0)
    with (
        Background(*RUN, "--input", events, "--output", pipe, *flags) as job,
        pipe.open("rb") as unread,
    ):
        port = port_of(job)
        unread.readline()
        job.wait_for(lambda: get(port, "/healthz").status == 503, "a failing probe")
        assert get(port, "/healthz").text.startswith("stuck")
        unread.read()
        assert job.wait() == 0


def test_a_port_in_use_stops_the_job_before_it_writes(tmp_path):
    output = tmp_path / "summaries.jsonl"
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = shortlist(*RUN, "--input", "-", "--output", output, "--http", port, status=1)
    assert f"port {port}: Address already in use" in result.stderr
    assert not output.exists()
