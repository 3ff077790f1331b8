import itertools
import json
import pickle
import re
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from plain.recipes import jaccard, names, plain_faults, plain_value, tree_of

import evobridge as eb
from evobridge.experiments.recipes import run
from evobridge.problems.recipes import sense
from evobridge.problems.recipes.library import STEPS
from evobridge.problems.recipes.naming import food_name
from evobridge.problems.recipes.variation import graft_same_size, graft_subtree, replace_ingredient


@pytest.fixture(scope="module")
def problem():
    return eb.get_problem("recipes")


@pytest.fixture(scope="module")
def meals(data):
    return eb.get_problem("recipes", path=data / "recipes" / "mealdb-280.json")


def flats(problem, rng, count):
    return [problem.space.from_keys(rng.random(problem.space.key_count)) for _ in range(count)]


def starter(problem, title):
    return next(flat for flat in problem.space.starters()[0] if problem.library.origins[flat[2]][1].title == title)


def relabelled(problem, flat, old, new):
    rows = flat.reshape(-1, 3).copy()
    rows[rows[:, 0] == problem.library.labels[old], 0] = problem.library.labels[new]
    return rows.ravel()


def test_the_contract_holds(problem):
    assert len(eb.check_problem(problem, samples=5)) > 5
    assert pickle.loads(pickle.dumps(problem)).fingerprint() == problem.fingerprint()
    assert all(map(nx.is_arborescence, (problem.hierarchy, *problem.known_recipes())))


@pytest.mark.parametrize("which", ["problem", pytest.param("meals", marks=pytest.mark.slow)])
def test_the_fitness_agrees_with_its_plain_twin(which, request, rng):
    problem = request.getfixturevalue(which)
    rows = flats(problem, rng, 60)
    assert problem.evaluate_many(rows) == pytest.approx([plain_value(problem, row) for row in rows])


def test_faults_agree_with_their_plain_twin(problem, rng):
    seen = set()
    for flat in flats(problem, rng, 250):
        nodes = sense.nodes_of(flat).copy()
        nodes[rng.choice(np.flatnonzero(nodes[:, 0] >= STEPS), 3), 0] = rng.integers(
            STEPS, len(problem.space.labels), 3
        )
        faults = sense.find_faults(nodes, problem.library.book).tolist()
        assert faults == plain_faults(problem.library.tree(nodes))
        seen.update(faults)
    assert seen == {sense.SOUND, sense.RAW, sense.UNDERDONE, sense.OVERDONE, sense.UNSUITED, sense.DRY}


def test_nobody_chops_milk_or_serves_raw_chicken(problem):
    salad = starter(problem, "Greek salad")
    assert problem.details(salad)["warnings"] == []
    assert "may not suit" in problem.details(relabelled(problem, salad, "cucumber", "milk"))["warnings"][0]
    with pytest.raises(eb.InputError, match="not cooked"):
        problem.evaluate(relabelled(problem, salad, "feta", "chicken breast"))


def test_variation_keeps_recipes_sound(problem, rng):
    for flat in flats(problem, rng, 60):
        for _ in range(15):
            flat = problem.space.mutate(flat, rng)
        assert not any(plain_faults(tree_of(problem, flat)))


def test_one_food_is_replaced_and_near_ones_more_often(problem, rng):
    before, instead = starter(problem, "Spaghetti bolognese"), Counter()
    old = names(tree_of(problem, before))
    for where, which in rng.random((2500, 2)):
        after = replace_ingredient(before, where, which, problem.library.book)
        (at,) = np.flatnonzero(after != before)
        assert problem.space.labels[after[at]] not in old
        if problem.space.labels[before[at]] == "spaghetti":
            instead[problem.space.labels[after[at]]] += 1
    assert all("pasta" in problem.library.foods.lineage(name) for name in instead)
    assert instead["linguine"] > 2 * instead["penne"] > 0


