"""Cuts a Kafka record batch (format 2) into records, with a compiled pass over its varints."""

import io
import zlib
from collections.abc import Iterator
from itertools import repeat
from typing import Any

import cramjam
import lz4.frame
import msgspec
import numpy as np
import zstandard

from shortlist.core.arrays import Array, kernel
from shortlist.core.errors import ShortlistError

_HEADER_BYTES = 61
_SMALLEST_RECORD = 7
_GZIP, _SNAPPY, _LZ4, _ZSTD = 1, 2, 3, 4
_JAVA_SNAPPY, _JAVA_SNAPPY_HEADER_BYTES = b"\x82SNAPPY\x00", 16


class Record(msgspec.Struct, gc=False):
    partition: int
    offset: int
    timestamp: int
    key: bytes | None
    value: bytes | None


class Unpacker:
    """Refuses a compressed batch that inflates past `limit` bytes, before it has done so."""

    def __init__(self, topic: str, limit: int) -> None:
        self._topic = topic
        self._limit = limit

    def __call__(self, batch: Any, partition: int) -> tuple[list[Record], int]:
        if batch.records_count == 0:
            return [], 0
        try:
            data = _inflate(batch.compression_type, _body(batch), self._limit + 1)
        except Exception as error:  # Each codec has errors of its own.
            raise self._damaged(batch, partition) from error
        if batch.compression_type and len(data) > self._limit:
            raise ShortlistError(
                f"{self._place(batch, partition)}: this compressed batch inflates past "
                f"{self._limit:,} bytes. If that is as it should be, raise --limit record_bytes."
            )
        if not 0 < batch.records_count <= len(data) // _SMALLEST_RECORD:
            raise self._damaged(batch, partition)
        fields = np.empty((6, batch.records_count), np.int64)
        bases = batch.base_offset, batch.first_timestamp
        if not _scan(np.frombuffer(data, np.uint8), *bases, fields):
            raise self._damaged(batch, partition)
        offsets, times, key_starts, key_ends, value_starts, value_ends = fields.tolist()
        if batch.timestamp_type == batch.LOG_APPEND_TIME:
            times = repeat(batch.max_timestamp)
        keys, values = _cut(data, key_starts, key_ends), _cut(data, value_starts, value_ends)
        return list(map(Record, repeat(partition), offsets, times, keys, values)), len(data)

    def _place(self, batch: Any, partition: int) -> str:
        return f"{self._topic}, partition {partition}, offset {batch.base_offset}"

    def _damaged(self, batch: Any, partition: int) -> ShortlistError:
        return ShortlistError(
            f"{self._place(batch, partition)}: this batch of records is malformed. "
            "Mend its producer, and copy the topic's sound records to a new one."
        )


def _body(batch: Any) -> bytes:
    return bytes(memoryview(batch._buffer)[_HEADER_BYTES:])


def _inflate(codec: int, data: bytes, most: int) -> bytes:
    if codec == _GZIP:
        return zlib.decompressobj(wbits=31).decompress(data, most)
    if codec == _SNAPPY:
        return _unsnap(data, most)
    if codec == _LZ4:
        return _read(lz4.frame.LZ4FrameFile(io.BytesIO(data)), most)
    if codec == _ZSTD:
        return _read(
            zstandard.ZstdDecompressor().stream_reader(data, read_across_frames=True), most
        )
    return data


def _read(stream: Any, most: int) -> bytes:
    """In pieces, since `read(most)` would set that much memory aside for every batch."""
    inflated = io.BytesIO()
    while inflated.tell() < most and (piece := stream.read(2**18)):
        inflated.write(piece)
    return inflated.getvalue()


def _unsnap(data: bytes, most: int) -> bytes:
    """Each block declares its size, and would be given that much memory on trust."""
    blocks = list(_java_blocks(data)) if data.startswith(_JAVA_SNAPPY) else [data]
    if sum(map(cramjam.snappy.decompress_raw_len, blocks)) >= most:
        return bytes(most)
    return b"".join(map(cramjam.snappy.decompress_raw, blocks))


def _java_blocks(data: bytes) -> Iterator[bytes]:
    at = _JAVA_SNAPPY_HEADER_BYTES
    while at < len(data):
        start, at = at + 4, at + 4 + int.from_bytes(data[at : at + 4])
        yield data[start:at]


def _cut(data: bytes, starts: list[int], ends: list[int]) -> list[bytes | None]:
    return [data[a:b] if a <= b else None for a, b in zip(starts, ends, strict=True)]


@kernel
def _varint(data: Array, at: int) -> tuple[int, int]:
    """A zigzag varint and the place after it, which is past the data if it does not end."""
    value = 0
    for shift in range(0, 64, 7):
        if at >= len(data):
            break
        byte = int(data[at])
        at += 1
        value |= (byte & 0x7F) << shift
        if byte < 0x80:
            return (value >> 1) ^ -(value & 1), at
    return 0, len(data) + 1


@kernel
def _scan(data: Array, base_offset: int, base_time: int, fields: Array) -> bool:
    """Fill in each record's offset, time, and bounds of key and value. A null ends at start - 1."""
    at = 0
    for i in range(fields.shape[1]):
        length, at = _varint(data, at)
        if not 0 < length <= len(data) - at:
            return False
        end = at + length
        time_delta, at = _varint(data, at + 1)  # One byte of attributes comes first.
        offset_delta, at = _varint(data, at)
        fields[0, i] = base_offset + offset_delta
        fields[1, i] = base_time + time_delta
        for row in (2, 4):
            size, at = _varint(data, at)
            if at > end or not -1 <= size <= end - at:
                return False
            fields[row, i] = at
            fields[row + 1, i] = at + size
            at += max(size, 0)
        at = end  # Headers are of no use here.
    return at == len(data)
