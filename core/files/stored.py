"""JSON files that users keep and evobridge reads back. Each says what it is, and in which version of its format."""

import json
from pathlib import Path
from typing import Any, NamedTuple

from evobridge.errors import InputError
from evobridge.files.text import read_text


class Format(NamedTuple):
    kind: str
    version: int
    described: str
    """For a user who gave another file: "a model.json that `solve` wrote"."""

    def heading(self) -> dict[str, Any]:
        return {"format": f"evobridge {self.kind}", "version": self.version}

    def read(self, path: str | Path) -> dict[str, Any]:
        try:
            content = json.loads(read_text(path))
        except (json.JSONDecodeError, RecursionError) as error:
            raise InputError(f"{path} is not valid JSON ({error}), so not {self.described}") from None
        if not isinstance(content, dict) or content.get("format") != self.heading()["format"]:
            raise InputError(f"{path} is not {self.described}")
        if (version := content.get("version")) != self.version:
            raise InputError(f"{path} is of version {version!r}, and this evobridge reads {self.version}")
        return content
