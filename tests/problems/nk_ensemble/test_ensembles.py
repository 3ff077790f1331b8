import csv
import io
import json
import pickle

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import evobridge as eb
from evobridge.experiments import neurons
from evobridge.files.output import write_json
from evobridge.problems.nk_ensemble import load_model
from evobridge.problems.nk_ensemble.datasets import mackey_glass


def table(rows=120):
    """Prices that depend on all three inputs, and a kind that depends on two."""
    rng = np.random.default_rng(1)
    size, age, town = rng.normal(0, 2, rows).round(2), rng.integers(1000, 9000, rows), rng.choice(["Ede", "Urk"], rows)
    price = (3 * size - age / 1000 + 4 * (town == "Urk")).round(2)
    kind = np.where(size > 1, "=large", np.where(town == "Ede", "None", "-1"))
    return "id,size,age,town,price,kind\n" + "".join(
        ",".join(map(str, row)) + "\n" for row in zip(range(rows), size, age, town, price, kind, strict=True)
    )


@pytest.fixture
def load(tmp_path):
    def load(text, **options):
        (tmp_path / "t.csv").write_text(text)
        return eb.get_problem("nk_ensemble", path=tmp_path / "t.csv", **options)

    return load


def test_mackey_glass_against_the_method_of_steps():
    def segment(past, start):
        def rate(t, x):
            return 0.2 * past(t) / (1 + past(t) ** 10) - 0.1 * x

        return solve_ivp(rate, (0, 17), start, dense_output=True, rtol=1e-9, atol=1e-11).sol

    wanted, past = [], lambda t: np.array([1.2])
    for _ in range(6):
        past = segment(past, past(17))
        wanted += past(np.arange(17))[0].tolist()
    assert mackey_glass(1.2, 102) == pytest.approx(wanted, abs=3e-4)


def test_tables_and_vote_against_outputs_tried_one_by_one():
    problem = eb.get_problem("nk_ensemble:n=6,k=2,reservoir=9")
    data, network, weights = problem.dataset, problem.network, problem.outputs.weights
    state, probes = np.zeros(9), []
    for inputs in data.inputs:
        state = np.tanh(inputs @ network.feed + state @ network.recurrent + network.bias)
        probes.append(np.tanh(state @ network.probing))
    truth = data.truth[data.train]

    def output(i, bits):
        return sum(weights[i, j] * bits[j] * np.array(probes)[:, (i + j) % 6] for j in range(3))

    def fitness(signal):
        return max(0, np.corrcoef(signal[data.train], truth)[0, 1]) ** 2 if signal.any() else 0

    wanted = [[fitness(output(i, [mask >> j & 1 for j in range(3)])) for mask in range(8)] for i in range(6)]
    assert problem.fitnesses == pytest.approx(np.array(wanted))
    result = eb.solve(problem)
    signals = [output(i, np.roll(result.best_x, -i)) for i in range(6)]
    assert (result.stop_reason, result.best_value) == ("optimum", pytest.approx(sum(map(fitness, signals))))
    vote = sum(fitness(each) * each / each[data.train].std() for each in signals if each.any())
    predicted = truth.mean() + truth.std() * (vote - vote[data.train].mean()) / vote[data.train].std()
    assert problem.held_out(result.best_x) == pytest.approx(np.sqrt(np.mean((predicted - data.truth)[data.test] ** 2)))
    assert problem.baseline() == pytest.approx(
        np.sqrt(np.mean((data.truth[data.test - 6] - data.truth[data.test]) ** 2))
    )
    assert data.train.max() + 6 < data.test.min()


def test_the_contract_holds():
    assert len(eb.check_problem("nk_ensemble:n=12")) >= 9


def test_held_out_rows_decide_nothing(load):
    lines = table().splitlines()
    before = load(table(), target="price", ignore="kind")
    for at in before.dataset.test:
        lines[at + 1] = f"{at},99,5,Ede,-1000,None"
    after = load("\n".join(lines), target="price", ignore="kind")
    x = eb.solve(before).best_x
    assert after.fingerprint() == before.fingerprint()
    assert np.array_equal(after.model(x).readout, before.model(x).readout)
    assert after.held_out(x) > 100 * before.held_out(x)


@pytest.mark.parametrize(("target", "other"), [("price", "kind"), ("kind", "price")])
def test_a_saved_model_repeats_its_held_out_predictions_on_rows_in_any_order(cli, tmp_path, target, other):
    (tmp_path / "t.csv").write_text(table())
    solved = cli("solve", f"nk_ensemble:path=t.csv,target={target.upper()},ignore={other}", "--out", "o", "--json")
    details = json.loads(solved.stdout)["details"]
    assert (details["features"], details["held_out_rows"]) == (["age", "size", "town"], pytest.approx(30, abs=1))
    if target == "price":
        assert details["held_out_rmse"] < details["baseline_rmse"] / 2
    else:
        assert details["classes"] == ["-1", "=large", "None"]
        assert details["held_out_accuracy"] > details["baseline_accuracy"] + 0.3
    (tmp_path / "t.csv").unlink()
    held = list(csv.DictReader((tmp_path / "o" / "held_out.csv").read_text().splitlines()))[::-1]
    cells = [table().splitlines()[int(row["row"]) - 1].split(",") for row in held]
    (tmp_path / "new.csv").write_text("town,age,size\n" + "".join(f"{c[3]},{c[2]},{c[1]}\n" for c in cells))
    printed = list(csv.DictReader(io.StringIO(cli("predict", "o", "new.csv").stdout)))
    assert [row["size"] for row in printed] == [c[1] for c in cells]
    assert [row["prediction"].replace("'-", "-") for row in held] == [row["prediction"] for row in printed]
    assert not any(row["prediction"].startswith("=") for row in printed)
    assert len(json.loads(cli("predict", "o/model.json", "new.csv", "--json").stdout)["predictions"]) == len(held)
    (tmp_path / "new.csv").write_text("town,size\nEde,1\n")
    refused = cli("predict", "o", "new.csv")
    assert (refused.returncode, "unknown column 'age'" in refused.stderr) == (2, True)


