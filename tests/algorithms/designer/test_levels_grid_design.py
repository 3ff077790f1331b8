import itertools
import re
from pathlib import Path

import pytest

import evobridge as eb
from evobridge.algorithms.designer.studio import Studio

EXAMPLE = [Path(__file__).parents[3] / "examples" / "levels" / "grids" / name for name in ("good.txt", "bad.txt")]


def grids(path):
    return [block.split() for block in Path(path).read_text(encoding="utf-8").split("\n\n")]


def joins(grid):
    return set(itertools.pairwise(zip(*grid, strict=True)))


def test_new_levels_are_grids_whose_parts_fit(cli, monkeypatch):
    answers = iter("yq")
    monkeypatch.setattr("builtins.input", lambda _: next(answers))
    ended = cli("design", *EXAMPLE, "--out", "out", "--count", 4, "--review")
    assert ended.returncode == 0
    (approved,) = grids("out/approved.txt")
    assert "\n".join(approved) in ended.stdout
    good, bad, made = map(grids, (*EXAMPLE, "out/levels.txt"))
    assert len({tuple(grid) for grid in good + made}) == len(good) + 4
    for grid in made:
        assert len(grid) == 8
        assert joins(grid) <= set().union(*map(joins, good + bad))
        assert re.fullmatch("-M[^MF]+F-", grid[-2])
        assert "---" not in grid[-1]
    assert Path("out/levels.png").read_bytes().startswith(b"\x89PNG")


def test_a_grid_taste_solves_saves_and_scores_grids(tmp_path):
    studio = Studio(*EXAMPLE, tmp_path, count=1, length=12)
    studio.save(studio.design())
    problem = eb.get_problem("levels", taste=tmp_path / "taste.json", length=12)
    problem.save(problem.best, tmp_path / "best")
    assert [len(row) for row in grids(tmp_path / "best" / "level.txt")[0]] == [12] * 8
    assert problem.score(tmp_path / "best" / "level.txt").value == pytest.approx(problem.maximum)


def test_no_pit_is_wider_than_the_good_levels_have(tmp_path):
    for name, ground in (("good", "XXXXXXXXX" + "XX--XXX--X" * 20), ("bad", "XXXXXX-XXXXX" * 5)):
        (tmp_path / name).write_text(f"{'-' * len(ground)}\n{'-E'.ljust(len(ground), '-')}\n{ground}")
    studio = Studio(tmp_path / "good", tmp_path / "bad", tmp_path / "out", count=3)
    for level in (*studio.design(), studio.question()):
        ground = studio.notation.write(level).split()[-1]
        assert (len(ground), max(map(len, re.findall("-+", ground)))) == (209, 2)


def test_joins_that_are_made_up_are_named(tmp_path, caplog):
    for name, content in (("good", "------\nabcdef\nXXXXXX"), ("bad", "------\nghijkl\nXXXXXX")):
        (tmp_path / name).write_text(content)
    Studio(tmp_path / "good", tmp_path / "bad", tmp_path / "out", count=2).design()
    assert "Check these new levels: 1 and 2" in caplog.text


def test_new_levels_are_not_written_among_the_designers_own(tmp_path):
    with pytest.raises(eb.InputError, match="holds your own levels"):
        Studio(tmp_path, EXAMPLE[1], tmp_path)
