"""When each generation ended, read back from a run's TensorBoard log.

Only the log holds the times, since a resumed run's result files must equal an unbroken one's.
"""

from collections.abc import Iterator
from contextlib import suppress

from google.protobuf.message import DecodeError  # type: ignore[import-untyped]
from tensorboard.compat.proto.event_pb2 import Event as Record

from neuroevo.runs.folder import RunFolder

SECONDS = "time/seconds"
LOGS = "events.out.tfevents.*.neuroevo.*"


def logged_seconds(run: RunFolder) -> dict[int, float]:
    """The seconds of search by the end of each generation. An older log has none."""
    seconds = {}
    for path in sorted(run.tensorboard.glob(LOGS)):
        with suppress(DecodeError):
            for record in _records(run.read(str(path.relative_to(run.path)))):
                for value in record.summary.value:
                    if value.tag == SECONDS:
                        seconds[record.step] = value.simple_value
    return seconds


def _records(log: bytes) -> Iterator[Record]:
    """TensorBoard's own reader sums every byte in Python, which is too slow for a whole sweep."""
    start = 0
    while start < len(log):
        # Eight bytes of length, four of checksum, the record, and four more of checksum.
        end = start + 12 + int.from_bytes(log[start : start + 8], "little")
        yield Record.FromString(log[start + 12 : end])
        start = end + 4