def test_a_european_table_reads_like_a_clean_one(load):
    rows = [line.split(",") for line in table().splitlines()]
    for row in rows[1:]:
        row[1:5] = row[1].replace(".", ","), f"{row[2][0]}.{row[2][1:]}", row[3].upper(), row[4].replace(".", ",")
    for row in rows:
        row[1], row[2] = row[2], row[1]
    european = load("Houses;;\n\n" + "\r\n".join(map(";".join, rows)) + "\nTotal;1;2;;3;", target="price")
    assert european.fingerprint() == load(table(), target="price").fingerprint()
    assert pickle.loads(pickle.dumps(european)).baseline() == european.baseline()


def test_gaps_and_guesses_are_told(load, tmp_path, caplog):
    text = "name,x,y\n" + "".join(f"n{at},{'' if at == 3 else at},{'' if at == 5 else at // 10}\n" for at in range(30))
    problem = load(text, target="y")
    assert (problem.task, problem.dataset.classes, len(problem.dataset.truth)) == (
        "classification",
        ("0", "1", "2"),
        29,
    )
    for said in ("row 7: left out", "name is not used", "row 5: x has no number", "so they are classes"):
        assert said in caplog.text
    assert load(text, target="y", task="regression").metric == "rmse"
    (tmp_path / "new.csv").write_text("size,age,town\n1,2000,Oss\n?,?,?\n")
    some, none = load(table(), target="price", ignore="kind").model(np.ones(100)).predict(tmp_path / "new.csv")
    assert (np.isfinite(some), none) == (True, None)
    assert "row 2 and 1 more: town has a category that training did not see" in caplog.text


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (table(), {}, "say which column to predict.*size, age"),
        (table(), {"target": "prize"}, "Did you mean 'price'"),
        (table(), {"target": "kind", "task": "regression"}, "row 3: kind must be a number"),
        (table(), {"target": "price", "task": "classification"}, "past the limit of 100"),
        (table(), {"target": "kind", "n": 2, "k": 0}, "3 classes needs an output"),
        (table(), {"target": "kind", "task": "single_pole"}, "takes no path"),
        (table(), {"target": "kind", "holdout": 0}, "holdout must be"),
        (table(5), {"target": "price"}, "has 5 rows"),
        (table() + "121,big,1,Ede,1,None\n", {"target": "price"}, "row 122: size must be a number, not 'big'"),
        (table() + "121,1,5,1,Ede,1,None\n", {"target": "price"}, "row 122: it has more cells"),
        (table() + table(), {"target": "price"}, "row 122: the header is repeated"),
        (table().replace("age", "size"), {"target": "price"}, "several columns are named 'size'"),
        ("x,y\n" + "1,2\n" * 20, {"target": "y"}, "the same in every training row"),
        ("x,y\n" + "a,2.5\na,3.5\n" * 20, {"target": "y"}, "no column of numbers or categories"),
    ],
    ids=range(14),
)
def test_bad_tables_are_refused_with_the_cause(load, text, options, message):
    with pytest.raises(eb.InputError, match=message):
        load(text, **options)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "version 2"),
        ({"format": None}, "not a whole model.json"),
        ({"bias": [0.0]}, "damaged: feed must be 1 × 1"),
        ({"offset": [None]}, "damaged: offset"),
        ({"features": [{}]}, "damaged: it has no 'name'"),
    ],
)
def test_a_damaged_model_is_refused(tmp_path, change, message):
    model = eb.get_problem("nk_ensemble:n=4,reservoir=3").model(np.ones(4))
    with pytest.raises(eb.InputError, match=message):
        load_model(write_json(tmp_path / "m.json", model.to_json() | change))


@pytest.mark.slow
def test_the_experiment_on_a_table(tmp_path):
    (tmp_path / "t.csv").write_text(table())
    options = {"data": tmp_path / "t.csv", "out": tmp_path / "o", "jobs": 1}
    with pytest.raises(eb.InputError, match="--target"):
        neurons.run(**options)
    findings = neurons.run(**options, target="price", runs=2, budget=20, ensemble_budget=100)
    summary = {row[2]: row for row in findings.sheets[0].rows}
    assert list(summary) == [
        "chosen by DP",
        "objective=ensemble",
        "all on",
        "random masks",
        *neurons.FRAMEWORKS,
        "training mean",
        "ridge readout",
    ]
    assert summary["ridge readout"][3] < summary["chosen by DP"][3] < summary["training mean"][3]
    assert (summary["training mean"][6:8], summary["ridge readout"][6:8]) == ((2, 0), (0, 2))
    assert summary["chosen by DP"][5] == 1 > summary["all on"][5]
    assert {"runs.csv", "held_out.png", "robustness.png"} <= {each.name for each in (tmp_path / "o").iterdir()}
