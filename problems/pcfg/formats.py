"""The records of a file of sequences, as they are written: FASTA, Stockholm, or one a line."""

import itertools
import re
import statistics
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from evobridge.errors import InputError, notice
from evobridge.files.text import read_text

MOST_FILE_BYTES = 25_000_000
FORMATS = "FASTA, Stockholm, or one sequence a line"

_OTHER_FORMATS = {
    "FASTQ": r"@.*\n.*\n\+",
    "GenBank": r"LOCUS\s",
    "UniProt or EMBL text": r"ID {3}\S",
    "Clustal": r"CLUSTAL\s",
    "PIR": r">(?:P1|F1|DL|DC|RL|RC);",
    "a grammar": r"(?:[#%].*\n)*[\w/]+ -> ",
}
_HEADINGS = {"sequence", "sequences", "seq", "peptide", "peptides", "motif", "motifs", "sentence", "sentences"}


class Entry(NamedTuple):
    name: str
    line: int
    rows: list[tuple[int, str]]


def read_entries(path: str | Path, terminals: Sequence[str], any_text: bool) -> tuple[list[Entry], bool]:
    """A file's records, and whether they have names. With `any_text`, no line is taken for a sign of another format."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", read_text(path, MOST_FILE_BYTES))  # a terminal's colours
    lines = [(number, line) for number, row in enumerate(text.split("\n"), 1) if (line := row.strip())]
    if any(re.match(r"# ?STOCKHOLM \d|#=G[FSRC]\s", line, re.IGNORECASE) for _, line in lines[:100]):
        return _stockholm_entries(lines, path), True
    for name, start in _OTHER_FORMATS.items():
        if not any_text and re.match(start, text.lstrip()):
            raise InputError(f"{path} looks like {name}; give {FORMATS}")
    lines = [(number, line) for number, line in lines if line[0] not in ";#" or line[0] in terminals]
    fasta = any(line[0] == ">" and re.search(r"\w|^>$", line) for _, line in lines)
    return _fasta_entries(lines, path) if fasta else _line_entries(lines, path), fasta


def _stockholm_entries(lines: list[tuple[int, str]], path: str | Path) -> list[Entry]:
    """A long alignment comes in blocks, each with a line for every name, and `//` ends it."""
    alignments: list[dict[str, Entry]] = [{}]
    for number, line in lines:
        if line == "//" or line.upper().startswith("# STOCKHOLM"):
            alignments.append({})
        elif line[0] != "#":
            name, *residues = line.split()
            if len(residues) != 1:
                raise InputError(f"{path}, line {number}: Stockholm has a name and a sequence here, not {line!r:.60}")
            entry = alignments[-1].setdefault(name, Entry(name, number, []))
            entry.rows.append((number, residues[0].replace("_", "-")))
    if alignments[-1]:
        notice(f"{path} does not end with //, so it may have been cut short")
    alignments = list(filter(None, alignments))
    if len(alignments) > 1:
        notice(f"{path} holds {len(alignments):,} alignments, and their sequences are read as one sample")
    for alignment in alignments:
        _check_aligned(list(alignment.values()), path)
    entries = [entry for alignment in alignments for entry in alignment.values()]
    filled = [any(row.strip(".-~") for _, row in entry.rows) for entry in entries]
    if not all(filled):
        notice(
            f"{path}: skipped {filled.count(False)} with nothing but gaps, first {entries[filled.index(False)].name}"
        )
    return list(itertools.compress(entries, filled))


def _check_aligned(entries: list[Entry], path: str | Path) -> None:
    """A name that is used twice, or a block that is lost, would otherwise give a wrong sequence."""
    widths = [sum(len(row) for _, row in entry.rows) for entry in entries]
    usual = statistics.mode(widths)
    for entry, width in zip(entries, widths, strict=True):
        if width != usual:
            raise InputError(
                f"{path}, line {entry.line}: {entry.name:.60} has {width:,} columns, and others of its alignment have"
                f" {usual:,}; is the file cut short, or the name used twice?"
            )


def _fasta_entries(lines: list[tuple[int, str]], path: str | Path) -> list[Entry]:
    entries: list[Entry] = []
    preamble = []
    for number, line in lines:
        if line[0] == ">":
            entries.append(Entry((line[1:].split() or [f"line {number}"])[0], number, []))
        elif entries:
            entries[-1].rows.append((number, line))
        elif re.fullmatch(r"[A-Z*.-]{8,}|[a-z*.-]{12,}", line):
            raise InputError(f"{path}, line {number}: a sequence before the first '>' line; give it a header")
        else:
            preamble.append(line)
    if preamble:
        notice(f"{path}: skipped the text before the first '>' ({preamble[0]!r:.40})")
    if empty := [entry for entry in entries if not entry.rows]:
        notice(f"{path}: skipped {len(empty)} without a sequence, the first at line {empty[0].line}")
    return [entry for entry in entries if entry.rows]


def _line_entries(lines: list[tuple[int, str]], path: str | Path) -> list[Entry]:
    lines = [(number, re.sub(r'^"([^"]+)"$', r"\1", line)) for number, line in lines]  # as a spreadsheet quotes them
    if len(lines) > 1 and lines[0][1].casefold() in _HEADINGS:
        notice(f"{path}: skipped the heading {lines.pop(0)[1]!r}")
    return [Entry(f"line {number}", number, [(number, line)]) for number, line in lines]
