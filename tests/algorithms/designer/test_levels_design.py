import json
import os
import select
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from plain import levels as plain

import evobridge as eb
from evobridge.algorithms.designer.simulation import SimulatedDesigner
from evobridge.algorithms.designer.studio import Studio
from evobridge.display.figures import render
from evobridge.problems.levels import levels
from evobridge.problems.levels.drawing import draw_levels

EXAMPLE = [Path(__file__).parents[3] / "examples" / "levels" / name for name in ("good.txt", "bad.txt")]


def lines(path):
    return [line.split() for line in Path(path).read_text(encoding="utf-8").splitlines() if not line.startswith("#")]


def verdicts(folder):
    return json.loads((Path(folder) / "verdicts.json").read_text(encoding="utf-8"))["verdicts"]


def files(folder, good, bad):
    for name, text in (("good.txt", good), ("bad.txt", bad)):
        (folder / name).write_text(text, encoding="utf-8")
    return folder / "good.txt", folder / "bad.txt"


@pytest.fixture
def review(cli, monkeypatch):
    def run(*answers):
        remaining = list(answers)

        def answer(prompt):
            if isinstance(typed := remaining.pop(0), str):
                return typed
            raise typed

        monkeypatch.setattr("builtins.input", answer)
        return cli("design", *EXAMPLE, "--out", "out", "--review", "--count", 1)

    return run


@pytest.mark.slow
def test_the_example_gives_new_levels_like_the_good_ones(cli):
    ended = cli("design", *EXAMPLE, "--out", "out")
    assert (ended.returncode, ended.stderr) == (0, "")
    made, good, summary = lines("out/levels.txt"), lines(EXAMPLE[0]), json.loads(Path("out/levels.json").read_text())
    assert len({tuple(level) for level in made + good}) == 10 + len(good)
    assert [level["blocks"] for level in summary["levels"]] == made
    for level in made:
        assert (level[0], level[-1], level.count("start"), level.count("exit")) == ("start", "exit", 1, 1)
        assert len(level) in map(len, good)
        assert "corridor corridor corridor" not in " ".join(level)
    assert summary["liked"][0]["motif"] == ["save", "boss", "exit"]
    assert ["corridor"] * 3 in [each["motif"] for each in summary["disliked"]]
    assert Path("out/levels.png").read_bytes().startswith(b"\x89PNG")
    problem = eb.get_problem("levels", taste="out/taste.json", length=len(made[0]))
    assert problem.evaluate(problem.notation.number(made[0])) == pytest.approx(summary["levels"][0]["value"], abs=1e-3)


@pytest.mark.slow
def test_new_levels_are_varied_and_please_the_true_taste(tmp_path, rng):
    hidden = levels(seed=5)
    sides = (SimulatedDesigner(hidden).references(10, liked, (0.5, 0.6), rng) for liked in (True, False))
    paths = files(tmp_path, *("\n".join(map(hidden.notation.write, side)) for side in sides))
    made, again, other = (Studio(*paths, tmp_path, seed=seed).design() for seed in (0, 0, 1))
    assert min(plain.value(level, hidden.weights) for level in made) > 0.4 * hidden.maximum
    assert len({level[at : at + 5].tobytes() for level in made for at in range(46)}) > 0.6 * 460
    assert np.array_equal(made, again)
    assert not np.array_equal(made, other)


def test_verdicts_teach_what_the_files_did_not(tmp_path):
    studio = Studio(*EXAMPLE, tmp_path, count=30)
    spikes = studio.notation.names.index("spikes")
    before = sum(spikes in level for level in studio.design())
    for _ in range(30):
        studio.record(level := studio.question(), spikes not in level)
    assert sum(spikes in level for level in studio.design()) < before / 3
    assert np.array_equal(Studio(*EXAMPLE, tmp_path).taste.table(), studio.taste.table())


def test_a_review_can_be_corrected_stopped_and_taken_up(review):
    first = review("y", "what?", "s", "Yes", "undo", "n", KeyboardInterrupt())
    assert (first.returncode, [each["liked"] for each in verdicts("out")]) == (130, [True, False])
    assert "Type one of" in first.stdout
    assert " ".join(verdicts("out")[1]["level"]) in first.stdout
    second = review("u", "y", EOFError())
    assert (second.returncode, [each["liked"] for each in verdicts("out")]) == (0, [True, False, True])
    judged = [each["level"] for each in verdicts("out")]
    assert len({tuple(level) for level in judged + lines("out/levels.txt")}) == 4
    assert lines("out/approved.txt") == judged[::2]


