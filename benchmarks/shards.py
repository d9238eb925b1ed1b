"""This script measures what shards give and cost, for docs/performance.md. It needs Linux.

    python benchmarks/shards.py topic [--shards 1 2 4 8 16] [--objectives coverage] [--live 1000000]
    python benchmarks/shards.py parquet [--live 1000000]
    python benchmarks/shards.py size [--live 20000000]

Every job has its default batches, and is measured from outside its processes. `topic` and `parquet`
print the medians of `--rounds` rounds.
"""

import argparse
import itertools
import os
import statistics
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from processes import ROLES, Usage, measure

from shortlist.bench.speed.command import run_flags, temp_path
from shortlist.bench.speed.workloads import Workload, as_json
from shortlist.connectors.kafka.client.address import Address
from shortlist.connectors.kafka.client.cluster import KafkaCluster
from shortlist.connectors.kafka.client.settings import ClientSettings
from shortlist.connectors.kafka.local_broker.broker import Broker
from shortlist.connectors.kafka.sink.sender import EventSender

ROWS_IN_A_GROUP = 10_000
FEW_ITEMS = 100
"""The size of an empty run, which still has to load the compiled code."""

Figures = dict[str, float]


def run(source: object, workload: Workload, shards: int, *more: object) -> Usage:
    if workload.param:
        np.save(temp_path("reference.npy"), workload.reference)
        more += ("--param", f"reference={temp_path('reference.npy')}")
    return measure(run_flags(source, workload.objective, "--shards", shards, *more))


def fill(broker: Broker, name: str, partitions: int, events: Iterator[pa.Table]) -> str:
    """Make a topic of these events, keyed by id, and return its URL."""
    settings = ClientSettings.parse({})
    with KafkaCluster((broker.servers,), settings) as cluster:
        cluster.ensure(name, partitions)
    with EventSender(Address.parse(broker.url(name)), settings) as sender:
        for key, value in as_json(events):
            sender.send(key.encode(), value.encode())
    return broker.url(name)


def figures_of(empty: Usage, full: Usage, events: int) -> Figures:
    """Return a run's totals, and the µs that an event costs each role's busiest process."""
    costs = {role: full.busiest(role) - empty.busiest(role) for role in ("driver", *ROLES.values())}
    costs["all roles"] = full.cpu_seconds - empty.cpu_seconds
    return {
        "busiest": full.busiest(),
        "largest": full.largest() - empty.largest(),
        "all": full.cpu_seconds,
        "clock": full.clock_seconds,
        "start": empty.busiest("shard"),
    } | {role: cost / events * 1e6 for role, cost in costs.items()}


def median_of(rounds: list[Figures]) -> Figures:
    return {name: statistics.median(figures[name] for figures in rounds) for name in rounds[0]}


def print_scaling(by_shards: dict[int, Figures]) -> None:
    """Print each number of shards' figures, and their ratios to those of the first."""
    first = next(iter(by_shards.values()))
    for shards, figures in by_shards.items():
        busiest, largest, total = figures["busiest"], figures["largest"], figures["all"]
        roles = (role for role in ("driver", *ROLES.values(), "all roles") if figures[role])
        print(
            f"{shards} shards: busiest {busiest:.1f} s (1/{first['busiest'] / busiest:.1f}), "
            f"largest {largest:.0f} MB above an empty run (1/{first['largest'] / largest:.1f}), "
            f"all {total:.1f} s ({total / first['all']:.2f} times), "
            f"clock {figures['clock']:.1f} s, a shard's start {figures['start']:.1f} s\n"
            "  µs an event above an empty run: "
            + ", ".join(f"{role} {figures[role]:.2f}" for role in roles)
        )


