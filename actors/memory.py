"""The return of freed memory to the system, so that a long job's size follows what it holds.

Arrays of ever-changing sizes leave holes in the heap, and allocators keep those for themselves.
"""

import ctypes
import mmap
import sys
import time
from pathlib import Path

import pyarrow as pa

_SECONDS_BETWEEN = 2.0
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # As in glibc's malloc.h.
_KEPT_BYTES = 8 << 20
"""Blocks up to this size stay in the heap. It has room for one fetch from a partition."""


def reuse_freed_memory() -> None:
    """Have this process reuse one step's freed memory in the next, whoever allocates it.

    Arrow's own allocator keeps memory that NumPy cannot use. And glibc's, left to set its own
    limits, comes to keep up to 64 MB for each thread.
    """
    pa.set_memory_pool(pa.system_memory_pool())
    if sys.platform == "linux" and (set_option := getattr(ctypes.CDLL(None), "mallopt", None)):
        set_option(_M_MMAP_THRESHOLD, _KEPT_BYTES)
        set_option(_M_TRIM_THRESHOLD, 2 * _KEPT_BYTES)


def release_unused() -> None:
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def resident_bytes() -> int | None:
    """Return the memory that this process holds, where the system tells."""
    statm = Path("/proc/self/statm")
    return int(statm.read_text().split()[1]) * mmap.PAGESIZE if statm.exists() else None


class MemoryTrimmer:
    """A timer that returns freed memory every few seconds, however often it is asked."""

    def __init__(self) -> None:
        self._due_at = time.monotonic() + _SECONDS_BETWEEN

    def trim_if_due(self) -> None:
        if time.monotonic() >= self._due_at:
            release_unused()
            self._due_at = time.monotonic() + _SECONDS_BETWEEN
