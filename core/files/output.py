"""Write results so that nothing is half-written or lost, and users' text stays text."""

import csv
import filecmp
import html
import io
import json
import math
import os
import re
import shutil
import tempfile
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from evobridge.errors import InputError, notice

_NEGATIVE_NUMBER = re.compile(r"-[0-9]*\.?[0-9]+([eE][+-]?[0-9]{1,3})?")


def prepare_folder(folder: str | Path) -> Path:
    """Make an output folder and prove that it can be written, before any long work."""
    folder = Path(folder)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, not a folder for results")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"the folder {folder} cannot be written: {error.strerror}") from None
    return folder


def write_bytes(path: Path, content: bytes) -> Path:
    """Write a file whole or not at all."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(content)
        draft.replace(path)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}") from None
    finally:
        if draft.exists():
            draft.unlink()
    return path


def write_text(path: Path, text: str) -> Path:
    return write_bytes(path, text.encode())


def to_json(content: Any, indent: int | None = None) -> str:
    """Strict JSON: numpy values become plain ones, and NaN and infinities become null."""
    return json.dumps(_plain(content), indent=indent, ensure_ascii=False, allow_nan=False)


def _plain(content: Any) -> Any:
    if isinstance(content, dict):
        return {str(key): _plain(value) for key, value in content.items()}
    if isinstance(content, list | tuple):
        return [_plain(item) for item in content]
    if hasattr(content, "tolist"):
        return _plain(content.tolist())
    return None if isinstance(content, float) and not math.isfinite(content) else content


def write_json(path: Path, content: Any) -> Path:
    return write_text(path, to_json(content) + "\n")


def to_csv(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> str:
    """CSV in which None and NaN are empty, and text that a spreadsheet would run as a formula gets an apostrophe."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_csv_cell, header))
    writer.writerows(map(_csv_cell, row) for row in rows)
    return text.getvalue()


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str):
        is_formula = value.lstrip()[:1] in ("=", "+", "-", "@") and not _NEGATIVE_NUMBER.fullmatch(value)
        return "'" * is_formula + value.replace("\r", " ")
    return None if isinstance(value, float) and math.isnan(value) else value


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> Path:
    return write_text(path, to_csv(header, rows))


def markdown_text(text: str) -> str:
    """A user's text on one line, with nothing that Markdown or HTML would act on."""
    text = html.escape(" ".join(text.split()), quote=False)
    return re.sub(r"([\\`*_\[\]|~$]|^#)", r"\\\1", text)


def file_names(names: Iterable[str]) -> dict[str, str]:
    """For each of a user's names, a file name that is safe and distinct on every system."""
    chosen: dict[str, str] = {}
    taken = {"con", "prn", "aux", "nul", *(f"{port}{n}" for port in ("com", "lpt") for n in range(10))}
    for name in dict.fromkeys(names):
        stem = candidate = re.sub(r"[^\w.-]+", "_", name)[:60].strip("._-") or "unnamed"
        number = 1
        while candidate.casefold() in taken:
            number += 1
            candidate = f"{stem}-{number}"
        taken.add(candidate.casefold())
        chosen[name] = candidate
    return chosen


@contextmanager
def staged(folder: str | Path) -> Iterator[Path]:
    """A scratch folder whose content moves into `folder` once all of it is written.

    Files of the same name that are there already, and differ, are kept in `previous-N`.
    """
    folder = prepare_folder(folder)
    stage = Path(tempfile.mkdtemp(prefix=".staging-", dir=folder))
    try:
        yield stage
        news = sorted(stage.iterdir())
        olds = [folder / new.name for new in news if (folder / new.name).exists() and not _same(new, folder / new.name)]
        if olds:
            number = next(n for n in range(1, 10**6) if not (folder / f"previous-{n}").exists())
            keep = prepare_folder(folder / f"previous-{number}")
            for old in olds:
                old.replace(keep / old.name)
            notice(f"the earlier {', '.join(old.name for old in olds)} moved to {keep}")
        for new in news:
            if not (folder / new.name).exists():
                new.replace(folder / new.name)
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def _same(a: Path, b: Path) -> bool:
    if a.is_dir() and b.is_dir():
        names = sorted(each.name for each in a.iterdir())
        return names == sorted(each.name for each in b.iterdir()) and all(_same(a / name, b / name) for name in names)
    return a.is_file() and b.is_file() and filecmp.cmp(a, b, shallow=False)


def distinct_columns(variables: Iterable[str], taken: Sequence[str]) -> list[str]:
    """The variables' names in a table that has other columns: one whose name is taken becomes `x.name`."""

    def free(name: str) -> str:
        return free(f"x.{name}") if name in taken else name

    return list(map(free, variables))


def beside(ours: Mapping[str, Any], users: Container[str]) -> dict[str, Any]:
    """Our own columns, for a table with the user's values: one whose name is taken becomes `run.name`."""
    return {f"run.{name}" if name in users else name: each for name, each in ours.items()}


def named_cells(x: Any, name: str = "") -> dict[str, Any]:
    """A candidate, as JSON holds it, as the cells of a table's row."""
    if isinstance(x, dict):
        members = {f"{name}.{key}" if name else key: each for key, each in x.items()}
    elif isinstance(x, list) and not any(isinstance(each, dict) and {"label", "children"} <= set(each) for each in x):
        members = {f"{name or 'x'}[{at}]": each for at, each in enumerate(x)}
    else:  # a value, or a tree's nodes
        return {name or "x": x}
    return {key: cell for path, each in members.items() for key, cell in named_cells(each, path).items()}
