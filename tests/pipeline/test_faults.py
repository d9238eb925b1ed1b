"""Kill or freeze anything at any moment: the output must read as if nothing had happened.

SHORTLIST_TEST_FAULTS=100 deals that many faults, of every kind, to the cases in place of their few.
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
from support.commands import parse_lines, shortlist
from support.faults import PARTITIONS, Victim, feeding
from support.history import Rules, churn, judge, last_items
from support.processes import needs_proc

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
    "guesses-state": (GUESSING, True, [Victim.kill_guess_actors, Victim.freeze_driver]),
    "keys-state": (EXPIRING, True, [Victim.kill_in_checkpoint, Victim.kill_guess_actors]),
    "guesses-no-state": (GUESSING, False, [Victim.kill_broker, Victim.kill_driver]),
    "keys-no-state": (EXPIRING, False, [Victim.kill_coordinator]),
}


def faults_of(case):
    """The long form shuffles whole decks, so that every kind of fault comes up."""
    deck = [fault for fault, weight in WEIGHTS.items() for _ in range(weight)]
    rng, count = random.Random(f"{SEED} {case}"), math.ceil(COUNT / len(CASES))
    dealt = [fault for _ in range(count // len(deck) + 1) for fault in rng.sample(deck, len(deck))]
    return dealt[:count] or CASES[case][2]


@pytest.mark.timeout(600 + 120 * COUNT)
@pytest.mark.parametrize("case", CASES)
def test_the_output_is_as_if_nothing_had_happened(case, private_broker, tmp_path):
    rules, has_state, _ = CASES[case]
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
    print(f"{len(summaries)} summaries held after", Counter(fault.__name__ for fault in faults))
