"""`design`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from evobridge.display.console import print_table
from evobridge.display.wording import counted

if TYPE_CHECKING:
    from evobridge.algorithms.designer.studio import Studio
    from evobridge.arrays import Ints

_ANSWERS = {"yes": "yes", "good": "yes", "no": "no", "bad": "no", "skip": "skip", "undo": "undo", "quit": "quit"}
_PROMPT = "Do you like it? y(es), n(o), s(kip), u(ndo), q(uit): "


def design(
    good: Annotated[
        Path,
        typer.Argument(metavar="GOOD", help="A file or folder of levels that you like: one a line, or grids of tiles."),
    ],
    bad: Annotated[Path, typer.Argument(metavar="BAD", help="Levels that you do not like.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for new levels and for your verdicts.")],
    review: Annotated[bool, typer.Option("--review", help="First judge some candidates, until you quit.")] = False,
    count: Annotated[int, typer.Option(metavar="N", help="How many levels to write.")] = 10,
    length: Annotated[int | None, typer.Option(metavar="N", help="Blocks a level; by default, as in GOOD.")] = None,
    motif: Annotated[
        int | None, typer.Option(metavar="N", help="Blocks a motif; by default 3, or 2 with many kinds of block.")
    ] = None,
    layout: Annotated[
        str,
        typer.Option(metavar="KIND", help="auto; lines, for one level a line; or horizontal or vertical, for grids."),
    ] = "auto",
    separator: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="Between blocks: a mark, space, tab, or none if each character is a block."),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="K", help="Another seed gives other levels.")] = 0,
) -> None:
    """Learn a designer's taste from their good and bad levels, and write new levels to it."""
    from evobridge.algorithms.designer.studio import Studio

    kind: Any = None if layout == "auto" else layout
    studio = Studio(
        good, bad, out, count=count, length=length, motif=motif, separator=separator, layout=kind, seed=seed
    )
    print(
        f"Read {len(studio.good)} good and {len(studio.bad)} bad levels"
        + (f", and {counted(len(studio.verdicts), 'verdict')}." if studio.verdicts else ".")
        + f" {_blocks(studio)}\n"
    )
    interrupted = False
    if review:
        try:
            _review(studio)
        except (KeyboardInterrupt, EOFError) as ending:
            interrupted = isinstance(ending, KeyboardInterrupt)
            print()
            studio.reload()  # Ctrl-C may have come between saving a verdict and learning from it
        print(f"\n{counted(len(studio.verdicts), 'verdict')} saved. Run the same command to go on.\n", flush=True)
    levels = studio.design()
    files = studio.save(levels)
    for title, liked in (("Motifs that you seem to like", True), ("Motifs that you seem to dislike", False)):
        _print_motifs(studio, liked, title)
    print(f"Saved {counted(len(levels), 'new level')} in {out}: {', '.join(files)}")
    if interrupted:
        raise typer.Exit(130)


def _blocks(studio: "Studio") -> str:
    notation, names = studio.notation, studio.notation.names
    if notation.layout == "lines":
        return f"Blocks ({len(names)}): {', '.join(map(repr, names[:30]))}{', ...' if len(names) > 30 else ''}"
    along, across = ("column", "row") if notation.layout == "horizontal" else ("row", "column")
    lengths = sorted({len(level) for level in (*studio.good, *studio.bad)})
    span = f"{lengths[0]} to {lengths[-1]}" if len(lengths) > 1 else lengths[0]
    return (
        f"They are grids of {counted(len(notation.tiles(0)), across)} and {span} {along}s. The blocks are their"
        f" {len(names)} different {along}s, and a motif is {studio.motif} of them."
    )


def _print_motifs(studio: "Studio", liked: bool, title: str) -> None:
    notation, opinions = studio.notation, studio.strongest(liked)
    if notation.layout == "lines" or not opinions:
        rows = [(notation.write(motif), round(weight, 2), *seen) for motif, weight, *seen in opinions]
        print_table(("motif", "weight", "in good", "in bad"), rows, title)
        return
    pictures = [notation.write(each.motif).replace("\t", " ").split("\n") for each in opinions]
    fitting = max(1, 80 // (max(len(pictures[0][0]), 5) + 3))
    weights = [f"{each.weight:+.2f}" for each in opinions[:fitting]]
    print_table(weights, zip(*pictures[:fitting], strict=True), f"{title}, under their weights")


def _review(studio: "Studio") -> None:
    judged: list[Ints] = []
    level = studio.question()
    while level is not None:
        _show(studio, level)
        answer = _ask()
        if answer == "quit":
            return
        if answer == "undo":
            print("Your last verdict is taken back.\n" if judged else "You have given no verdict this time.\n")
            if judged:
                studio.retract(level := judged.pop())
            continue
        if answer != "skip":
            studio.record(level, answer == "yes")
            judged.append(level)
        print()
        level = studio.question()
    print("There are no more candidates.")


def _show(studio: "Studio", level: "Ints") -> None:
    from rich.console import Console
    from rich.text import Text

    from evobridge.problems.levels.drawing import grid_colours, tile_colour

    print(f"Candidate {len(studio.verdicts) + 1}, of {len(level)} blocks:")
    console, notation = Console(), studio.notation
    if notation.layout != "lines":
        colours, rows = grid_colours([level], notation), notation.rows(level)
        size = max(map(len, colours)) + bool(notation.separator)
        step = max(1, console.width // size) if console.is_terminal else len(rows[0])
        for start in range(0, len(rows[0]), step):  # folded whole, since a terminal would wrap each row by itself
            for row in rows:
                cells = [(tile.rjust(size), f"black on {colours[tile]}") for tile in row[start : start + step]]
                console.print(Text.assemble(*cells), soft_wrap=True)
            print()
        return
    tiles = [Text(notation.names[block], style=f"black on {tile_colour(block)}") for block in level.tolist()]
    console.print(Text(notation.separator.replace("\t", ", ")).join(tiles), soft_wrap=not console.is_terminal)


def _ask() -> str:
    while True:
        typed = input(_PROMPT).strip().lower()
        if answer := next((meaning for word, meaning in _ANSWERS.items() if typed in (word, word[0])), None):
            return answer
        print("Type one of y, n, s, u and q, and then Enter.")
