"""`classify`."""

import re
import sys
from pathlib import Path
from typing import Annotated

import typer

from evobridge.errors import InputError
from evobridge.files.output import prepare_folder, staged, to_csv, to_json, write_text
from evobridge.names import convert_option


def classify(
    grammar: Annotated[Path, typer.Argument(metavar="GRAMMAR", help="In NLTK's notation, with probabilities.")],
    sequences: Annotated[Path, typer.Argument(metavar="SEQUENCES", help="FASTA, Stockholm, or one sequence a line.")],
    negatives: Annotated[Path | None, typer.Option(metavar="FILE", help="Score these too, and give AuROC.")] = None,
    window: Annotated[
        str | None, typer.Option(metavar="N", help="Score each sequence's best window of N letters, or of N-M.")
    ] = None,
    background: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Sequences whose letter frequencies are the null model.")
    ] = None,
    smoothing: Annotated[
        float, typer.Option(metavar="SHARE", help="Take this share of each letter's probability from the background.")
    ] = 0.0,
    alphabet: Annotated[str, typer.Option(metavar="KIND", help="auto, protein, dna, letters or words.")] = "auto",
    out: Annotated[
        Path | None, typer.Option(metavar="PATH", help="A .csv file, or a folder for scores.csv; by default, print it.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object, not CSV.")] = False,
) -> None:
    """Score sequences with a learned grammar."""
    from evobridge.problems.pcfg import Classifier, auroc, read_grammar, read_sequences
    from evobridge.problems.pcfg.alphabets import Alphabet
    from evobridge.problems.pcfg.classifying import Hit

    kind = convert_option("--alphabet", alphabet, Alphabet)
    widths, rules = _widths(window), read_grammar(grammar)
    files = {"positive": sequences, "negative": negatives} if negatives else {"": sequences}
    sets = {label: read_sequences(path, kind, rules.letters) for label, path in files.items()}
    null = read_sequences(background, kind, rules.letters) if background else None
    classifier = Classifier(rules, window=widths, background=null, smoothing=smoothing, source=str(grammar))
    for each in sets.values():
        classifier.check(each)
    target = out if out is None or out.suffix.lower() == ".csv" else out / "scores.csv"
    if target:
        prepare_folder(target.parent)

    hits = {label: classifier.score(each) for label, each in sets.items()}
    header = [*Hit._fields, *["label"] * bool(negatives)]
    rows = [(*hit, label)[: len(header)] for label, some in hits.items() for hit in some]
    area = auroc(*hits.values()) if negatives else None
    if target:
        with staged(target.parent) as stage:
            write_text(stage / target.name, to_csv(header, rows))
        print(f"Saved {len(rows):,} scores in {target}", file=sys.stderr)
    if as_json:
        print(to_json({"auroc": area, "scores": [dict(zip(header, row, strict=True)) for row in rows]}))
    elif not target:
        print(to_csv(header, rows), end="")
    if area is not None and not as_json:
        sizes = " and ".join(f"{len(some):,} {label}" for label, some in hits.items())
        print(f"AuROC {area:.4f} ({sizes}, by log odds)", file=sys.stdout if target else sys.stderr)


def _widths(window: str | None) -> tuple[int, int] | None:
    if window is None:
        return None
    if not (match := re.fullmatch(r"(\d{1,9})(?:[-–:](\d{1,9}))?", window.strip())):
        raise InputError(f"--window must be a length such as 27, or a range such as 15-25, not {window!r}")
    return int(match[1]), int(match[2] or match[1])
