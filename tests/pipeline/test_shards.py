"""A job with several shards, in one process and on real Ray, against the same job with one."""

import json
import random
import shutil
from signal import SIGKILL

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from support.broker import add_partitions, create_topic, read, read_json, send
from support.commands import Background, as_lines, parse_lines, shortlist
from support.history import Rules, ids_of, judge, some_churn
from support.models import MODEL, require_model
from support.nodes import ray_nodes
from support.processes import SHARD, actors, needs_proc, send_signal
from support.web import get, port_of, samples

on_ray = pytest.mark.ray

OWN_OBJECTIVES = """
def fussy(items):
    if len(items) > 1 and any(item["id"] == "7" for item in items):
        raise KeyError("seven")
    return len({token for item in items for token in item["covers"]})

def tokens(items):
    return len({token for item in items for token in item["covers"]})
"""


@pytest.fixture(scope="module")
def nodes():
    with ray_nodes(2) as started:
        yield started


def run_on(nodes, shards, *flags, **options):
    where = ["--shards", shards, "--ray-address", nodes.address]
    return shortlist("run", *flags, *where, env=nodes.env, **options)


@pytest.mark.parametrize(
    "flags",
    [
        "--no-polish --stability 0.1",
        "--window 60 --ttl 100 --examples 1",
        "--key-by shop --window 20 --ttl 100",
    ],
)
def test_a_restart_may_have_any_other_number_of_shards(file_job, flags):
    events = some_churn(1000)
    whole, resharded = file_job("whole").append(events), file_job("resharded")
    whole.run(f"{flags} -k 4 --batch-size 20 --emit every")
    for part, shards in enumerate([1, 3, 3, 7, 1]):
        resharded.append(events[200 * part : 200 * part + 200])
        log = resharded.run(
            f"{flags} -k 4 --batch-size 20 --emit every --state state --actors 0 --shards {shards}"
        )
        assert ("Resuming" in log) == (part > 0)
    assert resharded.summaries() == whole.summaries()


def test_each_shard_writes_its_own_items_and_a_damaged_part_is_noticed(file_job, tmp_path):
    events, flags = some_churn(400), "--state state --actors 0 --shards 3 --batch-size 50"
    job = file_job().append(events[:200])
    job.run(flags)
    job.append(events[200:]).run(flags)
    parts = sorted(max(tmp_path.glob("state/checkpoint-*")).glob("items-*"))
    ids = [name for part in parts for name in pq.read_table(part)["id"].to_pylist()]
    assert len(parts) == 3
    assert len(ids) == len(set(ids)) == job.summaries()[-1]["live"]

    parts[1].write_bytes(b"damaged")
    assert "Falling back to the one before" in job.append(some_churn(50, seed=1)).run(flags)
    judge(job.summaries(), {0: events + some_churn(50, seed=1)}, Rules(k=10))


@pytest.mark.parametrize("flags", ["", "--key-by shop", "--window 40"])
def test_a_truncate_empties_every_shard(file_job, flags):
    truncate = {"op": "t", "source": {}}
    events = [*some_churn(130), truncate, *some_churn(90, seed=1), truncate]
    one, three = file_job("one").append(events), file_job("three").append(events)
    one.run(f"{flags} --batch-size 50")
    three.run(f"{flags} --batch-size 50 --actors 0 --shards 3")
    assert three.summaries() == one.summaries()
    assert three.summaries()[-1]["live"] == 0


@pytest.mark.parametrize("flags", ["--algorithm peeling", "--objective words --param renew=0.5"])
def test_what_cannot_be_audited_runs_with_one_shard_and_says_so(file_job, flags):
    events = [event | {"text": f"word{event['id']} common"} for event in some_churn(200)]
    one, three = file_job("one").append(events), file_job("three").append(events)
    one.run(f"{flags} --batch-size 50")
    assert "Running with one shard" in three.run(f"{flags} --batch-size 50 --actors 0 --shards 3")
    assert three.summaries() == one.summaries()


