"""Read FASTA as it occurs, or one sequence a line."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from evobridge.errors import InputError, notice
from evobridge.files.text import read_text
from evobridge.problems.pcfg.alphabets import AMBIGUOUS, Alphabet, Kind, Letters, guess_kind, kind_of_grammar

MOST_FILE_BYTES = 25_000_000

_OTHER_FORMATS = {
    "FASTQ": r"@.*\n.*\n\+",
    "GenBank": r"LOCUS\s",
    "UniProt or EMBL text": r"ID {3}\S",
    "Clustal": r"CLUSTAL\s",
    "Stockholm": r"# STOCKHOLM",
    "PIR": r">(?:P1|F1|DL|DC|RL|RC);",
    "a grammar": r"(?:[#%].*\n)*[\w/]+ -> ",
}
_HEADINGS = {"sequence", "sequences", "seq", "peptide", "peptides", "motif", "motifs"}
_UNKNOWN = {"protein": "X", "dna": "N"}


class Record(NamedTuple):
    name: str
    letters: Letters
    line: int = 0


class Sequences(NamedTuple):
    source: str
    records: list[Record]
    kind: Kind

    @property
    def texts(self) -> list[Letters]:
        return [record.letters for record in self.records]

    def place(self, record: Record) -> str:
        named = "" if record.name == f"line {record.line}" else f" ({record.name:.60})"
        return f"{self.source}, line {record.line}{named}" if record.line else f"{self.source}: {record.name}"


class _Entry(NamedTuple):
    name: str
    line: int
    rows: list[tuple[int, str]]


def read_sequences(path: str | Path, alphabet: Alphabet = "auto", terminals: Sequence[str] = ()) -> Sequences:
    """The sequences in a file. A grammar's `terminals`, if there is one, help to tell how they are written."""
    text = read_text(path, MOST_FILE_BYTES)
    for name, start in _OTHER_FORMATS.items():
        if alphabet != "letters" and re.match(start, text.lstrip()):
            raise InputError(f"{path} looks like {name}; give FASTA, or one sequence a line")
    lines = [(number, line) for number, row in enumerate(text.split("\n"), 1) if (line := row.strip())]
    lines = [(number, line) for number, line in lines if line[0] not in ";#" or line[0] in terminals]
    fasta = any(line[0] == ">" and re.search(r"\w|^>$", line) for _, line in lines)
    entries = _fasta_entries(lines, path) if fasta else _line_entries(lines, path)
    if not entries:
        raise InputError(f"{path} has no sequences")
    if any(len(terminal) > 1 for terminal in terminals):
        words = [Record(e.name, tuple(word for _, row in e.rows for word in row.split()), e.line) for e in entries]
        return Sequences(str(path), words, "letters")
    kind = _kind(entries, terminals, fasta) if alphabet == "auto" else alphabet
    changes: Counter[str] = Counter()
    literal = set(terminals)
    records = [
        Record(entry.name, _letters(entry, kind, path, changes, literal, alphabet == "letters"), entry.line)
        for entry in entries
    ]
    if kind != "letters":
        _tell(path, records, kind, changes, literal)
    return Sequences(str(path), records, kind)


def _kind(entries: list[_Entry], terminals: Sequence[str], fasta: bool) -> Kind:
    if terminals and (kind := kind_of_grammar(terminals)) == "protein":
        return kind
    counts = Counter("".join(row for entry in entries for _, row in entry.rows)[:1_000_000])
    if terminals and set(counts) <= {*terminals, " "}:
        return kind
    guess = guess_kind(counts, fasta=fasta)
    return kind if terminals and guess == "letters" else guess


def _fasta_entries(lines: list[tuple[int, str]], path: str | Path) -> list[_Entry]:
    entries: list[_Entry] = []
    preamble = []
    for number, line in lines:
        if line[0] == ">":
            entries.append(_Entry((line[1:].split() or [f"line {number}"])[0], number, []))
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


def _line_entries(lines: list[tuple[int, str]], path: str | Path) -> list[_Entry]:
    lines = [(number, re.sub(r'^"([^"]+)"$', r"\1", line)) for number, line in lines]  # as a spreadsheet quotes them
    if len(lines) > 1 and lines[0][1].casefold() in _HEADINGS:
        notice(f"{path}: skipped the heading {lines.pop(0)[1]!r}")
    return [_Entry(f"line {number}", number, [(number, line)]) for number, line in lines]


def _letters(entry: _Entry, kind: Kind, path: str | Path, changes: Counter[str], literal: set[str], asked: bool) -> str:
    """An entry's sequence. Unless plain letters were `asked` for, a row that looks like a table's is refused."""
    pieces = []
    for number, row in entry.rows:
        if not (row.isascii() and row.isalpha()):
            words = [word for word in row.split() if kind == "letters" or not word.isdigit()]  # GenBank's numbering
            row = "".join(words)
            strange = set(re.findall(r"[,;]" if kind == "letters" else r"[^A-Za-z*.~-]", row)) - literal
            if not asked and (strange or not _in_blocks(words)):
                cause = f"{min(strange)!r} is not a letter of a sequence" if strange else "this is not one sequence"
                raise InputError(
                    f"{path}, line {number}: {cause}: {' '.join(words)!r:.60}. Give FASTA or one sequence a line; "
                    "with alphabet=letters every character but a space counts"
                )
        pieces.append(row)
    text = "".join(pieces)
    if kind == "letters":
        return text
    residues = re.sub(r"[.~-]", "", text)
    changes["gaps"] += len(text) - len(residues)
    changes["ends"] += residues.endswith("*")
    residues = residues.rstrip("*")
    changes["stops"] += residues.count("*")
    changes["lower"] += residues != residues.upper()
    if not residues:
        raise InputError(f"{path}, line {entry.line}: {entry.name} has nothing but gaps or numbers")
    return residues.upper().replace("*", _UNKNOWN[kind])


def _in_blocks(words: list[str]) -> bool:
    """Whether spaces only set letters, codons or tens apart, and do not part a name from a sequence."""
    sizes = {len(word) for word in words[:-1]}
    return not sizes or (sizes in ({1}, {3}, {5}, {10}) and len(words[-1]) <= max(sizes))


def _tell(path: str | Path, records: list[Record], kind: Kind, changes: Counter[str], literal: set[str]) -> None:
    phrases = {
        "gaps": "gaps dropped",
        "ends": "final '*' dropped",
        "stops": f"inner '*' read as {_UNKNOWN[kind]}",
        "lower": "sequences with lower case read as upper case",
    }
    done = [f"{phrase} ({changes[what]:,})" for what, phrase in phrases.items() if changes[what]]
    everything = "".join(str(record.letters) for record in records)
    for code, meant in AMBIGUOUS[kind].items():
        if code not in literal and (count := everything.count(code)):
            done.append(f"{code} read as {'any residue' if len(meant) > 3 else ' or '.join(meant)} ({count:,})")
    if done:
        notice(f"{path}, read as {'protein' if kind == 'protein' else 'nucleotides'}: {'; '.join(done)}")
