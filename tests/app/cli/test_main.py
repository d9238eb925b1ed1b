"""What every command has in common: help, exit statuses, and no traceback."""

import json
import subprocess
import sys

import pytest

from shortlist.cli import COMMANDS, main
from support.commands import ROOT, shortlist


def test_the_overview_lists_every_command():
    overview = shortlist("--help").stdout
    assert all(f"\n  {name} " in overview for name in COMMANDS)


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_help(name, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([name, "--help"])
    assert capsys.readouterr().out.startswith(f"usage: shortlist {name}")


def test_an_unknown_command_gets_a_suggestion():
    assert 'Did you mean "produce"?' in shortlist("prodcue", status=2).stderr


def test_with_json_logs_the_last_error_is_json_too():
    entry = json.loads(shortlist("run", "--log-format", "json", status=2).stderr)
    assert entry["level"] == "error"
    assert "--input" in entry["message"]


@pytest.mark.parametrize(("level", "has_traceback"), [("info", False), ("debug", True)])
def test_a_bug_shows_its_traceback_only_on_request(monkeypatch, capsys, level, has_traceback):
    monkeypatch.setattr("shortlist.cli.run.execute", lambda _: 1 / 0)
    assert main(["run", "--log-level", level]) == 1
    log = capsys.readouterr().err
    assert "ZeroDivisionError" in log
    assert ("Traceback" in log) == has_traceback


def test_the_reference_page_is_current(tmp_path):
    fresh = tmp_path / "reference.md"
    subprocess.run([sys.executable, ROOT / "docs/write_reference.py", fresh], check=True)
    assert (ROOT / "docs/reference.md").read_bytes() == fresh.read_bytes(), "Run: make reference"