@on_ray
@pytest.mark.parametrize("objective", ["tokens", "fussy"])
@pytest.mark.slow
def test_the_users_own_objective_runs_in_the_shards(nodes, tmp_path, objective):
    (tmp_path / "own.py").write_text(OWN_OBJECTIVES)
    events = [*some_churn(300), {"id": "7", "covers": list(range(80))}]
    (tmp_path / "events.jsonl").write_text(as_lines(events))
    flags = ["--input", "events.jsonl", "--objective", f"own:{objective}", "--on-error", "skip"]
    flags += ["--emit", "final", "-k", 3]
    run = run_on(nodes, "auto", *flags, cwd=tmp_path)
    assert "Shards: 2. Nodes: 2." in run.stderr
    assert ("That item is left out" in run.stderr) == (objective == "fussy")
    assert run.stdout == shortlist("run", *flags, cwd=tmp_path).stdout


@on_ray
@pytest.mark.slow
def test_the_row_groups_of_parquet_files_are_read_by_the_shards(nodes, tmp_path):
    rng = np.random.default_rng(0)
    for year in (2024, 2025):
        (folder := tmp_path / "rows" / f"year={year}").mkdir(parents=True)
        vectors = rng.normal(size=(65_000, 4)).astype(np.float32)
        vectors[[5, 41_000, 64_999]] = np.nan
        table = {
            "id": rng.integers(90_000, size=len(vectors)),
            "vector": pa.FixedSizeListArray.from_arrays(vectors.ravel(), 4),
        }
        pq.write_table(pa.table(table), folder / "part.parquet", row_group_size=7_000)
    flags = ["--input", "rows", "--objective", "log-det", "--batch-size", 9_000, "--key-by", "year"]

    def written_by(name):
        return ["--output", f"{name}.jsonl", "--dead-letter", f"{name}-bad.jsonl", "--state", name]

    shortlist("run", *flags, *written_by("one"), cwd=tmp_path)
    run_on(nodes, 3, *flags, *written_by("three"), cwd=tmp_path)
    for file in ("{}.jsonl", "{}-bad.jsonl"):
        assert (tmp_path / file.format("three")).read_text() == (
            tmp_path / file.format("one")
        ).read_text()
    assert len((tmp_path / "three-bad.jsonl").read_text().splitlines()) == 6

    shutil.copytree(folder, tmp_path / "rows" / "year=2026")
    run_on(nodes, 2, *flags, *written_by("one"), cwd=tmp_path)
    shortlist("run", *flags, *written_by("three"), cwd=tmp_path)
    assert (tmp_path / "three.jsonl").read_text() == (tmp_path / "one.jsonl").read_text()


