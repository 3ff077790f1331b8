"""Runs on their way into the store: a line of JSON each, in a file that is only ever appended to.

Appending needs no lock and no wait for the disk, and outlives the process. So a run is safe at once, and the store
can take many in one commit, at a moment when nobody reads it.
"""

import base64
import json
from pathlib import Path
from typing import Any

FILE_NAME = "study.pending"


def append(folder: Path, run: dict[str, Any]) -> None:
    line = json.dumps(run, default=_encoded)
    with (folder / FILE_NAME).open("a", encoding="ascii") as file:  # closing it sends it to a network's server
        file.write(f"\n{line}")


def read(folder: Path) -> list[dict[str, Any]]:
    """A line that was cut short, by a kill or because it is being written, is no run yet."""
    try:
        lines = (folder / FILE_NAME).read_bytes().splitlines()
    except FileNotFoundError:
        return []
    runs = []
    for line in lines:
        try:
            runs.append(json.loads(line, object_hook=_decoded))
        except ValueError:
            continue
    return runs


def clear(folder: Path) -> None:
    (folder / FILE_NAME).unlink(missing_ok=True)


def _encoded(value: Any) -> Any:
    return {"base64": base64.b64encode(value).decode()} if isinstance(value, bytes) else value.item()


def _decoded(item: dict[str, Any]) -> Any:
    return base64.b64decode(item["base64"]) if "base64" in item else item
