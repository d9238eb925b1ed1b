"""How well, how soon and at what cost the reference sample stands for all the live items.

    python benchmarks/sample.py DATA [worth] [topic] [step] [texts] [window] [--seeds N]

docs/objectives.md lists the files that the folder DATA must hold. Worth is computed here, with
NumPy alone, from the definitions in that page. Times are CPU times.
"""

import argparse
import functools
import os
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from statistics import mean, median

import numpy as np
import pyarrow as pa

from objectives import MODEL, VECTOR_SETS, questions, standardised
from shortlist import Shortlist
from shortlist.bench.speed.command import python, temp_path
from shortlist.bench.speed.workloads import Workload, write_lines
from shortlist.core.arrays import Array
from shortlist.objectives.facility.text import STOP_WORDS, stem, words_of
from shortlist.objectives.wrappers.encoder import load_encoder

SIZES = (12, 50)
TOPICS, TOPIC_BASE, TOPIC_STEP = 10, 5000, 10
STEP_EVENTS = 100


@functools.cache
def embedded(data: Path) -> Array:
    return load_encoder(MODEL).encode([item["text"] for item in questions(data)])


def weighted_words(texts: list[str]) -> Array:
    bags = [{stem(word) for word in words_of(text)} for text in texts]
    holders = Counter(word for bag in bags for word in bag)
    numbers = {word: number for number, word in enumerate(holders)}
    matrix = np.zeros((len(texts), len(numbers)), np.float32)
    for row, bag in enumerate(bags):
        for word in bag:
            weight = 1 + np.log((1 + len(texts)) / (1 + holders[word]))
            matrix[row, numbers[word]] = weight * (0.2 if word in STOP_WORDS else 1)
    return matrix


def all_pairs(vectors: Array) -> Array:
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    units = (vectors / np.where(lengths > 0, lengths, 1)).astype(np.float32)
    pairs: Array = units @ units.T
    return np.maximum(pairs, 0, out=pairs)


