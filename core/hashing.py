"""This module hashes ids and tokens to 64 bits, and derives seeded random orders from them.

Checkpoints hold these hashes, so the functions here must never change.
"""

import hashlib
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from shortlist.core import arrow
from shortlist.core.arrays import Array, Hashes, Rows
from shortlist.core.kernels import kernel, lean_kernel

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MAX_DIGITS = 18
_TOO_LONG = 10**_MAX_DIGITS


@lean_kernel
def mix(word: np.uint64) -> np.uint64:
    """Scramble a word with SplitMix64's output function, which is one to one."""
    word = word + _GOLDEN
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@lean_kernel
def hash_bytes(data: Array, start: int, end: int) -> np.uint64:
    """Hash UTF-8 text. An integer in plain decimal form hashes as that integer does."""
    first = start + 1 if end > start and data[start] == ord("-") else start
    if 0 < end - first <= _MAX_DIGITS and (data[first] != ord("0") or end - start == 1):
        number, are_digits = np.int64(0), True
        for at in range(first, end):
            digit = np.int64(data[np.uint64(at)]) - ord("0")
            if not 0 <= digit <= 9:
                are_digits = False
                break
            number = number * 10 + digit
        if are_digits:
            return mix(np.uint64(number if first == start else -number))
    state = mix(~np.uint64(end - start) * _GOLDEN)
    for word_start in range(start, end, 8):
        word = np.uint64(0)
        for at in range(word_start, min(word_start + 8, end)):
            word = (word << np.uint64(8)) | np.uint64(data[at])
        state = mix(state ^ word)
    return state


@kernel
def hash_strings(data: Array, offsets: Array) -> Hashes:
    hashes = np.empty(len(offsets) - 1, np.uint64)
    for i in range(len(hashes)):
        hashes[i] = hash_bytes(data, offsets[i], offsets[i + 1])
    return hashes


def hash_text(text: str) -> int:
    data = np.frombuffer(bytearray(text.encode()), np.uint8)
    return int(hash_strings(data, np.array([0, len(data)]))[0])


@kernel
def ranks(hashes: Hashes, key: np.uint64) -> Hashes:
    """Return each item's rank in the random order that `key` names. Distinct items never tie."""
    places = np.empty(len(hashes), np.uint64)
    for i in range(len(hashes)):
        places[i] = mix(hashes[i] ^ key)
    return places


def bottom_k(rows: Rows, hashes: Hashes, key: np.uint64, count: int) -> Rows:
    """Return, unsorted, the `count` rows of lowest rank in the order that `key` names."""
    if len(rows) <= count:
        return rows
    return rows[np.argpartition(ranks(hashes[rows], key), count)[:count]]


def in_order(rows: Rows, hashes: Hashes, key: np.uint64) -> Rows:
    """Return the rows, sorted by rank in the order that `key` names."""
    return rows[ranks(hashes[rows], key).argsort()]


def salt(seed: int, *purpose: str | int) -> np.uint64:
    """Return the key of a random order. Each purpose gets an order independent of the others."""
    name = "/".join(map(str, (seed, *purpose)))
    return np.uint64(int.from_bytes(hashlib.blake2b(name.encode(), digest_size=8).digest()))


def hash_tokens(tokens: pa.Array | Sequence[str]) -> Hashes:
    """Hash ids or tokens: strings, or an Arrow array of integers. 7 and "7" hash alike."""
    array = tokens if isinstance(tokens, pa.Array) else pa.array(tokens, pa.string())
    if pa.types.is_integer(array.type):
        numbers = arrow.to_numpy(array)
        if numbers.dtype != np.uint64 or numbers.max(initial=0) < _TOO_LONG:
            hashes: Array = numbers.astype(np.int64)
            if _hash_in_place(hashes):
                return hashes.view(np.uint64)
        array = array.cast(pa.string())
    return hash_strings(*arrow.string_buffers(array))


@lean_kernel
def _hash_in_place(numbers: Array) -> bool:
    """Replace integers by their hashes. Return False if any is too long to hash as a number."""
    are_short = True
    for i in range(len(numbers)):
        are_short &= (numbers[i] > -_TOO_LONG) & (numbers[i] < _TOO_LONG)
        numbers[i] = mix(np.uint64(numbers[i]))
    return are_short
