"""A job from a file to a file, stopped and started again with --state."""

import json
import os
import random
import shutil
import signal
from datetime import UTC, datetime

import pytest

from support.commands import Background, as_lines, parse_lines, shortlist
from support.disks import small_disk
from support.history import Rules, ids_of, judge, some_churn

RULES = Rules()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def events(folder):
    return folder / "events.jsonl"


@pytest.fixture
def output(folder):
    return folder / "best.jsonl"


def job(*flags, rules=RULES, state="state", output="best.jsonl"):
    files = ["--input", "events.jsonl", "--output", output, "--state", state]
    return ["run", *files, *rules.flags, "--batch-size", 50, *flags]


def checkpoints(state):
    return sorted(manifest.parent for manifest in state.glob("checkpoint-*/manifest.json"))


@pytest.mark.parametrize("rules", [RULES, Rules(by_shop=True, ttl=120.5, window=25)])
@pytest.mark.slow
def test_kills_leave_no_line_lost_torn_or_doubled(folder, events, output, rules):
    rng, lines = random.Random(1), as_lines(some_churn(12_000)).splitlines(keepends=True)
    for place in rng.sample(range(len(lines)), 200):
        lines[place] = "{broken\n"
    events.write_text("".join(lines))
    flags = ["--batch-size", 10, "--checkpoint-every", 0.05, "--dead-letter"]
    shortlist(*job(*flags, "calm.bad", rules=rules, state="calm", output="calm.jsonl"))
    undisturbed = (folder / "calm.jsonl").read_bytes()

    output.touch()
    for fraction in (0.15, 0.3, 0.45):
        with Background(*job(*flags, "bad", rules=rules)) as run:
            least = max(fraction * len(undisturbed), output.stat().st_size)
            run.wait_for(lambda least=least: output.stat().st_size > least, "more summaries")
            run.stop(signal.SIGKILL)
    last = shortlist(*job(*flags, "bad", rules=rules))

    assert "Resuming from the checkpoint" in last.stderr
    assert output.read_bytes() == undisturbed
    assert (folder / "bad").read_text() == (folder / "calm.bad").read_text()
    assert len(parse_lines((folder / "bad").read_text())) == 200


def test_a_file_that_has_grown_is_read_on_and_one_that_has_changed_is_refused(events, output):
    history = some_churn(500)
    events.write_text(as_lines(history[:320]))
    shortlist(*job())
    events.write_text(as_lines(history))
    shortlist(*job())
    published = output.read_text()
    judge(parse_lines(published), {0: history}, RULES)
    assert parse_lines(published)[-1]["events"] == 500

    shortlist(*job())
    assert output.read_text() == published

    events.write_text(as_lines(some_churn(600, seed=1)))
    assert "no longer starts with the 500 records" in shortlist(*job(), status=1).stderr
    assert output.read_text() == published


@pytest.mark.parametrize(
    "change",
    [("-k", 7), ("--epsilon", 0.1, "--seed", 3, "--no-polish"), ("--algorithm", "greedy", "-k", 6)],
)
def test_other_settings_reuse_the_stored_items(events, output, change):
    events.write_text(as_lines(some_churn(500)))
    shortlist(*job())
    before = parse_lines(output.read_text())
    restart = shortlist(*job(*change, "--emit", "every"))
    fresh = parse_lines(shortlist(*job(*change, state="fresh", output="-")).stdout)[-1]

    *kept, new = parse_lines(output.read_text())
    assert "events-500" in restart.stderr
    assert kept == before
    assert (new["seq"], new["items"]) == (before[-1]["seq"] + 1, fresh["items"])
    assert set(new["added"]) == set(ids_of(new)) - set(ids_of(before[-1]))


def test_settings_that_the_stored_items_cannot_serve_are_refused_by_name(events, output):
    events.write_text(as_lines(some_churn(100)))
    shortlist(*job())
    published = output.read_text()

    refusal = shortlist(*job("--key-by", "shop", "--field", "id=meta.serial"), status=2).stderr
    assert "--key-by was not set, and is now shop" in refusal
    assert "meta.serial" in refusal
    assert output.read_text() == published


def test_a_damaged_checkpoint_falls_back_to_the_one_before(folder, events, output):
    history = some_churn(600)
    for count in (200, 400):
        events.write_text(as_lines(history[:count]))
        shortlist(*job())
    os.truncate(checkpoints(folder / "state")[-1] / "items-0.parquet", 100)
    events.write_text(as_lines(history))

    log = shortlist(*job()).stderr
    assert "items-0.parquet does not match its checksum. Falling back to the one before" in log
    assert "events-200" in log
    judge(parse_lines(output.read_text()), {0: history}, RULES)


