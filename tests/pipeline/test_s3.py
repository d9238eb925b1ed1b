"""A job whose --state is in a bucket, with keys that are limited to a prefix."""

import re

import pytest

from support.bucket import serving_bucket
from support.commands import Background, parse_lines
from support.history import Rules, judge, some_churn


@pytest.fixture
def bucket():
    pytest.importorskip("moto")
    with serving_bucket() as served:
        yield served


def keys(bucket):
    return re.findall("<Key>(.*?)</Key>", bucket.client().get("/bucket?list-type=2").text)


def checkpointed(bucket):
    """The number of events in each whole checkpoint, oldest first."""
    return [int(key.split("-")[3]) for key in keys(bucket) if key.endswith("manifest.json")]


def test_it_resumes_prunes_and_passes_over_an_unfinished_checkpoint(file_job, bucket):
    job, history = file_job(), some_churn(40)
    for start in (0, 10, 20):
        job.append(history[start : start + 10]).run(f"--state {bucket.uri}")
    assert checkpointed(bucket) == [20, 30]

    bucket.client().delete(f"/bucket/{max(key for key in keys(bucket) if 'manifest' in key)}")
    log = job.append(history[30:]).run(f"--state {bucket.uri}")
    assert "manifest.json is missing. Falling back to the one before" in log
    assert checkpointed(bucket) == [20, 40]


def test_a_prefix_that_the_keys_do_not_cover_is_refused_with_the_cause(file_job, bucket):
    job = file_job().append(some_churn(10))
    error = job.run(f"--state {bucket.uri.replace('best', 'other')}", status=1)
    assert ("ACCESS_DENIED" in error, "permissions" in error, "space" in error) == (
        True,
        True,
        False,
    )


@pytest.mark.slow
def test_it_goes_on_while_the_bucket_is_away_and_then_checkpoints(bucket):
    history, rules = some_churn(60), Rules()
    flags = ["--state", bucket.uri, "--checkpoint-every", 0.1, "--emit", "every"]
    with Background("run", "--input", "-", *rules.flags, *flags) as run:
        run.send(*history[:20])
        run.wait_for(lambda: 20 in checkpointed(bucket), "a checkpoint")
        bucket.is_away = True
        run.send(*history[20:40])
        run.wait_for(lambda: "The job goes on" in run.stderr, "the warning")
        run.send(*history[40:])
        run.wait_for(lambda: '"events":60' in run.stdout, "a summary during the outage")
        bucket.is_away = False
        run.wait_for(lambda: checkpointed(bucket) == [60, 60], "checkpoints after the outage")
        assert run.stop() == 0
        assert "free space" not in run.stderr
        judge(parse_lines(run.stdout), {0: history}, rules)


def test_the_last_checkpoint_waits_for_the_bucket(bucket):
    with Background("run", "--input", "-", *Rules().flags, "--state", bucket.uri) as run:
        run.send(*some_churn(20))
        run.wait_for(lambda: run.stdout, "a summary")
        bucket.is_away = True
        run.process.stdin.close()
        run.wait_for(lambda: "Trying again" in run.stderr, "the warning")
        bucket.is_away = False
        assert run.wait() == 0
    assert checkpointed(bucket)[-1] == 20