def greedy(pairs: Array, k: int) -> list[int]:
    gains, best, chosen = pairs.sum(1, dtype=float), np.zeros(len(pairs), np.float32), []
    for _ in range(k):
        chosen.append(int(gains.argmax()))
        raised = np.flatnonzero(pairs[chosen[-1]] > best)
        for part in np.array_split(raised, 1 + len(raised) // 64):
            old, new = best[part, None], pairs[chosen[-1], part, None]
            gains -= (np.clip(pairs[part], old, new) - old).sum(0)
        best = np.maximum(best, pairs[chosen[-1]])
    return chosen


def as_events(items: Array | list[str], first_id: int = 0) -> pa.Table:
    ids = first_id + np.arange(len(items))
    if isinstance(items, list):
        return pa.table({"id": ids, "text": items})
    vectors = pa.FixedSizeListArray.from_arrays(items.ravel(), items.shape[1])
    return pa.table({"id": ids, "vector": vectors})


def worth(data: Path, seeds: int) -> None:
    texts = [item["text"] for item in questions(data)]
    letters = standardised(data / "vectors" / VECTOR_SETS["letters"])
    for name, objective, items in (
        ("Banking77", "words", texts),
        ("Banking77, embedded", "facility-location", embedded(data)),
        ("Letters", "facility-location", letters),
    ):
        pairs = all_pairs(weighted_words(texts) if objective == "words" else np.array(items))
        best = greedy(pairs, max(SIZES))
        for k in SIZES:
            shares, errors = [], []
            for seed in range(seeds):
                top = Shortlist(objective, k, seed=seed)
                top.apply(as_events(items))
                found = pairs[list(map(int, top.summary().ids))].max(0).mean()
                shares.append(found / pairs[best[:k]].max(0).mean())
                errors.append(top.summary().value / found - 1)
            print(
                f"{name}, k = {k}: of greedy over all pairs, mean {mean(shares):.4f} and worst "
                f"{min(shares):.4f}. value is off by {min(errors):+.1%} to {max(errors):+.1%}"
            )


def topic(data: Path, seeds: int) -> None:
    """One intent is held out, and then fed in until a summary of 12 has one of its questions."""
    items, rng = questions(data), np.random.default_rng(0)
    texts, intents = (np.array([item[name] for item in items]) for name in ("text", "category"))
    largest = [name for name, _ in Counter(intents.tolist()).most_common(3 * TOPICS)]
    for objective in ("words", "facility-location"):
        ratios = []
        for intent in rng.choice(largest, TOPICS, replace=False):
            others = rng.choice(np.flatnonzero(intents != intent), TOPIC_BASE, replace=False)
            order = np.concatenate((others, rng.permutation(np.flatnonzero(intents == intent))))
            stream = texts[order].tolist() if objective == "words" else embedded(data)[order]
            ours = first_shown(Shortlist(objective, 12), stream)
            # With a sample of every item, `greedy` is full greedy over all pairs.
            full = Shortlist(objective, 12, param={"sample": len(order)}, algorithm="greedy")
            theirs = first_shown(full, stream)
            print(f"  {intent}: {ours:.1%} against {theirs:.1%}")
            ratios.append(1 if ours == theirs else ours / theirs)
        print(f"{objective}: a topic shows at {median(ratios):.2f} times full greedy's share")


def first_shown(top: Shortlist, stream: Array | list[str]) -> float:
    """Return the topic's share of the items when it first shows, or infinity if it never does."""
    events = as_events(stream)
    top.apply(events[:TOPIC_BASE])
    for start in range(TOPIC_BASE, len(events), TOPIC_STEP):
        top.apply(events[start : start + TOPIC_STEP])
        if max(map(int, top.summary().ids)) >= TOPIC_BASE:
            return 1 - TOPIC_BASE / len(top)
    return np.inf


def seconds(top: Shortlist, events: pa.Table) -> float:
    began = time.thread_time()
    top.apply(events)
    top.summary()
    return time.thread_time() - began


def sliding(items: Array | list[str], live: int, events: int) -> list[pa.Table]:
    """Return the first `live` items, and then steps that each replace the oldest few."""
    inserts, steps = as_events(items), []
    for start in range(live, len(items) - events // 2, events // 2):
        oldest = np.arange(start - live, start - live + events // 2)
        deletes = pa.table({"op": ["delete"] * len(oldest), "id": oldest})
        new = inserts[start : start + events // 2].append_column("op", [["insert"] * len(oldest)])
        steps.append(pa.concat_tables([deletes, new], promote_options="default").combine_chunks())
    return [inserts[:live], *steps]


def generated(count: int) -> tuple[Array, Array]:
    workload = Workload("facility-location", count, seed=0)
    column = pa.concat_tables(workload.load())["vector"].combine_chunks()
    return column.flatten().to_numpy().reshape(count, -1), workload.reference


def step(data: Path, seeds: int) -> None:
    vectors, reference = generated(60_000)
    steps = sliding(vectors, 50_000, STEP_EVENTS)
    for k in SIZES:
        tops = [Shortlist("facility-location", k, param=p) for p in ({}, {"reference": reference})]
        times = np.array([[seconds(top, events) for top in tops] for events in steps])[10:]
        for name, (ours, fixed) in {"median": np.median(times, 0), "mean": times.mean(0)}.items():
            print(
                f"k = {k}: the {name} step takes {1000 * ours:.1f} ms, which is "
                f"{ours / fixed:.1f} times that with a fixed reference"
            )


def texts(data: Path, seeds: int) -> None:
    own, rng = [item["text"] for item in questions(data)], np.random.default_rng(0)

    def drawn(count: int) -> pa.Table:
        return as_events([own[i] for i in rng.integers(len(own), size=count)])

    def in_thousands(count: int) -> float:
        events, top = drawn(count), Shortlist("words", 12)
        return sum(seconds(top, events[at : at + 1000]) for at in range(0, count, 1000))

    def as_a_job(count: int) -> float:
        path = write_lines(iter([drawn(count)]), temp_path("texts.jsonl"))
        before = sum(os.times()[2:4])
        python("-m", "shortlist", "run", "--input", str(path), "--objective", "words", "-k", "12")
        return sum(os.times()[2:4]) - before

    ways = {"A job with default settings": as_a_job, "Batches of 1,000": in_thousands}
    for name, cpu in ways.items():
        cpu(5000)  # This compiles or loads the kernels.
        for count in (20_000, 50_000):
            rounds = [[cpu(size) for size in (1, count, 10 * count)] for _ in range(3)]
            start, few, many = np.median(rounds, 0)
            print(
                f"{name}: {10 * count:,} texts take {many:.1f} s, which is {many / few:.1f} times "
                f"as long as {count:,}, or {(many - start) / (few - start):.1f} without start-up"
            )


def window(data: Path, seeds: int) -> None:
    own = [item["text"] for item in questions(data)]
    shuffled = [own[i] for i in np.random.default_rng(0).permutation(len(own))]
    for objective, items, live in (
        ("words", shuffled, 8000),
        ("facility-location", generated(70_000)[0], 50_000),
    ):
        top = Shortlist(objective, 50)
        times = [seconds(top, events) for events in sliding(items, live, STEP_EVENTS)][3:]
        print(
            f"{objective}: the median step takes {1000 * median(times):.0f} ms, and the slowest of "
            f"{len(times)} takes {max(times) / median(times):.1f} times as long"
        )


PARTS: dict[str, Callable[[Path, int], None]] = {
    part.__name__: part for part in (worth, topic, step, texts, window)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="*", metavar="|".join(PARTS))
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    for name in arguments.parts or PARTS:
        PARTS[name](arguments.data, arguments.seeds)


if __name__ == "__main__":
    main()
