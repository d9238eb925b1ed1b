"""The job on real Ray: a cluster of two nodes on loopback, and a private Ray."""

import json
import random
import re
import shutil
import subprocess
from signal import SIGKILL

import pytest

from support.commands import (
    COMMAND,
    PATIENCE,
    ROOT,
    Background,
    as_lines,
    free_port,
    parse_lines,
    shortlist,
)
from support.history import Rules, judge, some_churn
from support.nodes import ray_nodes
from support.processes import COORDINATOR, GUESS, actors, family, needs_proc, send_signal

pytestmark = [pytest.mark.ray, needs_proc]

OWN_OBJECTIVE = """
import os

def tokens(items):
    return len({token for item in items for token in item["covers"]})

def tokens_on_one_thread(items):
    assert os.environ["OPENBLAS_NUM_THREADS"] == os.environ["OMP_NUM_THREADS"] == "1"
    return tokens(items)

def fussy(items):
    if any(item["id"] == "7" for item in items):
        raise KeyError("seven")
    return len(items)
"""


@pytest.fixture(scope="module")
def nodes():
    """The test that loses a node comes last."""
    with ray_nodes(2) as started:
        yield started


def items_of_every_role(count, ids):
    rng = random.Random(0)
    for _ in range(count):
        name = str(rng.randrange(ids))
        item = {
            "id": name,
            "covers": rng.sample(range(300), rng.randint(1, 12)),
            "neighbors": [str(other) for other in rng.sample(range(ids), rng.randint(1, 12))],
            "vector": [round(rng.gauss(0, 1), 3) for _ in range(6)],
            "shop": rng.randrange(5),
        }
        yield {"op": "delete", "id": name} if rng.random() < 0.2 else item


def run_on(nodes, folder, count, *flags, status=0):
    where = ["--ray-address", nodes.address] if count else []
    arguments = ["run", "--input", "events.jsonl", "-k", 3, "--batch-size", 200, *flags]
    return shortlist(
        *arguments, "--actors", count, *where, env=nodes.env, cwd=folder, status=status
    )


@pytest.mark.parametrize(
    ("count", "flags"),
    [
        ("auto", "--objective coverage"),
        ("per-guess", "--objective coverage --epsilon 1 --no-polish"),
        ("per-guess", "--objective max-cut --epsilon 1 -k 2"),
        (3, "--objective facility-location --param sample=64 --counts"),
        (2, "--objective coverage --key-by shop --window 100 --stability 0.1"),
    ],
)
@pytest.mark.slow
def test_any_number_of_actors_gives_the_same_summaries(nodes, tmp_path, count, flags):
    (tmp_path / "events.jsonl").write_text(as_lines(items_of_every_role(3000, ids=1500)))
    alone = run_on(nodes, tmp_path, 0, *flags.split())
    spread = run_on(nodes, tmp_path, count, *flags.split(), "--stats", "stats.json")

    def by_key(run):
        return sorted(parse_lines(run.stdout), key=lambda summary: summary["key"] or "")

    assert len(by_key(alone)) > 3
    assert by_key(spread) == by_key(alone)
    assert json.loads((tmp_path / "stats.json").read_text())["oracle_calls"] > 0


@pytest.mark.parametrize("keys", [(), ("--key-by", "shop")])
def test_novel_items_examples_and_assignments_are_the_same_on_ray(nodes, tmp_path, keys):
    (tmp_path / "events.jsonl").write_text(as_lines(items_of_every_role(1000, ids=700)))
    flags = ["--objective", "coverage", "--novel", 1, "--examples", 2, "--emit", "final", *keys]
    alone = run_on(nodes, tmp_path, 0, *flags, "--assignments", "alone.csv")
    spread = run_on(nodes, tmp_path, 2, *flags, "--assignments", "spread.csv")
    assert spread.stdout == alone.stdout
    table = (tmp_path / "spread.csv").read_text()
    assert table == (tmp_path / "alone.csv").read_text()
    assert table.count("\n") == 1 + sum(each["live"] for each in parse_lines(spread.stdout))


