import os
import signal

import pytest

from support.commands import Background, parse_lines
from support.history import Rules, judge, some_churn
from support.processes import family, is_alive, needs_proc

pytestmark = needs_proc


def ctrl_c(run):
    os.killpg(run.process.pid, signal.SIGINT)


def terminate(run):
    run.process.terminate()


def terminate_all(run):
    """As `timeout` does. If Ray got the signal too, the last checkpoint would be a race."""
    driver = run.process.pid
    assert [pid for pid in family(driver) if os.getpgid(pid) == driver] == [driver]
    os.killpg(driver, signal.SIGTERM)


@pytest.mark.parametrize(
    ("count", "stop"),
    [
        (0, ctrl_c),
        (0, terminate),
        pytest.param(1, ctrl_c, marks=pytest.mark.ray),
        pytest.param(1, terminate_all, marks=pytest.mark.ray),
    ],
)
def test_a_signal_leaves_a_last_checkpoint_and_no_process(tmp_path, count, stop):
    history, rules = some_churn(200), Rules()
    flags = ["--state", tmp_path, "--checkpoint-every", 3600, "--actors", count, "--emit", "every"]
    with Background("run", "--input", "-", *rules.flags, *flags) as run:
        run.send(*history)
        run.wait_for(lambda: '"events":200' in run.stdout, "the last summary")
        pids = family(run.process.pid)
        stop(run)

        assert run.wait() == 0
        assert not any(map(is_alive, pids))
        assert "Traceback" not in run.stderr
        judge(parse_lines(run.stdout), {0: history}, rules)
    assert list(tmp_path.glob("checkpoint-*-events-200-*/manifest.json"))


@pytest.mark.ray
def test_a_signal_while_ray_starts_leaves_no_process():
    with Background("run", "--input", "-", *Rules().flags, "--actors", 1) as run:
        run.wait_for(lambda: len(family(run.process.pid)) > 2, "Ray's first processes")
        ctrl_c(run)
        assert run.wait() == 0
        assert not family(run.process.pid)