def test_a_full_disk_is_named_and_leaves_the_last_checkpoint(folder, events, output):
    history = some_churn(400)
    with small_disk(folder / "disk", "size=256k") as disk:
        events.write_text(as_lines(history[:200]))
        shortlist(*job(state=disk))
        kept, free = checkpoints(disk), os.statvfs(disk)
        # One block is left: enough for the check at the start, but not for a checkpoint.
        (disk / "ballast").write_bytes(bytes((free.f_bavail - 1) * free.f_frsize))
        events.write_text(as_lines(history))

        failure = shortlist(*job(state=disk), status=1).stderr
        assert "Cannot write a checkpoint" in failure
        assert "No space left on device" in failure
        assert sorted(disk.glob("checkpoint-*")) == kept

        (disk / "ballast").unlink()
        assert "events-200" in shortlist(*job(state=disk)).stderr
    judge(parse_lines(output.read_text()), {0: history}, RULES)


def test_a_read_only_state_folder_is_refused_before_anything_is_written(folder, events, output):
    events.write_text(as_lines(some_churn(10)))
    with small_disk(folder / "disk", "ro") as disk:
        failure = shortlist(*job(state=disk), status=1).stderr
    assert f"Cannot write to the state folder {disk}: Read-only file system" in failure
    assert not output.exists()


def test_a_state_folder_that_cannot_be_made_is_refused(events):
    events.write_text(as_lines(some_churn(10)))
    failure = shortlist(*job(state="events.jsonl/state"), status=1).stderr
    assert "Cannot write to the state folder events.jsonl/state" in failure


def test_a_mended_file_goes_on_from_before_its_bad_record(events, output):
    history = some_churn(300)
    events.write_text(as_lines(history[:170]) + "{broken\n")
    assert "line 171" in shortlist(*job(), status=1).stderr
    events.write_text(as_lines(history))

    restart = shortlist(*job("--stats", "-"))
    assert "events-150" in restart.stderr
    assert json.loads(restart.stdout)["events"] == 300
    judge(parse_lines(output.read_text()), {0: history}, RULES)


def test_by_the_wall_clock_items_expire_on_a_quiet_input():
    flags = ["--objective", "coverage", "--ttl", "2s", "--clock", "wall"]
    with Background("run", "--input", "-", *flags, "--emit", "every") as run:
        run.send({"op": "delete", "id": "nothing"})
        run.wait_for(lambda: run.stdout, "the job to start")
        run.send({"id": "a", "covers": [1], "time": datetime.now(UTC).isoformat()})
        run.wait_for(lambda: parse_lines(run.stdout)[-1]["removed"] == ["a"], "the expiry")


def test_a_new_output_gets_each_keys_last_summary_and_resumes(events, output):
    rules, history = Rules(by_shop=True), some_churn(300)
    events.write_text(as_lines(history[:200]))
    shortlist(*job(rules=rules))
    last = {summary["key"]: summary for summary in parse_lines(output.read_text())}
    output.unlink()
    shortlist(*job(rules=rules))
    # As if it had been killed before it could take a checkpoint of those lines.
    shutil.rmtree(checkpoints(output.with_name("state"))[-1])
    shortlist(*job(rules=rules))
    assert {summary["key"]: summary for summary in parse_lines(output.read_text())} == last

    events.write_text(as_lines(history))
    shortlist(*job(rules=rules))
    for key, first in last.items():
        seqs = [each["seq"] for each in parse_lines(output.read_text()) if each["key"] == key]
        assert seqs == list(range(first["seq"], first["seq"] + len(seqs)))


def test_counts_appear_as_soon_as_they_are_asked_for(events, output):
    events.write_text(as_lines(some_churn(50)))
    shortlist(*job())
    shortlist(*job("--counts"))
    summary = parse_lines(output.read_text())[-1]
    assert all(item["represents"] for item in summary["items"])


@pytest.mark.parametrize(
    ("before", "after", "said"),
    [("", "--param dim=3", "was 2, and is now 3"), ("--clock wall", "", "--clock was wall")],
)
def test_another_length_of_vector_or_clock_is_refused(events, before, after, said):
    events.write_text(as_lines([{"id": 1, "vector": [1, 2], "time": 1}]))
    run = "run --input events.jsonl --objective log-det --state state --ttl 9000w".split()
    shortlist(*run, *before.split())
    assert said in shortlist(*run, *after.split(), status=2).stderr


def test_each_pipe_gets_its_dead_letters_and_no_false_alarm(folder):
    run = "run --input - --objective coverage --state state --dead-letter bad".split()
    shortlist(*run, stdin=as_lines(some_churn(5)) + "{first\n")
    log = shortlist(*run, stdin="{second\n").stderr
    assert [letter["value"] for letter in parse_lines((folder / "bad").read_text())] == [
        "{first",
        "{second",
    ]
    assert "Every record is bad" not in log


@pytest.mark.parametrize("flags", [[], ["--state", "state"]])
def test_each_file_of_a_folder_gets_its_dead_letters_once(folder, flags):
    (folder / "parts").mkdir()
    run = "run --input parts --objective coverage --output best --dead-letter bad --batch-size 2"
    for name in "abc":
        (folder / "parts" / f"{name}.jsonl").write_text(as_lines(some_churn(3)) + "{\n")
        if flags or name == "c":
            shortlist(*run.split(), *flags)
    places = [letter["where"] for letter in parse_lines((folder / "bad").read_text())]
    assert places == [f"parts/{name}.jsonl, line 4" for name in "abc"]
