"""Kill or freeze anything at any moment: the output must read as if nothing had happened.

SHORTLIST_TEST_FAULTS=100 deals that many faults, of every kind, to all the cases: the long form.
SHORTLIST_TEST_SEED picks the events, the faults and their moments.
"""

import json
import math
import os
import random
import time
from collections import Counter

import pytest

from support.broker import create_topic, read, read_json
from support.commands import as_lines, parse_lines, shortlist, wait_for
from support.faults import PARTITIONS, Victim, feeding
from support.history import Rules, churn, judge, last_items, some_churn
from support.processes import is_alive, needs_proc

pytestmark = [pytest.mark.kafka, pytest.mark.ray, needs_proc]

COUNT = int(os.environ.get("SHORTLIST_TEST_FAULTS", 0))
SEED = int(os.environ.get("SHORTLIST_TEST_SEED", 0))

WEIGHTS = {
    Victim.kill_driver: 4,
    Victim.kill_coordinator: 4,
    Victim.kill_in_checkpoint: 3,
    Victim.kill_guess_actors: 4,
    Victim.kill_broker: 2,
    Victim.freeze_driver: 2,
    Victim.freeze_actor: 1,
    Victim.freeze_broker: 1,
}
EXPIRING = Rules(by_shop=True, ttl=120.5, window=25)
GUESSING = Rules(polish=False)
CASES = {
    "guesses-state": (GUESSING, True),
    "keys-state": (EXPIRING, True),
    "guesses-no-state": (GUESSING, False),
    "keys-no-state": (EXPIRING, False),
}
SHORT_FORM = {
    "keys-state": [Victim.kill_in_checkpoint, Victim.kill_guess_actors, Victim.freeze_driver],
    "guesses-no-state": [Victim.kill_guess_actors, Victim.kill_broker, Victim.kill_driver],
}


def faults_of(case):
    """The long form shuffles whole decks, so that every kind of fault comes up."""
    deck = [fault for fault, weight in WEIGHTS.items() for _ in range(weight)]
    rng, count = random.Random(f"{SEED} {case}"), math.ceil(COUNT / len(CASES))
    dealt = [fault for _ in range(count // len(deck) + 1) for fault in rng.sample(deck, len(deck))]
    return dealt[:count] or SHORT_FORM[case]


@pytest.mark.timeout(600 + 120 * COUNT)
@pytest.mark.parametrize("case", CASES if COUNT else SHORT_FORM)
def test_the_output_is_as_if_nothing_had_happened(case, private_broker, tmp_path):
    rules, has_state = CASES[case]
    rng, faults = random.Random(f"{SEED} {case} moments"), faults_of(case)
    broker = private_broker()
    events, output = create_topic(broker.url("events"), PARTITIONS), broker.url("best")
    state = tmp_path / "state" if has_state else None
    job = ["run", "--input", events, "--output", output, *rules.flags, "--batch-size", 500]
    job += [] if rules.by_shop else ["--emit", "every"]  # So that most moments are in a commit.
    job += ["--state", state, "--checkpoint-every", 0.2] if state else []

    with Victim([*job, "--actors", 2], broker, "best", state, rng) as victim:
        with feeding(broker, "events", churn(SEED)):
            victim.await_progress()
            for fault in faults:
                print(time.strftime("%X"), fault.__name__)
                time.sleep(rng.random())
                fault(victim)
                # Otherwise the next fault strikes in the midst of the recovery.
                if not COUNT or rng.random() < 0.7:
                    victim.await_progress()
            victim.await_progress()
        assert victim.job.stop() == 0
        assert "Traceback" not in victim.job.stderr
    shortlist(*job, "--actors", 0, "--stop-at-end")

    summaries = read_json(output)
    partitions = {partition: [] for partition in range(PARTITIONS)}
    for record in read(events):
        partitions[record.partition].append(json.loads(record.value))
    judge(summaries, partitions, rules)
    calm = shortlist("run", "--input", events, *rules.flags, "--actors", 0, "--stop-at-end")
    assert last_items(summaries) == last_items(parse_lines(calm.stdout))
    wait_for(lambda: not any(map(is_alive, victim.orphans)), "Ray to die with its drivers")
    print(f"{len(summaries)} summaries held after", Counter(fault.__name__ for fault in faults))


SLOW_OBJECTIVE = """
import os, time

def size(items):
    if len(items) == 2 and os.path.exists("slow"):
        os.remove("slow")
        time.sleep(30)
    return len(items)
"""


@pytest.mark.skipif(not COUNT, reason="part of the long form, which `make faults` runs")
def test_a_slow_guess_gets_no_actor_taken_for_a_frozen_one(tmp_path):
    (tmp_path / "own.py").write_text(SLOW_OBJECTIVE)
    (tmp_path / "slow").touch()
    flags = ["--objective", "own:size", "--no-polish", "--actors", 1]
    run = shortlist("run", "--input", "-", *flags, stdin=as_lines(some_churn(20)), cwd=tmp_path)
    assert not (tmp_path / "slow").exists()
    assert "No answer" not in run.stderr