@on_ray
@pytest.mark.slow
def test_texts_are_embedded_by_the_shards(nodes):
    require_model()
    texts = ["my card was charged twice", "billed two times", "the parcel is late", "no delivery"]
    events = [{"id": str(number), "text": text} for number, text in enumerate(texts)]
    flags = ["--input", "-", "--objective", "facility-location", "--param", f"embed={MODEL}"]
    run = run_on(nodes, 2, *flags, "-k", 2, stdin=as_lines(events))
    assert sorted(int(item["id"]) // 2 for item in parse_lines(run.stdout)[-1]["items"]) == [0, 1]


def partitions_of(url, count):
    partitions = {partition: [] for partition in range(count)}
    for record in read(url):
        partitions[record.partition].append(json.loads(record.value))
    return partitions


@on_ray
@needs_proc
@pytest.mark.kafka
@pytest.mark.slow
def test_a_topic_is_read_by_the_shards_and_a_lost_one_is_replaced(nodes, broker, topic, tmp_path):
    events, output = create_topic(broker.url(topic()), 5), broker.url(topic())
    rules, history = Rules(polish=False, window=90), some_churn(3000)
    flags = ["--input", events, "--output", output, *rules.flags, "--state", tmp_path / "state"]
    flags += ["--emit", "every", "--batch-size", 100, "--checkpoint-every", 0.5, "--http", 0]
    send(events, history[:1000])
    with Background(
        "run", *flags, "--shards", 3, "--ray-address", nodes.address, env=nodes.env
    ) as job:

        def metrics_after(count):
            def caught_up():
                values = samples(get(port_of(job), "/metrics").text)
                has_memory = ("shortlist_shard_memory_bytes", "2") in values
                is_done = values.get(("shortlist_lag_records",)) == 0
                is_done &= f'"events":{count},' in get(port_of(job), "/summary").text
                return is_done and has_memory and values

            return job.wait_for(caught_up, f"{count} events")

        metrics_after(1000)
        shards = [pid for raylet in nodes.raylets for pid in actors(raylet, SHARD)]
        assert len(shards) == 3
        send(events, history[1000:2000])
        send_signal(shards[:1], SIGKILL)
        send(events, history[2000:])
        metrics = metrics_after(3000)
        assert job.stop() == 0
        assert "Restoring the job" in job.stderr
    sizes = [metrics["shortlist_shard_live_items", str(shard)] for shard in range(3)]
    assert min(sizes) > 0
    assert sum(sizes) == read_json(output)[-1]["live"]
    assert metrics["shortlist_shard_lag_records", "0"] == 0
    judge(read_json(output), partitions_of(events, 5), rules)


@on_ray
@pytest.mark.kafka
def test_the_shards_agree_on_what_is_bad_and_warn_of_an_id_on_two_partitions(
    nodes, broker, topic, tmp_path
):
    events, rng = create_topic(broker.url(topic()), 2), random.Random(0)

    def items(names, dim, shops):
        return [
            {"id": name, "vector": [rng.random() for _ in range(dim)], "shop": name % shops}
            for name in names
        ]

    send(events, items(range(50), dim=3, shops=2), partition=0)
    send(events, items([0], 3, 2) + items(range(50, 60), 4, 2) + items([62], 3, 3), partition=1)
    flags = ["--input", events, "--objective", "log-det", "--key-by", "shop", "--limit", "keys=2"]
    run = run_on(nodes, 2, *flags, "--stop-at-end", "--dead-letter", tmp_path / "bad.jsonl")
    assert 'the id "0" is on partitions 0 and 1' in run.stderr
    letters = parse_lines((tmp_path / "bad.jsonl").read_text())
    assert sorted((each["partition"], each["offset"]) for each in letters) == [
        (1, offset) for offset in range(1, 12)
    ]
    assert {each["key"]: each["live"] for each in parse_lines(run.stdout)} == {"0": 25, "1": 25}


@on_ray
@pytest.mark.kafka
@pytest.mark.slow
def test_a_truncate_takes_its_tables_rows_from_every_readers_partitions(nodes, broker, topic):
    def change(op, table, name=None):
        event = {"op": op, "source": {"table": table}, "after": name and {"covers": [name]}}
        return name and json.dumps({"id": name}).encode(), json.dumps(event).encode()

    events = create_topic(broker.url(topic()), 2)
    send(events, [change("c", "a", "a0")], partition=0)
    send(events, [change("c", "a", "a1"), change("c", "b", "b1")], partition=1)
    flags = ["--input", events, "--objective", "coverage", "--shards", 2, "--emit", "every"]
    with Background("run", *flags, "--ray-address", nodes.address, env=nodes.env) as job:
        job.wait_for(lambda: '"events":3,' in job.stdout, "the rows")
        send(events, [change("t", "a")], partition=0)
        job.wait_for(lambda: '"events":4,' in job.stdout, "the truncate")
        assert job.stop() == 0
        assert ids_of(parse_lines(job.stdout)[-1]) == ["b1"]


@on_ray
@pytest.mark.kafka
@pytest.mark.faults
def test_a_tombstone_finds_its_item_after_a_new_partition_has_moved_its_key(nodes, broker, topic):
    events = create_topic(broker.url(topic()), 2)
    send(events, [(b"shop", b'{"id": "a", "covers": [1]}')], partition=1)
    flags = ["--input", events, "--objective", "coverage", "--shards", 2, "--emit", "every"]
    with Background("run", *flags, "--ray-address", nodes.address, env=nodes.env) as job:
        job.wait_for(lambda: '"events":1,' in job.stdout, "the insert")
        add_partitions(events, 3)
        send(events, [(b"shop", None)], partition=2)
        job.wait_for(lambda: '"events":2,' in job.stdout, "the tombstone")
        assert job.stop() == 0
        assert parse_lines(job.stdout)[-1]["live"] == 0


@on_ray
@pytest.mark.kafka
@pytest.mark.faults
def test_an_outage_is_one_outage_while_the_shards_wait_for_it_to_end(nodes, private_broker):
    broker = private_broker()
    send(events := create_topic(broker.url("events"), 2), some_churn(20))
    flags = ["--input", events, "--objective", "coverage", "--shards", 2, "--emit", "every"]
    with Background("run", *flags, "--ray-address", nodes.address, env=nodes.env) as job:
        job.wait_for(lambda: '"events":20,' in job.stdout, "the first events")
        broker.kill()
        job.wait_for(lambda: "Waiting for Kafka" in job.stderr, "the outage")
        broker.start()
        send(events, some_churn(20))
        job.wait_for(lambda: '"events":40,' in job.stdout, "the later events")
        job.wait_for(lambda: "Kafka is back" in job.stderr, "the end of the outage")
        assert job.stderr.count("Waiting for Kafka") == job.stderr.count("Kafka is back") == 1


def with_a_fault_in_the_shards(folder, statement):
    """Return the flags of an objective whose module runs `statement` in a shard alone."""
    (folder / "own.py").write_text(
        "import errno, os, socket\n"
        "import numpy as np\n"
        "from shortlist.core.store import ItemStore\n"
        "def size(items):\n"
        "    return len(items)\n"
        "if 'ShardActor' in open('/proc/self/cmdline').read():\n"
        f"    {statement}\n"
    )
    (folder / "events.jsonl").write_text(as_lines(some_churn(10)))
    return ["--objective", "own:size"]


@on_ray
@needs_proc
@pytest.mark.faults
def test_a_state_folder_that_the_shards_do_not_see_is_refused_at_the_start(nodes, tmp_path):
    """Each process has a /proc/self/cwd of its own, as each machine has its own disk."""
    (tmp_path / "elsewhere").mkdir()
    flags = with_a_fault_in_the_shards(tmp_path, "os.chdir('elsewhere')")
    flags += ["--input", "events.jsonl", "--state", "/proc/self/cwd/state"]
    run = run_on(nodes, 2, *flags, cwd=tmp_path, status=1)
    assert "is out of reach of shard 0" in run.stderr
    assert "--shards 1" in run.stderr
    assert not run.stdout


@on_ray
@needs_proc
@pytest.mark.kafka
@pytest.mark.faults
def test_brokers_that_the_shards_cannot_reach_are_named_at_the_start(
    nodes, broker, topic, tmp_path
):
    refuse = "socket.socket.connect_ex = lambda *_: errno.ECONNREFUSED"
    send(events := broker.url(topic()), some_churn(10))
    flags = [*with_a_fault_in_the_shards(tmp_path, refuse), "--input", events, "--stop-at-end"]
    run = run_on(nodes, 2, *flags, cwd=tmp_path, status=1)
    assert "Kafka is out of reach of shard 0" in run.stderr
    assert "--shards 1" in run.stderr
    assert run_on(nodes, 1, *flags, cwd=tmp_path).stdout


@on_ray
@needs_proc
@pytest.mark.slow
def test_a_shard_that_runs_out_of_memory_says_to_add_shards(nodes, tmp_path):
    flags = with_a_fault_in_the_shards(tmp_path, "ItemStore.apply = lambda *_: np.ones(2**50)")
    run = run_on(nodes, 2, *flags, "--input", "events.jsonl", cwd=tmp_path, status=1)
    assert "ran out of memory. Add shards with --shards" in run.stderr
    assert "Traceback" not in run.stderr
