"""Arrow's own formats: the file, also called Feather, and the stream."""

from collections.abc import Iterator

import pyarrow as pa

from shortlist.connectors.decoding.chunks import NumberedChunk
from shortlist.connectors.decoding.settings import DecodingSettings
from shortlist.connectors.files.columnar import read_batches
from shortlist.connectors.files.stream import Stream


def read(stream: Stream, settings: DecodingSettings) -> Iterator[NumberedChunk]:
    return read_batches(stream, "Arrow", _batches)


def _batches(file: pa.NativeFile, stream: Stream) -> Iterator[tuple[pa.RecordBatch, float]]:
    size, options = file.size(), pa.ipc.IpcReadOptions(use_threads=False)
    if file.read(6) != b"ARROW1":
        file.seek(0)
        batches = pa.ipc.open_stream(file, options=options)
    else:
        reader = pa.ipc.open_file(file, options=options)
        batches = map(reader.get_batch, range(reader.num_record_batches))
    for batch in batches:
        batch.validate(full=True)  # Its offsets come straight from the file.
        yield batch, file.tell() / size
