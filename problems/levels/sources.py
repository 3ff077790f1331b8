"""Files and folders of levels, whichever way the levels are written."""

import re
from pathlib import Path

from evobridge.display.wording import listed
from evobridge.errors import InputError, notice
from evobridge.problems.levels.grids import BLANK, as_levels, split_grids
from evobridge.problems.levels.notation import FILE_BYTES, Notation, read_lines, read_raw

_NO_LEVELS = re.compile(r"readme.*|licen[cs]e.*|thumbs\.db|.*\.(png|jpe?g|gif|bmp|svg|json|md|py|ini|pdf|zip)", re.I)


def files_in(path: str | Path) -> list[Path]:
    """A file, or the files of levels in a folder."""
    if not (path := Path(path)).is_dir():
        return [path]
    try:
        entries = sorted(each for each in path.iterdir() if not each.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    files = [each for each in entries if each.is_file() and not _NO_LEVELS.fullmatch(each.name)]
    if skipped := [each.name for each in sorted(set(entries) - set(files))]:
        notice(f"{path}: not read as levels: {listed(skipped)}")
    if not files:
        raise InputError(f"{path} has no files of levels; folders within it are not searched")
    if sum(each.stat().st_size for each in files) > FILE_BYTES:
        raise InputError(f"the files in {path} are together larger than the limit of {FILE_BYTES / 1e6:g} MB")
    return files


def read_level(path: str | Path, notation: Notation) -> list[str]:
    """The blocks of the one level in a file."""
    if notation.layout == "lines":
        lines = read_lines(path, None if notation.separator else "").lines
        if len(lines) != 1:
            raise InputError(f"{path} has {len(lines)} lines, but a solution is one level on one line")
        return lines[0].words
    sheet = split_grids(read_raw(path), notation.separator)
    if len(sheet.grids) != 1:
        raise InputError(f"{path} has {len(sheet.grids)} grids, but a solution is one level")
    (written,) = as_levels([(sheet.source, [sheet])], notation.layout)
    lost = len(notation.tiles(0)) - len(sheet.grids[0].rows) if notation.layout == "horizontal" else 0
    return [(BLANK + notation.separator) * lost + word for word in written.lines[0].words]  # blank rows on top
