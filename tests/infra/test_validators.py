"""Each file of infra/, checked by its own tool. A test is skipped where that tool is missing."""

import os
import shutil
import subprocess

import pytest
import yaml

from shortlist.web.metrics import Metrics
from shortlist.web.monitor import Monitor
from support.commands import ROOT
from support.web import HOSTILE, report, summary


def check(tool, *arguments, stdin=b"", **variables):
    if not shutil.which(tool):
        pytest.skip(f"needs {tool} on PATH")
    result = subprocess.run(
        [tool, *arguments], input=stdin, cwd=ROOT, env=os.environ | variables, capture_output=True
    )
    assert result.returncode == 0, (result.stdout + result.stderr).decode()


def test_the_dockerfile_passes_its_linter():
    check("dockerfile-utils", "lint", "infra/Dockerfile")


def test_compose_accepts_the_compose_file():
    secrets = {"RAY_AUTH_TOKEN": "a", "SHORTLIST_HTTP_TOKEN": "b"}
    check("docker-compose", "--file", "infra/compose.yaml", "config", "--quiet", **secrets)


def test_the_alerts_fire_for_their_faults_only():
    check("promtool", "test", "rules", "tests/infra/alerts_test.yaml")


def test_the_metrics_pass_promtool():
    monitor = Monitor("job", stuck_after=120)
    monitor.stepped(report(summary(key=HOSTILE), lag=1, checkpointed_at=1.0))
    check("promtool", "check", "metrics", stdin=Metrics(monitor).text())


def test_the_manifest_fits_the_schemas_of_kubernetes(tmp_path):
    """Those know no RayCluster, so its pod templates stand in for it."""
    cluster, *resources = yaml.safe_load_all((ROOT / "infra/kuberay.yaml").read_text())
    head = {"apiVersion": "v1", "kind": "PodTemplate", "metadata": {"name": "ray"}}
    for group in (cluster["spec"]["headGroupSpec"], *cluster["spec"]["workerGroupSpecs"]):
        resources.append(head | {"template": group["template"]})
    (tmp_path / "manifest.yaml").write_text(yaml.safe_dump_all(resources))
    check("kubernetes-validate", "--strict", tmp_path / "manifest.yaml")
