import json

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evobridge as eb
from evobridge.problems.recipes.clauses import read_celsius, read_minutes
from evobridge.problems.recipes.foods import Foods
from evobridge.problems.recipes.measures import converted, read_measure, write_amount
from evobridge.problems.recipes.mending import build_recipe
from evobridge.problems.recipes.mentions import read_ingredient
from evobridge.problems.recipes.reading import Skipped, Written, built_in, read_recipes
from evobridge.problems.recipes.steps import FORMS, KINDS, Recipe, paths

FOODS = Foods()
LINES = [("1 tbs", "Olive Oil"), ("1", "Onion"), ("400g", "Chopped Tomatoes"), ("300g", "Spaghetti")]
STEPS = [
    "Heat the oil in a pan and fry the onion for 6 mins.",
    "Add the tomatoes and simmer for 10-20 minutes.",
    "Meanwhile, cook the pasta for 9 minutes, then drain.",
    "Toss the pasta into the sauce.",
]
TREE = "serve(add(simmer15(fry6(olive oil, onion), tinned tomatoes), boil9(spaghetti)))"


def outline(node):
    return (
        node.food.name
        if node.food
        else f"{node.kind}{round(node.minutes) or ''}({', '.join(map(outline, node.children))})"
    )


def meal(name="Pasta", lines=LINES, method=None):
    record = {"strMeal": name, "strInstructions": "\r\n".join(STEPS) if method is None else method}
    for slot, (measure, food) in enumerate([*lines, (" ", ""), (None, None)], 1):
        record |= {f"strMeasure{slot}": measure, f"strIngredient{slot}": food}
    return record


SCHEMA = {
    "@type": ["Recipe"],
    "name": "Pasta",
    "recipeIngredient": [
        "1 tbsp olive oil",
        "1 large onion, finely chopped",
        "1 (400g) tin chopped tomatoes",
        "300g spaghetti",
    ],
    "recipeInstructions": [
        {"@type": "HowToSection", "name": "Sauce", "itemListElement": [{"text": f"<p>{step}</p>"} for step in STEPS]}
    ],
}


@pytest.mark.parametrize(
    ("text", "amount", "unit", "rest"),
    [
        ("2 tbs", 2, "tbsp", ""),
        ("1 tblsp ", 1, "tbsp", ""),
        ("800g", 800, "g", ""),
        ("1 ½", 1.5, "", ""),
        ("1½ kg", 1.5, "kg", ""),
        ("2-1/2 cups", 2.5, "cup", ""),
        ("1 1/2 cups flour", 1.5, "cup", "flour"),
        ("1 cup plus 2 tablespoons sugar", 1.125, "cup", "sugar"),
        ("2-3", 2.5, "", ""),
        ("175g/6oz butter", 175, "g", "butter"),
        ("1 (400g) tin", 400, "g", ""),
        ("2 x 400g tins chickpeas", 800, "g", "chickpeas"),
        ("1 can (14 oz) tomatoes", 14, "oz", "tomatoes"),
        ("1 lb 8 oz", 1.5, "lb", ""),
        ("0,5 l milk", 0.5, "l", "milk"),
        ("1,000 g", 1000, "g", ""),
        ("Juice of 1", 1, "", ""),
        ("pinch", 1, "pinch", ""),
        ("a pinch of salt", 1, "pinch", "salt"),
        ("2 large leeks", 2, "", "large leeks"),
        ("", None, "", ""),
        ("to taste", None, "", "to taste"),
    ],
)
def test_measures(text, amount, unit, rest):
    assert read_measure(text)[:3] == (amount, unit, rest)


@pytest.mark.parametrize(
    ("text", "minutes", "celsius"),
    [
        ("bake at 350°f for 1 hr 20 mins", 80, 180),
        ("200c/180c fan/gas 6", 0, 200),
        ("gas mark 5 for 1 1/2 hours", 90, 190),
        ("3-5 minutes on each side", 8, 0),
        ("add 200 cherries", 0, 0),
    ],
)
def test_times_and_temperatures(text, minutes, celsius):
    assert (read_minutes(text), read_celsius(text)) == (minutes, celsius)


@pytest.mark.parametrize(
    ("measure", "name", "food"),
    [
        ("2 skinless, boneless chicken breasts, diced", "", "chicken breast"),
        ("1 cup finely ground almonds", "", "ground almonds"),
        ("2 cups low-sodium chicken or vegetable broth", "", "chicken stock"),
        ("1 red or yellow onion, sliced", "", "red onion"),
        ("2 red habanero peppers (optional)", "", "scotch bonnet"),
        ("1", "Eggplant", "aubergine"),
        ("1 red", "Pepper", "red pepper"),
        ("pinch", "Pepper", "black pepper"),
        ("1 tsp", "Coriander", "ground coriander"),
        ("Handful", "Coriander", "fresh coriander"),
        ("3 cloves garlic", "", "garlic"),
        ("3 cloves", "", "cloves"),
    ],
)
def test_names(measure, name, food):
    assert [leaf.food.name for leaf, _ in read_ingredient(measure, name, FOODS)] == [food]


