"""Results kept on disk, so that an interrupted benchmark goes on and nothing slow runs twice."""

import hashlib
import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

RESULTS = Path(__file__).resolve().parent / "results"


class Cache:
    """JSON results, each under a readable label and a key of all that it depends on."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def read(self, label: str, key: Any) -> Any | None:
        path = self._path(label, key)
        return json.loads(path.read_text()) if path.exists() else None

    def get(self, label: str, key: Any, compute: Callable[[], Any], fresh: bool = False) -> Any:
        """The stored result; computed and stored first if there is none, or if `fresh`."""
        path = self._path(label, key)
        if fresh or not path.exists():
            text = json.dumps(compute())
            self.folder.mkdir(parents=True, exist_ok=True)
            unfinished = path.with_suffix(f".{os.getpid()}.tmp")
            unfinished.write_text(text)
            unfinished.replace(path)
        return json.loads(path.read_text())

    def _path(self, label: str, key: Any) -> Path:
        digest = hashlib.sha256(json.dumps(key, sort_keys=True).encode()).hexdigest()
        return self.folder / f"{label}-{digest[:12]}.json"
