"""One peer on one record, in a process of its own, as it may need its own environment."""

import importlib
import pickle
import sys
import time
from pathlib import Path

import torch

from benchmarks.rivers.records import Record


def main() -> None:
    """The file holds the work, and is then given the result and its CPU seconds."""
    file = Path(sys.argv[1])
    module, function, record, seed = pickle.loads(file.read_bytes())
    torch.set_flush_denormal(True)  # or a fading gradient would slow an LSTM several times over
    work = getattr(importlib.import_module(f"benchmarks.rivers.{module}"), function)
    started = time.process_time()
    made = work(Record.from_plain(record), seed)
    file.write_bytes(pickle.dumps((made.tolist(), time.process_time() - started)))


if __name__ == "__main__":
    main()