@pytest.mark.parametrize(
    ("line", "leaves"),
    [
        ("2 TB olive oil", [("olive oil", 28)]),
        ("2 lightly packed cups spinach", [("spinach", 72)]),
        ("1 can (796 ml/28 oz) tomatoes", [("tinned tomatoes", 796)]),
        ("2 (4-oz.) bars dark chocolate", [("dark chocolate", 227)]),
        ("a scant 1/4 cup water", [("water", 60)]),
        ("2 and 1/2 cups milk", [("milk", 600)]),
        ("2 eggs plus 3 egg whites", [("eggs", 110), ("egg white", 105)]),
        ("1 leg of lamb, about 5 lb (2.3 kg)", [("leg of lamb", 2268)]),
        ("4 salmon fillets (6 oz each)", [("salmon", 680)]),
        ("2 aubergines (500 g total)", [("aubergine", 500)]),
        ("2 tins chickpeas (400g)", [("chickpeas", 800)]),
    ],
)
def test_lines_as_cooking_sites_write_them(line, leaves):
    assert [(leaf.food.name, round(leaf.grams)) for leaf, _ in read_ingredient(line, "", FOODS)] == leaves


@pytest.mark.parametrize(
    ("line", "name", "has", "lacks"),
    [
        ("1 cup milk (soy)", "soya milk", "soy", "milk"),
        ("1 cup milk, cashew, unsweetened", "cashew milk", "nuts", "milk"),
        ("1 tbsp oil, sesame", "sesame oil", "sesame", "nuts"),
        ("1 tbsp oil (preferably walnut)", "walnut oil", "nuts", "sesame"),
        ("2 tbsp butter (peanut)", "peanut butter", "peanuts", "milk"),
        ("200 g pasta (gluten-free)", "gluten-free pasta", "corn", "gluten"),
        ("4 slices bread (walnut)", "walnut bread", "nuts", "egg"),
        ("50 g chocolate, dairy-free", "dairy-free chocolate", "soy", "nuts"),
        ("2 tbsp caesar dressing", "caesar dressing", "fish", "nuts"),
        ("2 eggs, free-range", "eggs", "egg", "milk"),
        ("50 g butter, for the potatoes", "butter", "milk", "potatoes"),
    ],
)
def test_a_qualifier_that_changes_a_food_is_kept(line, name, has, lacks):
    ((leaf, _),) = read_ingredient(line, "", FOODS)
    assert (leaf.food.name, has in leaf.food.has, lacks in leaf.food.has) == (name, True, False)


@pytest.mark.parametrize("name", ["pistachio oil", "alligator stock", "vegan bacon", "cashew cheese", "mango leaves"])
def test_an_unknown_food_is_kept_and_not_guessed_at(name):
    ((leaf, _),) = read_ingredient("2 tbs", name, FOODS)
    assert (leaf.food.name, leaf.food.known, leaf.measure) == (name, False, "2 tbs")


def test_the_hierarchy_is_consistent():
    assert nx.is_arborescence(FOODS.graph)
    assert FOODS.lineage("spaghetti") == ["spaghetti", "pasta rods", "pasta", "grain products", "food"]
    for name, aliases in FOODS.aliases.items():
        food = FOODS[name]
        assert {FOODS.names[alias] for alias in aliases} == {name}
        assert name not in KINDS
        assert food.form in FORMS or not FOODS.is_specific(food)
        assert all(other in FOODS.graph for other in (*food.instead, food.spoon) if other)


def test_amounts_are_converted():
    paprika, turmeric, onion, shallot = (FOODS[name] for name in ("paprika", "turmeric", "onion", "shallot"))
    assert write_amount(5, paprika) == "2 tsp"
    assert write_amount(converted(5, paprika, turmeric), turmeric) == "1 tsp"
    assert write_amount(converted(150, onion, shallot), shallot) == "4"


@pytest.mark.parametrize(
    "method",
    [
        "\r\n".join(STEPS),
        " ".join(STEPS),
        "".join(STEPS),
        "\n".join(f"step {n}\n{step}" for n, step in enumerate(STEPS, 1)),
        "\n".join(f"{n}. {step}" for n, step in enumerate(STEPS, 1)),
        " ".join(f"{n}) {step}" for n, step in enumerate(STEPS, 1)),
        "\n\n".join(f"{n}\n\n{step}" for n, step in enumerate(STEPS, 1)),
        "\n".join(f"▢\n{step.rstrip('.')}" for step in STEPS),
        "\n".join(["For the sauce:", *STEPS[:2], "PASTA", *STEPS[2:]]),
    ],
)
def test_any_layout_of_steps_gives_the_same_tree(method):
    assert outline(build_recipe(Written("Pasta", LINES, method), FOODS).tree) == TREE