def print_model(by_shards: dict[int, Figures], partitions: int) -> None:
    """Fit the busiest shard's µs an event, by least squares of the relative errors.

    One term is for the work that the readers share, and one for what each shard does in every step.
    With one shard, the driver does its reading and a guess actor its storing.
    """
    costs = np.array(
        [each["shard"] or each["driver"] + each["guess actor"] for each in by_shards.values()]
    )
    readers = np.minimum(list(by_shards), partitions)
    terms = np.column_stack((1 / readers, np.ones(len(readers))))
    weights = np.linalg.lstsq(terms / costs[:, None], np.ones(len(costs)))[0]
    print("The model: {:.1f} / min(N, P) + {:.2f} µs".format(*weights))
    for shards, cost, fitted in zip(by_shards, costs, terms @ weights, strict=True):
        print(f"  {shards} shards: measured {cost:.2f}, fitted {fitted:.2f}")


def topic(arguments: argparse.Namespace) -> None:
    """Load the items from a topic, and then replace half of them by random churn."""
    live, counts = arguments.live or 1_000_000, arguments.shards
    with Broker(temp_path("broker")) as broker:
        for objective in arguments.objectives:
            workload, few = Workload(objective, live, 0), Workload(objective, FEW_ITEMS, 0)
            large = fill(broker, objective, arguments.partitions, workload.events(2 * live))
            small = fill(broker, f"few-{objective}", arguments.partitions, few.load())
            more = ["--stop-at-end", "--emit", "every", "--output"]
            for shards in (1, 2):  # These runs may have to compile.
                run(large, workload, shards, *more, os.devnull)
            rounds: dict[int, list[Figures]] = {shards: [] for shards in counts}
            for number, shards in itertools.product(range(arguments.rounds), counts):
                output = f"{objective}-{number}-{shards}"
                empty = run(small, workload, shards, *more, broker.url(f"{output}-empty"))
                full = run(large, workload, shards, *more, broker.url(f"{output}-full"))
                rounds[shards].append(figures_of(empty, full, 2 * live))
            medians = {shards: median_of(figures) for shards, figures in rounds.items()}
            print(objective)
            print_scaling(medians)
            print_model(medians, arguments.partitions)


def write_parquet(workload: Workload) -> Path:
    tables = (table.drop_columns("op") for table in workload.load())
    first = next(tables)
    with pq.ParquetWriter(path := temp_path("items.parquet"), first.schema) as writer:
        writer.write(first, ROWS_IN_A_GROUP)
        for table in tables:
            writer.write(table, ROWS_IN_A_GROUP)
    return path


def parquet(arguments: argparse.Namespace) -> None:
    """Time two shards against one, on a file of vectors with 384 dimensions."""
    workload = Workload("facility-location", arguments.live or 1_000_000, 0, dim=384)
    path, quiet = write_parquet(workload), ("--output", os.devnull)
    jobs = {"1 shard": (1,), "1 shard on Ray": (1, "--actors", 1), "2 shards": (2,)}
    rounds = [
        {name: run(path, workload, *flags, *quiet).clock_seconds for name, flags in jobs.items()}
        for _ in range(arguments.rounds)
    ]
    medians = median_of(rounds)
    for name, seconds in medians.items():
        print(f"{name}: {seconds:.1f} s, or {seconds / medians['2 shards']:.2f} times 2 shards'")


def size(arguments: argparse.Namespace) -> None:
    """Give each role's peak memory with many tagged items on eight shards, and with a tenth."""
    most = arguments.live or 20_000_000
    for live in (most // 10, most):
        workload = Workload("coverage", live, 0)
        more = ["--emit", "every", "--output", os.devnull]
        usage = run(write_parquet(workload), workload, 8, *more)
        roles = ("driver", "coordinator", "shard", "Ray")
        peaks = ", ".join(f"{role} {usage.largest(role):,.0f}" for role in roles)
        print(f"{live:,} items in {usage.clock_seconds:.0f} s. Peak MB: {peaks}", flush=True)


def main() -> None:
    experiments = {each.__name__: each for each in (topic, parquet, size)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("experiment", choices=experiments)
    parser.add_argument("--shards", type=int, nargs="+", default=[1, 2, 4, 8, 16])
    parser.add_argument("--objectives", nargs="+", default=["coverage", "facility-location"])
    parser.add_argument("--partitions", type=int, default=8)
    parser.add_argument("--live", type=int)
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    experiments[arguments.experiment](arguments)


if __name__ == "__main__":
    main()
