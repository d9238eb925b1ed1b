"""A disk that is really small or really read-only, even for root."""

import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest


@contextmanager
def small_disk(folder, options):
    """A tmpfs that a process holds in its own mount namespace, and that /proc shows to us."""
    if not shutil.which("unshare"):
        pytest.skip("needs unshare, to mount a disk of its own")
    folder.mkdir()
    script = f'mount -t tmpfs -o {options} tmpfs "$0" && echo mounted && exec cat'
    command = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, folder]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        if not holder.stdout.readline():
            pytest.skip("may not mount a disk in a namespace of its own")
        yield Path(f"/proc/{holder.pid}/root{folder}")
