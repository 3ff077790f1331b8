"""Headers, identifiers and time series."""

import csv
import datetime
import json

import numpy as np
import pytest

import evobridge as eb

ROWS = 40
_rng = np.random.default_rng(2)
WEIGHTS, KINDS = _rng.normal(9, 2, ROWS).round(2), ["oak", "ash"] * (ROWS // 2)
LARGE = _rng.choice(900_000, ROWS, replace=False) + 100_000
SALES = (50 + 20 * np.sin(np.arange(ROWS) / 2)).round(1)
DAYS = [datetime.date(2023, 12, 20) + datetime.timedelta(at) for at in range(ROWS)]


def lines(*columns):
    return "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


@pytest.fixture
def load(tmp_path):
    def load(text, **options):
        (tmp_path / "t.csv").write_text(text)
        return eb.get_problem("nk_ensemble", path=tmp_path / "t.csv", n=8, reservoir=5, **options)

    return load


def features(problem):
    return [each.name for each in problem.dataset.features]


@pytest.mark.parametrize(
    ("text", "target"),
    [
        (lines(WEIGHTS, KINDS), 2),
        (lines(WEIGHTS, SALES).replace(",", "  "), "2"),
        (lines(["?", *WEIGHTS[1:]], SALES, ["elm", *KINDS[1:]]), "column 2"),
        (lines(["red", "red", "tan", "tan"] * 10, KINDS), "2"),
        (lines(DAYS, SALES, KINDS), "3"),
    ],
    ids=range(5),
)
def test_a_first_row_like_the_rest_is_data(load, text, target):
    assert len(load(text, target=target).dataset.truth) == ROWS
    with pytest.raises(eb.InputError, match=r"row 1: .*no header.*by number"):
        load(text, target="ash")


@pytest.mark.parametrize("header", ["0,1,2", "2019,2020,2021", "400,410,kind", "a,b,c"])
def test_a_header_of_numbers_is_still_a_header(load, header):
    last = KINDS if "kind" in header else WEIGHTS[::-1] / 4
    problem = load(f"{header}\n" + lines(WEIGHTS - 9, SALES / 30, last), target=header.split(",")[2])
    assert (len(problem.dataset.truth), features(problem)) == (ROWS, header.split(",")[:2])


def test_numbers_count_columns_as_a_spreadsheet_does_and_the_user_has_the_last_word(load, tmp_path):
    text = lines(WEIGHTS, [""] * ROWS, SALES, KINDS)
    assert load("a,,b,c\n" + text, target="4", ignore="1").dataset.target == "c"
    assert len(load(text, target="oak", header=True).dataset.truth) == ROWS - 1
    with pytest.raises(eb.InputError, match="from 1 to 4"):
        load(text, target="0")
    model = load(text, target=4).model(np.ones(8))
    (tmp_path / "one.csv").write_text(f"{WEIGHTS[0]},,{SALES[0]}\n")
    assert model.predict(tmp_path / "one.csv") == model.predict(tmp_path / "t.csv")[:1]


@pytest.mark.parametrize(
    ("name", "cells", "used"),
    [
        ("TreeId", LARGE, False),
        ("plot_id", np.arange(ROWS) // 2, False),
        ("Sample number", LARGE, False),
        ("Baumnummer", np.sort(LARGE) // 10, False),
        ("tree", _rng.permutation(ROWS) + 500, False),
        ("tag", [f"B/{each}" if each % 4 == 0 else each for each in LARGE], False),
        ("paid", LARGE, True),
        ("number of leaves", LARGE, True),
        ("acid", WEIGHTS * 2, True),
        ("has_id", np.arange(ROWS) % 2, True),
    ],
    ids=range(10),
)
def test_an_identifier_is_no_feature(load, caplog, name, cells, used):
    problem = load(f"{name},weight,kind\n" + lines(cells, WEIGHTS, KINDS), target="kind")
    assert (name in features(problem), f"{name} is not used" in caplog.text) == (used, not used)


def test_an_identifier_with_no_name_is_found_and_can_be_kept(load):
    text = lines(LARGE, WEIGHTS, KINDS)
    assert features(load(text, target=3)) == ["column 2"]
    assert features(load(text, target=3, keep="1")) == ["column 1", "column 2"]


def test_a_series_is_forecast_from_its_past_alone(load):
    problem = load("day,sales\n" + lines(DAYS, SALES), target="sales", horizon=3)
    data = problem.dataset
    assert (problem.task, data.truth[data.test].tolist()) == ("forecast", SALES[-10:].tolist())
    assert problem.baseline() == pytest.approx(np.sqrt(np.mean((SALES[-10:] - SALES[-13:-3]) ** 2)))
    assert len(problem.details(np.ones(8))["forecast"]) == 3
    changed = load("day,sales\n" + lines(DAYS, [*SALES[:-12], *range(12)]), target="sales", horizon=3)
    assert changed.fingerprint() == problem.fingerprint()


@pytest.mark.parametrize(
    "text",
    [
        "sales\n" + lines(SALES),
        "Year,sales\n" + lines(range(1980, 2020), SALES),
        "id,when,shop,sales\n" + lines(LARGE, DAYS[::-1], ["Main"] * ROWS, SALES[::-1]),
        *("when,sales\n" + lines([f"{day:{form}}" for day in DAYS], SALES) for form in ("%d/%m/%Y", "%m/%d/%y")),
        "when,sales\n" + "".join(sorted(lines([f"{day:%d %b %Y}" for day in DAYS], SALES).splitlines(True))),
        "when,sales\n" + lines([f"Q{at % 4 + 1} {2010 + at // 4}" for at in range(ROWS)][::-1], SALES[::-1]),
        "Month,sales\n" + lines([f"{at // 12 + 1}-{at % 12 + 1:02}" for at in range(ROWS)], SALES),
    ],
    ids=range(8),
)
def test_a_series_reads_the_same_however_it_is_dated(load, text):
    wanted = load("day,sales\n" + lines(DAYS, SALES), target="sales").fingerprint()
    assert load(text, target="sales").fingerprint() == wanted


def test_a_forecast_follows_a_trend_past_what_training_saw(load):
    problem = load("sales\n" + lines(SALES / 10 + 30 * np.arange(ROWS)), target="sales")
    x = eb.solve(problem).best_x
    assert problem.held_out(x) < problem.baseline() / 10
    assert problem.details(x)["forecast"] == pytest.approx([5 + 30 * ROWS], abs=5)


def test_what_is_doubtful_in_a_series_is_told(load, caplog):
    with pytest.raises(eb.InputError, match=r"row 3: day is .* as in row 2"):
        load("day,sales\n" + lines([DAYS[0], *DAYS[:-1]], SALES), target="sales")
    with pytest.raises(eb.InputError, match="too few to learn 20 ahead"):
        load("sales\n" + lines(SALES), target="sales", horizon=20)
    load("day,sales\n" + lines(DAYS[:9] + DAYS[12:], SALES[3:]), target="sales")
    assert "row 11: day skips ahead" in caplog.text
    text = "day,weight,sales\n" + lines(DAYS, WEIGHTS, SALES)
    assert (load(text, target="sales").task, "set task=forecast" in caplog.text) == ("regression", True)
    assert features(load(text, target="sales", task="forecast")) == ["sales", "weight"]


@pytest.mark.slow
def test_a_saved_forecaster_repeats_itself_on_the_newest_rows_first(cli, tmp_path):
    (tmp_path / "t.csv").write_text("day,sales\n" + lines(DAYS[::-1], SALES[::-1]))
    solved = cli("solve", "nk_ensemble:path=t.csv,target=sales,objective=ensemble", "--budget=300", "--out=o", "--json")
    predictions = json.loads(cli("predict", "o", "t.csv", "--json").stdout)["predictions"]
    assert predictions[:1] == json.loads(solved.stdout)["details"]["forecast"]
    for row in csv.DictReader((tmp_path / "o" / "held_out.csv").read_text().splitlines()):
        assert float(row["actual"]) == SALES[::-1][int(row["row"]) - 2]
        assert float(row["prediction"]) == predictions[int(row["row"]) - 1]
