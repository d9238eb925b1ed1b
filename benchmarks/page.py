"""What being watched costs: a job's throughput with no server, and with open pages and a scraper.

The job is the real `shortlist run --actors 0`, whose server shares one interpreter with the engine.
A page is a client that asks what the page's script asks, as often. No browser runs, since its
drawing would be charged to the job on a small machine.
"""

import argparse
import http.client
import json
import random
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from shortlist.connectors.kafka.broker import free_port

MOST_COST = 0.10
LIVE_ITEMS = 50_000
JOB = "--objective coverage -k 50 --actors 0 --batch-size 1000 --emit every --log-level error"


def write_events(path, count):
    """Items of very uneven worth, each deleted once LIVE_ITEMS newer ones have come."""
    draw = random.Random(0)
    with path.open("w") as file:
        for number in range(count // 2):
            covers = draw.sample(range(100_000), min(500, int(3 * draw.paretovariate(1.5))))
            insert = {"id": number, "covers": covers, "meta": {"title": f"Item {number}"}}
            delete = {"op": "delete", "id": number - LIVE_ITEMS}
            file.write(f"{json.dumps(insert)}\n{json.dumps(delete)}\n")


@contextmanager
def polling(port, path, answered):
    """Asks for `path` once a second, and notes each answer in `answered`."""
    done = threading.Event()

    def poll():
        done.wait(random.random())
        while not done.is_set():
            # The job closes its port as it ends.
            with suppress(OSError), closing(http.client.HTTPConnection("127.0.0.1", port)) as page:
                page.request("GET", path)
                response = page.getresponse()
                answered.append(response.status == http.HTTPStatus.OK and bool(response.read()))
            done.wait(1)

    thread = threading.Thread(target=poll)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def measure(events, paths):
    """Events and answered requests a second, from the first summary to the last."""
    port, answered = free_port(), []
    command = [sys.executable, "-m", "shortlist", "run", "--input", events, *JOB.split()]
    command += ["--http", str(port)] if paths else []
    with subprocess.Popen(command, stdout=subprocess.PIPE) as job, ExitStack() as clients:
        first = last = job.stdout.readline()
        began = ended = time.perf_counter()
        for path in paths:
            clients.enter_context(polling(port, path, answered))
        for line in job.stdout:
            last, ended = line, time.perf_counter()
    if job.returncode or not all(answered):
        sys.exit("The job failed, or refused a request.")
    consumed = json.loads(last)["events"] - json.loads(first)["events"]
    return consumed / (ended - began), len(answered) / (ended - began)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=2_000_000)
    parser.add_argument("--pages", type=int, default=20)
    parser.add_argument("--rounds", type=int, default=5)
    arguments = parser.parse_args()
    paths = ["/static/view.json?find="] * arguments.pages + ["/metrics"]

    costs = []
    print("events/s alone  events/s watched  requests/s    cost")
    with tempfile.TemporaryDirectory() as folder:
        events = Path(folder, "events.jsonl")
        write_events(events, arguments.events)
        for _ in range(arguments.rounds):
            (alone, _), (watched, requests) = measure(events, []), measure(events, paths)
            costs.append(1 - watched / alone)
            print(f"{alone:14,.0f}  {watched:16,.0f}  {requests:10.1f}  {costs[-1]:6.1%}")
    cost = statistics.median(costs)
    print(f"{arguments.pages} pages and a scraper cost {cost:.1%} of throughput, at the median.")
    if cost >= MOST_COST:
        sys.exit(f"Expected under {MOST_COST:.0%}.")


if __name__ == "__main__":
    main()