def test_crossover_puts_in_a_donors_subtree_of_like_size(problem, rng):
    starters, grafts = problem.space.starters()[0], 0
    for ours, donor in itertools.permutations(starters[:30], 2):
        child = graft_subtree(ours, donor, rng.random(), problem.library.book)
        if not np.array_equal(child, ours):
            grafts += 1
            tree, parent, source = map(problem.space.restore, (child, ours, donor))
            origins = {origin: node for node, origin in source.nodes(data="origin")}
            moved = [origins[origin] for _, origin in tree.nodes(data="origin") if origin in origins]
            assert set(moved) == {moved[0]} | nx.descendants(source, moved[0])
            replaced = len(parent) - len(tree) + len(moved)
            assert abs(replaced - len(moved)) <= max(3, replaced // 3)
    assert grafts > 50


def test_the_papers_crossover_takes_any_subtree_of_the_same_size(problem, rng):
    starters, book, courses = problem.space.starters()[0], problem.library.book, set()
    for ours, donor in starters[rng.integers(len(starters), size=(150, 2))]:
        child = graft_same_size(ours, donor, rng.random(), rng.random(), book)
        changed = np.flatnonzero(child[2::3] != ours[2::3])
        if len(changed):
            moved, source = child[2::3][changed], problem.space.restore(donor)
            top = next(node for node, origin in source.nodes(data="origin") if origin == moved[0])
            assert list(moved) == [source.nodes[n]["origin"] for n in sorted({top} | nx.descendants(source, top))]
            assert len(sense.nodes_of(child)) == len(sense.nodes_of(ours))
            assert problem.details(child)["title"]
            courses.add(book.course[ours[2]] == book.course[donor[2]])
    assert courses == {True, False}


def test_the_released_fingerprint_holds(problem):
    assert problem.fingerprint() == "2944a9f0c9c51a65cdd90d24"


@pytest.mark.slow
def test_the_text_uses_every_ingredient_and_refers_only_backward(meals, rng):
    for flat in [*meals.space.starters()[0], *flats(meals, rng, 40)]:
        if not (page := meals.page(flat)).steps:
            assert "withheld" in page.warnings[0]
            continue
        text = " ".join(page.steps)
        for food in tree_of(meals, flat).foods():
            assert food_name(food, food.each)[:-2] in text, (page.title, food.name)
        assert not re.search(r" [.,]|  ", text), text
        for number, step in enumerate(page.steps, 1):
            assert all(int(earlier) < number for earlier in re.findall(r"from step (\d+)", step))


@pytest.mark.parametrize("which", ["problem", pytest.param("meals", marks=pytest.mark.slow)])
def test_the_papers_run_ends_with_new_and_varied_recipes(which, request):
    problem = request.getfixturevalue(which)
    result = eb.solve(problem, seed=1)
    trees = [tree_of(problem, x) for x in problem.printable(result.finalists)]
    sets = list(map(names, trees))
    assert (result.evaluations, len(trees) >= 10) == (128 * 101, True)
    assert max(jaccard(own, names(known.tree)) for own in sets for known in problem.library.known) <= 0.6
    assert max(itertools.starmap(jaccard, itertools.combinations(sets, 2))) <= 0.6
    assert not any(fault for tree in trees for fault in plain_faults(tree))
    assert result.details["recipes_read"] + result.details["recipes_skipped"] == (280 if which == "meals" else 55)


def test_budget_seed_and_time(problem):
    one, again, other = (eb.solve(problem, "smart_chef", budget=333, seed=seed) for seed in (1, 1, 2))
    assert (one.evaluations, one.stop_reason) == (333, "budget")
    assert one.history == again.history != other.history
    assert one.best_value == problem.evaluate(one.best_x)
    assert eb.solve(problem, "smart_chef", seconds=0.05, seed=1).stop_reason == "time"
    assert eb.solve(problem, "smart_chef:population=10,generations=3", seed=1).evaluations == 40
    with pytest.raises(eb.IncompatibleError, match="only on recipes"):
        eb.solve("maxone", "smart_chef")


@pytest.mark.parametrize("algorithm", ["deap.ga", "pymoo.ga", "nevergrad.DiscreteOnePlusOne", "ppa2", "hillclimber"])
def test_other_algorithms_improve_on_the_known_recipes(algorithm, problem):
    result = eb.solve(problem, algorithm, budget=250, seed=1)
    assert result.evaluations == 250
    assert (
        result.best_value == problem.evaluate(result.best_x) > problem.evaluate_many(problem.space.starters()[0]).max()
    )


@pytest.mark.parametrize(
    ("options", "banned"),
    [
        (
            "diet=vegetarian",
            r"chicken|beef|pork\b|lamb|bacon|fish|prawn|parmesan|worcester|anchov|gelatin|chorizo|salmon",
        ),
        (
            "diet=vegan",
            r"chicken|beef|\beggs?\b|honey|cheddar|feta|ghee|^butter$|^milk|double cream|tagliatelle|mayonn",
        ),
        (
            "avoid=nuts+gluten",
            r"almond|walnut|pecan|cashew|pesto|spaghetti|^plain flour|soy sauce|pitta|couscous|bulgur",
        ),
        ("avoid=tomatoes,pork,garlic", r"tomato|passata|ketchup|pork|bacon|chorizo|lard|pancetta|garlic|pesto"),
    ],
)
def test_diets_are_hard_constraints(options, banned, problem):
    limited = eb.get_problem(f"recipes:{options}")
    assert any(re.search(banned, label) for label in problem.space.labels)
    assert [label for label in limited.space.labels if re.search(banned, label)] == []
    assert len(eb.solve(limited, budget=1500, seed=1).finalists) >= 10


def write_meal(path, title, *extra):
    lines = ["2 tbsp olive oil", "1 onion", "400g chickpeas", "200g spinach", "1 tsp paprika", *extra]
    method = (
        "Heat the oil and fry the onion. Add the chickpeas, spinach, "
        f"paprika, {', '.join(extra)} and cook for 6 minutes."
    )
    path.write_text(
        json.dumps({"@type": "Recipe", "name": title, "recipeIngredient": lines, "recipeInstructions": method})
    )
    return path


def test_an_unknown_ingredient_is_kept_except_under_a_diet(tmp_path):
    path = write_meal(tmp_path / "a.json", "Beans", "1 tsp zorp")
    assert "zorp, 1 tsp" in eb.solve(f"recipes:path={path}", budget=400, seed=1).details["ingredients"]
    assert "zorp" not in eb.get_problem("recipes", path=path, diet="vegan").space.labels


def test_users_text_stays_text(tmp_path, cli):
    write_meal(tmp_path / "a.json", "<script>x</script> [a](b)", "1 tsp <img src=x>|zorp")
    assert cli("solve", "recipes:path=a.json", "--budget", 300, "--seed", 1, "--out", "out").returncode == 0
    for name in ("cookbook.md", "cookbook.html"):
        text = (tmp_path / "out" / name).read_text(encoding="utf-8")
        assert "&lt;script&gt;" in text
        assert "machine-made and untested" in text
        assert not re.search("<script|<img", text)
    scored = json.loads(cli("score", "recipes:path=a.json", "out/solution.json", "--json").stdout)
    assert scored["value"] == json.loads((tmp_path / "out" / "result.json").read_text(encoding="utf-8"))["best_value"]
    assert cli("score", "recipes", "out/solution.json").returncode == 2


def test_a_users_own_classification(tmp_path):
    rows = [
        "Food name;Group;Sub group;Like;Contains",
        "Spinach;Greens;Soft;;",
        "Kale;Greens;Soft;;",
        "Zorp;Greens;Soft;chard;none",
    ]
    (tmp_path / "foods.csv").write_text("\n".join([*rows, "Blarg;Greens;Hard;;"]))
    problem = eb.get_problem("recipes", foods=tmp_path / "foods.csv", diet="vegan")
    foods = problem.library.foods
    assert foods.distance("spinach", "kale") == foods.distance("spinach", "zorp") == 2
    assert ("zorp" in problem.space.labels, "blarg" in problem.space.labels) == (True, False)
    (tmp_path / "foods.csv").write_text("\n".join([*rows, "Blarg;Greens;Hard;chrad;"]))
    with pytest.raises(eb.InputError, match=r"row 5.*'chard'"):
        eb.get_problem("recipes", foods=tmp_path / "foods.csv")


def test_a_public_classification_loads(data):
    problem = eb.get_problem("recipes", foods=data / "recipes" / "food-groups.csv")
    assert problem.library.foods.lineage("savoy cabbage")[1] == "food/vegetables/cabbages"
    assert len(eb.solve(problem, budget=1500, seed=1).finalists) >= 10


def test_a_term_of_ones_own(tmp_path, rng):
    (tmp_path / "prices.csv").write_text("food;price per 100 g\nanimal foods;2,50\nvegetables;0,30\ndairy;0,90\n")
    priced = eb.get_problem(f"recipes:term={tmp_path / 'prices.csv'},term_weight=-0.5")

    def price(food):
        top = priced.library.foods.lineage(food.name)[-2]
        return 0 if food.name == "water" else {"animal foods": 2.5, "vegetables": 0.3}.get(top, 0.9)

    rows = flats(priced, rng, 20)
    assert priced.evaluate_many(rows) == pytest.approx([plain_value(priced, row, price) for row in rows])
    short = eb.get_problem("recipes", term=len, term_weight=-2)
    tree = short.space.restore(rows[0])
    assert short.evaluate(tree) == pytest.approx(plain_value(short, rows[0]) - 2 * len(tree))


@pytest.mark.parametrize(
    ("options", "message"),
    [("diet=keto", "one of"), ("avoid=peanutz", "Did you mean 'peanuts'"), ("novelty_weight=-1", "novelty_weight")],
)
def test_bad_options(options, message):
    with pytest.raises(eb.InputError, match=message):
        eb.get_problem(f"recipes:{options}")


@pytest.mark.slow
def test_the_experiment_writes_a_cookbook(tmp_path):
    findings = run(quick=True, out=tmp_path)
    book = (tmp_path / "cookbook.md").read_text(encoding="utf-8")
    assert len(re.findall("^## ", book, re.M)) == book.count("It came from") == len(findings.sheets[0].rows) >= 10
    assert (tmp_path / "cookbook.html").read_text(encoding="utf-8").count("<svg") == len(findings.sheets[0].rows)
