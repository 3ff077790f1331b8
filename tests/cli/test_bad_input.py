"""Every command meets each kind of bad file, limit, option and folder with one message, and writes nothing."""

import pytest

from evobridge import limits
from evobridge.experiments.catalog import EXPERIMENTS

READERS = [
    "solve timetable:path={}.csv --out o",
    "solve timetable:path={}.xlsx --out o",
    "solve timetable:path={}.ctt --out o",
    "solve pcfg:path={}.fasta --out o",
    "solve pcfg:grammar={}.cfg --out o",
    "solve nk:path={}.dat --out o",
    "solve maxsat:path={}.cnf --out o",
    "solve nk_ensemble:path={}.csv,target=y --out o",
    "solve recipes:path={}.json --out o",
    "solve recipes:foods={}.csv --out o",
    "solve levels:taste={}.json --out o",
    "solve {}.py:mine --out o",
    "solve trap -a {}.py:mine --out o",
    "check {}.py:mine",
    *(f"score {problem} {{}}.txt" for problem in ("trap", "timetable", "pcfg", "maxsat", "levels", "recipes")),
    "compare {}.toml --out o",
    "compare timetable:path={}.csv -a ppa1 --budget 9 --out o",
    "report {}.sqlite",
    "export {}.sqlite --ioh o",
    "classify {}.pcfg good.txt --out o",
    "classify good.pcfg {}.fasta --out o",
    "predict {}.json good.txt --out o/rows.csv",
    "design {}.txt good.txt --out o",
    "design good.txt {}.txt --out o",
    *(f"experiment {name} --quick --data {{}}.json --out o" for name in ("timetable", "grammar", "recipes", "levels")),
    "experiment neurons --quick --data {}.csv --target y --out o",
]
WRITERS = [
    "solve trap",
    "compare trap -a ppa1 --budget 9",
    "classify good.pcfg good.txt",
    "design good.txt bad.txt",
    *(f"experiment {name}" for name in EXPERIMENTS),
]


@pytest.fixture
def refused(cli, tmp_path):
    (tmp_path / "good.txt").write_text("a b c a b c\nb c a b c a\n")
    (tmp_path / "bad.txt").write_text("c c c a a a\nb b b c c c\n")
    (tmp_path / "good.pcfg").write_text("S -> S S [0.4] | 'a' [0.2] | 'b' [0.2] | 'c' [0.2]\n")

    def refused(command):
        before = {each for each in tmp_path.rglob("*") if each.is_file()}
        done = cli(*command.split())
        assert (done.returncode, done.stdout) == (2, ""), done.stderr
        assert sum(line.lower().startswith("error: ") for line in done.stderr.splitlines()) == 1, done.stderr
        assert {each for each in tmp_path.rglob("*") if each.is_file()} == before
        return done.stderr

    return refused


@pytest.mark.parametrize("command", READERS)
@pytest.mark.parametrize("kind", ["missing", "empty", "picture", "oversized"])
def test_a_bad_file(refused, tmp_path, command, kind):
    name = kind + command.partition("{}")[2].split()[0].split(",")[0].split(":")[0]
    if kind != "missing":
        with (tmp_path / name).open("wb") as file:
            file.write({"picture": b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "oversized": b"a"}.get(kind, b""))
            if kind == "oversized":
                file.truncate(limits.FILE_BYTES + 1)
    assert name in refused(command.format(kind))


@pytest.mark.parametrize("command", WRITERS)
@pytest.mark.slow
def test_an_unwritable_folder(refused, command):
    assert "good.txt" in refused(f"{command} --out good.txt/below")


@pytest.mark.parametrize(
    "command", [*WRITERS, "list", "check trap", "score trap f", "report d", "export d", "predict m r"]
)
def test_an_unknown_option(refused, command):
    assert "--sideways" in refused(f"{command} --sideways")


@pytest.mark.parametrize("amount", ["0", "-1"])
@pytest.mark.parametrize(
    "command",
    [
        *(f"solve trap --{option}" for option in ("budget", "seconds")),
        *(f"compare trap -a ppa1 --budget 9 --{option}" for option in ("budget", "seconds", "runs", "jobs")),
        *(f"experiment {name} --budget" for name in ("timetable", "grammar", "neurons")),
        *(f"experiment {name} --jobs" for name in EXPERIMENTS),
        "experiment energy --seconds",
        "experiment recipes --generations",
        "experiment levels --runs",
        "design good.txt bad.txt --count",
    ],
)
def test_an_amount_that_is_not_positive(refused, command, amount):
    assert command.rpartition("--")[2] in refused(f"{command} {amount} --out o")