def test_meat_that_the_method_leaves_raw_is_cooked_and_doubted():
    tree = build_recipe(
        Written("X", [("2", "chicken breasts"), ("1", "lettuce")], "Mix the chicken and lettuce."), FOODS
    ).tree
    step = next(steps[0] for _, food, steps in paths(tree) if food.name == "chicken breast")
    assert (step.kind, step.minutes) == ("fry", 8)
    assert "not seen to cook" in step.doubt


@given(st.data())
def test_any_jumble_of_sentences_keeps_every_ingredient(data):
    corpus = built_in()
    written = data.draw(st.sampled_from(corpus))
    sentences = [each for recipe in (written, data.draw(st.sampled_from(corpus))) for each in recipe.method.split(". ")]
    method = ". ".join(data.draw(st.lists(st.sampled_from(sentences) | st.text(max_size=12), max_size=14)))
    built = build_recipe(written._replace(method=method), FOODS)
    if isinstance(built, Recipe):
        listed = {leaf.food.name for line in written.ingredients for leaf, _ in read_ingredient(*line, FOODS)}
        assert listed <= {food.name for food in built.tree.foods()}
        assert all(node.children or node.food for node in built.tree.walk())
    else:
        assert "no step" in built.reason


@pytest.mark.parametrize(
    "text",
    [
        json.dumps({"meals": [meal()]}),
        json.dumps([{"meals": None}, {"meals": [meal()]}, {"meals": "no data found"}]),
        json.dumps([meal()]),
        '{"meals": null}\n' + json.dumps({"meals": [meal()]}),
        json.dumps(SCHEMA),
        json.dumps({"@graph": [{"@type": "WebPage", "name": "A page"}, SCHEMA]}),
        f'<html><script type="application/ld+json">{json.dumps(SCHEMA)}</script></html>',
    ],
)
def test_every_form_of_file(text, tmp_path):
    (tmp_path / "a.json").write_text(text, encoding="utf-16")
    for path in (tmp_path / "a.json", tmp_path):
        (written,) = read_recipes(path)
        assert outline(build_recipe(written, FOODS).tree) == TREE


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"meals": null}', "holds no recipes"),
        ('{"meals": "no data found"}', "holds no recipes"),
        ('{"meals": [\n{"strMeal": ', "line 2: not valid JSON"),
        ("[" * 100_000, "nested too deeply"),
        (json.dumps([{"strMeal": "Toast"}] * 5001), "limit of 5,000"),
        (json.dumps([meal(method="")]), "Pasta: it has no instructions"),
        ("title,ingredients\nToast,bread", "TheMealDB's JSON, and from schema.org"),
    ],
    ids=range(7),
)
def test_a_file_without_recipes_is_refused(text, message, tmp_path):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(eb.InputError, match=message):
        eb.get_problem("recipes", path=tmp_path / "a.json")


def test_a_broken_block_or_file_costs_only_itself(tmp_path):
    blocks = ('{"@type": "Person",}', json.dumps(SCHEMA))
    (tmp_path / "a.html").write_text("".join(f'<script type="application/ld+json">{e}</script>' for e in blocks))
    (tmp_path / "b.json").write_text('{"meals": [')
    pasta, broken = read_recipes(tmp_path)
    assert (pasta.title, broken.title, "not valid JSON" in broken.reason) == ("Pasta", "b.json", True)


def test_each_recipe_that_is_left_out_is_named(tmp_path, caplog):
    meals = [meal(), meal(), meal("Bare", lines=[]), meal("Dutch", method="Kook alles gaar."), meal("Huge", LINES * 13)]
    (tmp_path / "a.json").write_text(json.dumps(meals))
    problem = eb.get_problem("recipes", path=tmp_path / "a.json")
    assert [each.title for each in problem.skipped] == ["Pasta", "Bare", "Dutch", "Huge"]
    for message, reason in zip(caplog.messages, ("a copy", "no ingredients", "no step", "limit of 50"), strict=True):
        assert reason in message


def test_the_built_in_corpus_is_understood():
    built = [build_recipe(written, FOODS) for written in built_in()]
    assert len(built) >= 48
    assert not [each for each in built if isinstance(each, Skipped)]
    assert not [(each.title, node.doubt) for each in built for node in each.tree.walk() if node.doubt]


@pytest.mark.slow
def test_real_meals_become_trees(data):
    uses = known = named = trees = 0
    for written in read_recipes(data / "recipes" / "mealdb-280.json"):
        built = build_recipe(written, FOODS)
        uses += len(written.ingredients)
        if isinstance(built, Skipped):
            continue
        leaves = [(leaf, food) for leaf, food in built.tree.leaves() if not leaf.implied]
        trees += len(leaves) >= len(written.ingredients)
        known += sum(FOODS.find(name) is not None for _, name in written.ingredients)
        named += min(len(written.ingredients), sum(leaf.named for leaf, _ in leaves))
    assert trees >= 0.9 * 280
    assert known >= 0.9 * uses
    assert named >= 0.85 * uses
