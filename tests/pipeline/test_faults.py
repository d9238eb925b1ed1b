"""Kill or freeze anything at any moment: the output must read as if nothing had happened.

`make faults` runs the long form. It sets SHORTLIST_TEST_FAULTS, the number of faults over all the
cases, and SHORTLIST_TEST_SEED, which picks the events, the faults and their moments.
"""

import json
import math
import os
import random
import time
from collections import Counter
from contextlib import ExitStack

import pytest

from support.broker import create_topic, read, read_json, require_tools
from support.brokers import three_brokers
from support.commands import as_lines, parse_lines, shortlist, wait_for
from support.faults import PARTITIONS, ShardedJob, SupervisedJob, feeding
from support.history import Rules, churn, judge, last_items, some_churn
from support.nodes import ray_nodes
from support.processes import is_alive, needs_proc

COUNT = int(os.environ.get("SHORTLIST_TEST_FAULTS", 0))
SEED = int(os.environ.get("SHORTLIST_TEST_SEED", 0))

pytestmark = [pytest.mark.kafka, pytest.mark.ray, needs_proc]
pytestmark += [pytest.mark.faults if COUNT else pytest.mark.slow]

WEIGHTS = {
    SupervisedJob.kill_driver: 4,
    SupervisedJob.kill_coordinator: 4,
    SupervisedJob.kill_in_checkpoint: 3,
    SupervisedJob.kill_workers: 4,
    SupervisedJob.kill_broker: 2,
    SupervisedJob.freeze_driver: 2,
    SupervisedJob.freeze_actor: 1,
    SupervisedJob.freeze_broker: 1,
}
SHARDED_WEIGHTS = WEIGHTS | {
    ShardedJob.kill_node: 3,
    ShardedJob.freeze_node: 1,
    ShardedJob.freeze_shard: 1,
}
EXPIRING = Rules(by_shop=True, ttl=120.5, window=25)
WITHOUT_POLISH = Rules(polish=False)
CASES = {
    "shards-state": (WITHOUT_POLISH, True),
    "shards-keys-state": (EXPIRING, True),
    "shards-no-state": (Rules(window=200), False),
    "guesses-state": (WITHOUT_POLISH, True),
    "keys-state": (EXPIRING, True),
    "guesses-no-state": (WITHOUT_POLISH, False),
    "keys-no-state": (EXPIRING, False),
}
"""Each case's rules, and whether it has --state. Those with shards have three brokers."""
SHORT_FORM = {
    "keys-state": [
        SupervisedJob.kill_in_checkpoint,
        SupervisedJob.kill_workers,
        SupervisedJob.freeze_driver,
    ],
    "guesses-no-state": [
        SupervisedJob.kill_workers,
        SupervisedJob.kill_broker,
        SupervisedJob.kill_driver,
    ],
}


def faults_of(case):
    """Return a case's faults. The long form shuffles the whole weighted list, so all come up."""
    weights = SHARDED_WEIGHTS if "shards" in case else WEIGHTS
    weighted = [fault for fault, weight in weights.items() for _ in range(weight)]
    rng, count = random.Random(f"{SEED} {case}"), math.ceil(COUNT / len(CASES))
    drawn = [
        fault
        for _ in range(count // len(weighted) + 1)
        for fault in rng.sample(weighted, len(weighted))
    ]
    return drawn[:count] or SHORT_FORM[case]


@pytest.fixture
def services(case, private_broker, tmp_path):
    """The brokers of a case, and its Ray cluster unless the job starts its own."""
    if "shards" not in case:
        yield [private_broker()], None
        return
    require_tools()
    with ExitStack() as running:
        brokers = running.enter_context(three_brokers(tmp_path / "brokers"))
        yield list(brokers.values()), running.enter_context(ray_nodes(2))


@pytest.mark.timeout(600 + 120 * COUNT)
@pytest.mark.parametrize("case", CASES if COUNT else SHORT_FORM)
def test_the_output_is_as_if_nothing_had_happened(case, services, tmp_path):
    rules, has_state = CASES[case]
    rng, faults = random.Random(f"{SEED} {case} moments"), faults_of(case)
    brokers, nodes = services
    cluster = f"kafka://{','.join(broker.servers for broker in brokers)}"
    events, output = create_topic(f"{cluster}/events", PARTITIONS), f"{cluster}/best"
    state = tmp_path / "state" if has_state else None
    job = ["run", "--input", events, "--output", output, *rules.flags, "--batch-size", 500]
    job += [] if rules.by_shop else ["--emit", "every"]  # So that most moments are in a commit.
    job += ["--state", state, "--checkpoint-every", 0.2] if state else []

    if nodes:
        supervised = ShardedJob(nodes, [*job, "--shards", 3], brokers, "best", state, rng)
    else:
        supervised = SupervisedJob([*job, "--actors", 2], brokers, "best", state, rng)

    with supervised:
        with feeding(brokers, "events", churn(SEED)):
            supervised.await_progress()
            for fault in faults:
                print(time.strftime("%X"), fault.__name__)
                time.sleep(rng.random())
                fault(supervised)
                # Otherwise the next fault strikes in the midst of the recovery.
                if not COUNT or rng.random() < 0.7:
                    supervised.await_progress()
            supervised.await_progress()
        assert supervised.job.stop() == 0
        assert "Traceback" not in supervised.job.stderr
    shortlist(*job, "--actors", 0, "--stop-at-end")

    summaries = read_json(output)
    partitions = {partition: [] for partition in range(PARTITIONS)}
    for record in read(events):
        partitions[record.partition].append(json.loads(record.value))
    judge(summaries, partitions, rules)
    undisturbed = shortlist("run", "--input", events, *rules.flags, "--actors", 0, "--stop-at-end")
    assert last_items(summaries) == last_items(parse_lines(undisturbed.stdout))
    wait_for(lambda: not any(map(is_alive, supervised.orphans)), "Ray to die with its drivers")
    print(f"{len(summaries)} summaries held after", Counter(fault.__name__ for fault in faults))


SLOW_OBJECTIVE = """
import os, time

def size(items):
    if len(items) == 2 and os.path.exists("slow"):
        os.remove("slow")
        time.sleep(30)
    return len(items)
"""


@pytest.mark.faults
def test_a_slow_actor_is_not_taken_for_a_frozen_one(tmp_path):
    (tmp_path / "own.py").write_text(SLOW_OBJECTIVE)
    (tmp_path / "slow").touch()
    flags = ["--objective", "own:size", "--no-polish", "--actors", 1]
    run = shortlist("run", "--input", "-", *flags, stdin=as_lines(some_churn(20)), cwd=tmp_path)
    assert not (tmp_path / "slow").exists()
    assert "No answer" not in run.stderr