def test_the_users_own_objective_runs_in_the_actors(nodes, tmp_path):
    (tmp_path / "own.py").write_text(OWN_OBJECTIVE)
    (tmp_path / "events.jsonl").write_text(as_lines(items_of_every_role(600, ids=60)))
    alone = run_on(nodes, tmp_path, 0, "--objective", "own:tokens", "--no-polish")
    spread = run_on(nodes, tmp_path, 2, "--objective", "own:tokens_on_one_thread", "--no-polish")
    assert parse_lines(spread.stdout) == parse_lines(alone.stdout) != []

    failure = run_on(nodes, tmp_path, 1, "--objective", "own:fussy", "--no-polish", status=1).stderr
    assert "KeyError" in failure.splitlines()[-1]
    assert "Lost" not in failure


def test_guesses_run_on_each_node_and_survive_the_loss_of_one(nodes):
    history, rules = some_churn(600), Rules(polish=False)
    flags = ["--ray-address", nodes.address, "--actors", 2, "--emit", "every", "--batch-size", 20]
    with Background("run", "--input", "-", *rules.flags, *flags, env=nodes.env) as run:
        run.send(*history[:300])
        run.wait_for(lambda: '"events":300' in run.stdout, "the first half")
        assert [len(actors(raylet, GUESS)) for raylet in nodes.raylets] == [1, 1]

        # The coordinator runs beside the driver, on the head.
        assert not any(actors(raylet, COORDINATOR) for raylet in nodes.raylets)
        lost, survivor = nodes.raylets
        send_signal(family(lost), SIGKILL)
        run.send(*history[300:])
        run.wait_for(lambda: '"events":600' in run.stdout, "the second half")
        assert len(actors(survivor, GUESS)) == 2
        assert run.stop() == 0
        judge(parse_lines(run.stdout), {0: history}, rules)


@pytest.mark.parametrize(
    ("address", "status", "said"),
    [("127.0.0.1:{}", 1, "Cannot reach the Ray cluster"), ("127.0.0.1", 2, "neither HOST:PORT")],
)
def test_a_wrong_address_is_named_at_once(address, status, said):
    flags = ["--objective", "coverage", "--ray-address", address.format(free_port())]
    assert said in shortlist("run", "--input", "-", *flags, status=status).stderr


def test_a_local_run_connects_to_and_listens_on_loopback_only(tmp_path):
    # In a network of its own, so that a failure of this test reaches nobody either.
    sealed = [
        "unshare",
        "--map-root-user",
        "--net",
        "sh",
        "-c",
        'ip link set lo up && exec "$@"',
        "-",
    ]
    if not all(map(shutil.which, ("strace", "unshare"))) or subprocess.call([*sealed, "true"]):
        pytest.skip("needs strace, and permission to make a network namespace")
    trace = tmp_path / "trace"
    traced = ["strace", "-f", "--seccomp-bpf", "-e", "trace=bind,connect,sendto", "-o", trace]
    job = [*COMMAND, "run", "--input", "-", "--objective", "coverage", "--actors", "1"]
    events = as_lines(some_churn(50))
    done = subprocess.run(
        [*sealed, *traced, *job], input=events, text=True, stdout=subprocess.PIPE, timeout=PATIENCE
    )

    assert parse_lines(done.stdout)[-1]["events"] == 50
    addresses = set(re.findall(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"(.*?)"', trace.read_text()))
    assert addresses
    assert addresses <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}


def test_one_module_starts_ray():
    starts = re.compile(r"ray\.init\(|ray\.cluster_utils import")
    folders = ("actors", "app", "benchmarks", "connectors", "examples", "pipeline", "tests")
    files = [file for folder in folders for file in (ROOT / folder).rglob("*.py")]
    assert [file.name for file in files if starts.search(file.read_text())] == ["cluster.py"]