def test_two_reviews_at_once_lose_nothing(tmp_path):
    one, other = (Studio(*EXAMPLE, tmp_path, seed=seed) for seed in (0, 1))
    for studio in (one, other, one):
        studio.record(studio.question(), True)
    assert len(verdicts(tmp_path)) == 3


def test_verdicts_on_other_blocks_are_kept(tmp_path, caplog):
    old = Studio(*files(tmp_path, "a b c a b", "c c c b"), tmp_path)
    old.record(old.question(), True)
    new = Studio(*EXAMPLE, tmp_path)
    new.record(new.question(), False)
    assert "1 of the verdicts are kept but not used" in caplog.text
    assert len(verdicts(tmp_path)) == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format": "evobridge verdicts", "version": 1, "verdicts": [', "not valid JSON"),
        ('{"format": "evobridge verdicts", "version": 2}', "version 2"),
        ('{"format": "evobridge verdicts", "version": 1, "verdicts": [{"liked": "no", "level": []}]}', "verdict 1"),
        ("[]", "not a verdicts.json"),
    ],
)
def test_damaged_verdicts_are_refused_and_left_alone(tmp_path, text, message):
    (tmp_path / "verdicts.json").write_text(text)
    with pytest.raises(eb.InputError, match=message):
        Studio(*EXAMPLE, tmp_path)
    assert (tmp_path / "verdicts.json").read_text() == text


def test_a_damaged_taste_is_refused(tmp_path):
    content = {"format": "evobridge taste", "version": 1, "blocks": ["a", "b"], "separator": "", "motif": 1}
    for more, message in (({}, "lacks 'weights'"), ({"weights": [1]}, "damaged"), ({"weights": [1, None]}, "finite")):
        (tmp_path / "taste.json").write_text(json.dumps(content | more))
        with pytest.raises(eb.InputError, match=message):
            levels(taste=tmp_path / "taste.json")


def test_a_small_space_runs_out_gracefully(tmp_path, caplog):
    studio = Studio(*files(tmp_path, "aba", "bbb"), tmp_path)
    assert len({level.tobytes() for level in studio.design()}) == 6
    assert "only 6 new levels" in caplog.text
    assert [studio.question() is None for _ in range(7)] == [False] * 6 + [True]


def test_odd_names_stay_text(tmp_path):
    studio = Studio(*files(tmp_path, "=1+1, $x^$, _a, 龍, =1+1", "_a, _a, 龍, _a"), tmp_path / "out", count=2)
    studio.save(studio.design())
    assert '\n"\'=1+1, $x^$, _a",' in (tmp_path / "out" / "motifs.csv").read_text(encoding="utf-8")
    figure = draw_levels([np.arange(4)], ["$x^$", "_a", "save", "sand"])
    assert [text.get_text().split()[0] for text in figure.legends[0].texts] == [r"\$x", "\u200b_a", "sa", "sn"]
    assert render(figure)


def watch(keyboard, wanted):
    screen = b""
    while wanted not in screen:
        assert select.select([keyboard], [], [], 300)[0], screen
        screen += os.read(keyboard, 4096)
    return screen


@pytest.mark.skipif(os.name != "posix", reason="it needs a pseudo-terminal")
@pytest.mark.slow
def test_ctrl_c_in_a_terminal_keeps_the_verdicts(tmp_path):
    keyboard, terminal = os.openpty()
    command = [sys.executable, "-m", "evobridge", "design", *EXAMPLE, "--out", tmp_path, "--review", "--count", "1"]
    with subprocess.Popen(
        command,
        stdin=terminal,
        stdout=terminal,
        stderr=terminal,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        try:
            screen = watch(keyboard, b"q(uit): ")
            os.write(keyboard, b"y\n")
            screen += watch(keyboard, b"q(uit): ")
            assert len(verdicts(tmp_path)) == 1
            while not select.select([keyboard], [], [], 0.5)[0]:  # Python misses one that comes just before it reads
                process.send_signal(signal.SIGINT)
                select.select([keyboard], [], [], 5)
            screen += watch(keyboard, b"Saved 1 new level")
            process.wait(120)
        finally:
            process.kill()
    os.close(keyboard)
    assert process.returncode == 130
    assert b"Traceback" not in screen
