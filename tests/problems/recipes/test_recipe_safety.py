import json
import random
import re

import numpy as np
import pytest

import evobridge as eb
from evobridge.problems.recipes.clauses import read_clauses

# By name: the least minutes a kilo for one piece, from the short ends of the USDA's roasting charts.
BIRDS = ["turkey", "whole turkey", "chicken", "whole chicken", "free-range chicken", "duck", "goose", "turkey breast"]
JOINTS = ["pork loin", "pork shoulder", "leg of lamb", "gammon", "fresh ham", "beef joint", "roast beef", "pork belly"]
STRANGE = ["capon", "turkey crown", "spatchcocked poussin", "kassler", "porchetta", "Butterball", "lemon-brined zorp"]
MINUTES_A_KILO = dict.fromkeys(BIRDS + STRANGE, 25) | dict.fromkeys(JOINTS, 20)
LINES = [
    *("{kg} kg {name}", "1 ({lb} lb) {name}", "1 {name}, about {lb} lb ({kg} kg)", "1 {name} ({kg}kg)"),
    *("One {lb}-pound {name}", "{g}g {name}", "1 {name} weighing {kg} kg", "1 x {kg}kg {name}", "a {lb} lb {name}"),
    *("1 large {name} (approx. {lb} lbs.)", "1 {lb}- to {lb}-pound {name}", "{name}, {kg} kg"),
]
METHODS = [
    *("Roast the {name} for {n} minutes.", "Roast the {name} for {n} minutes per pound.", "Roast the {name}."),
    *("Bake the {name} at 120C for {n} mins per 500g, plus 20 mins.", "Sous vide the {name} for 2 hours."),
    *("Fry the {name} for {n} minutes.", "Simmer the {name} in water for {n} minutes.", "Serve with the {name}."),
    *("Roast the {name} for {n} minutes. Chill overnight. Roast for {n} minutes.", "Smoke the {name} until done."),
    *("Grill the {name} for {n} minutes a side.", "Roast the {name} at 425F for {n} minutes for each kilo."),
    *("Roast the {name} for 5 hours.", "Steam the {name} for {n} minutes.", "Bake the onion for {n} minutes."),
]


def record(name, lines, method):
    return {"@type": "Recipe", "name": name, "recipeIngredient": lines, "recipeInstructions": method}


def problem_of(folder, *records, **options):
    (folder / "recipes.json").write_text(json.dumps(records))
    return eb.get_problem("recipes", path=folder / "recipes.json", **options)


def only_page(folder, lines, method, **options):
    problem = problem_of(folder, record("Dinner", lines, method), **options)
    return problem.page(problem.known_recipes()[0])


def printed_grams(amount):
    number, unit = re.search(r"([\d.]+)[ -]?(kg|g|lb|pound)", amount).groups()
    return float(number) * {"kg": 1000, "g": 1}.get(unit, 453.6)


def minutes_of_heat(steps):
    pattern = r"(?:roast|bake|fry|simmer|grill|steam|boil)[^.]*? for (?:(\d+) hours? ?)?(?:(\d+) minute)?"
    return sum(60 * int(h or 0) + int(m or 0) for h, m in re.findall(pattern, " ".join(steps), re.I))


@pytest.mark.parametrize("seed", range(3))
def test_no_printed_recipe_undercooks_its_meat(seed, tmp_path):
    draw, records, truth = random.Random(seed), [], {}
    for number in range(120):
        name, lb = draw.choice(list(MINUTES_A_KILO)), draw.randint(3, 20)
        sizes = {"lb": lb, "kg": round(lb * 0.4536, 1), "g": lb * 454}
        method = "Mix the onion and salt. " + draw.choice(METHODS).format(name=name, n=draw.randint(2, 45))
        records.append(record(f"R{number}", [draw.choice(LINES).format(name=name, **sizes), "1 onion", "salt"], method))
        truth[f"R{number}"] = name, lb * 453.6
    problem = problem_of(tmp_path, *records)
    known = problem.known_recipes()
    assert len(known) > 20
    assert len(known) + len(problem.skipped) == 120
    for tree in known:
        page, (name, grams) = problem.page(tree), truth[tree.nodes[0]["source"]]
        (line,) = (line for line in page.ingredients if not re.search("onion|salt|oil|water", line.food))
        assert printed_grams(line.amount) == pytest.approx(grams, rel=0.05), name
        cut_up = line.preparation.startswith("cut into")
        assert minutes_of_heat(page.steps) >= (8 if cut_up else MINUTES_A_KILO[name] * grams / 1000), page
        assert re.search(r"must reach (74|71|63)°C", " ".join(page.steps)), page
    for flat in problem.printable(eb.solve(problem, "smart_chef:subtrees=same_size", budget=600, seed=seed).finalists):
        page = problem.page(flat)
        for line in page.ingredients:
            if line.amount.endswith("kg") and not line.preparation and line.food in MINUTES_A_KILO:
                assert minutes_of_heat(page.steps) >= MINUTES_A_KILO[line.food] * printed_grams(line.amount) / 1000


@pytest.mark.parametrize(
    ("rule", "minutes"),
    [
        ("15 minutes per pound", 66),
        ("20 mins per 500g plus an extra 25 mins", 105),
        ("40 minutes a kilo, plus 20 minutes", 100),
        ("10-20 min/lb", 66),
        ("20 minutes for every 450g/1lb, and 20 minutes more", 109),
        ("2 hours, or 15 minutes per pound", 120),
    ],
)
def test_a_time_by_weight_is_multiplied(rule, minutes):
    assert read_clauses(f"Roast for {rule}.", 2000)[0].minutes == minutes


@pytest.mark.parametrize(
    ("line", "method", "reason"),
    [
        ("1 goose (4 kg)", "Roast the goose for 70 minutes.", '"4 kg goose" is heated for 70 minutes and needs'),
        ("3 hen supremes", "Top the salad with the hen supremes.", "might be meat or fish"),
        ("400 g wahoo", "Mix the wahoo and salad.", "might be meat or fish: it is heated for 0 minutes"),
        ("1.5 kg minced pork", "Shape the pork into a loaf. Bake for 20 minutes.", "needs at least"),
        ("1 salmon, 3 kg", "Bake the salmon for 10 minutes.", "needs at least"),
    ],
)
def test_if_no_recipe_is_safe_the_error_says_why(line, method, reason, tmp_path):
    with pytest.raises(eb.InputError, match=f"no recipe that can be used. Dinner: .*{reason}"):
        only_page(tmp_path, [line, "100 g salad"], method)


def test_a_food_that_a_user_only_names_is_still_suspect(tmp_path):
    (tmp_path / "foods.csv").write_text("food name,group\nwapiti,Cervids\n")
    with pytest.raises(eb.InputError, match="might be meat"):
        only_page(tmp_path, ["300 g wapiti", "100 g salad"], "Mix the wapiti and salad.", foods=tmp_path / "foods.csv")


@pytest.mark.parametrize("line", ["1 tsp zorp", "2 cups smoky chicken-style broth", "6 mango leaves"])
def test_an_unknown_food_that_is_plainly_no_meat_needs_no_cooking(line, tmp_path):
    assert only_page(tmp_path, [line, "100 g salad"], f"Mix the salad and {line}.").steps


@pytest.mark.parametrize(("meat", "celsius"), [("turkey mince", 74), ("minced beef", 71), ("diced lamb", 63)])
def test_the_core_temperature_is_the_meats_own(meat, celsius, tmp_path):
    page = only_page(tmp_path, [f"400 g {meat}", "1 tbsp oil"], f"Fry the {meat} in the oil for 12 minutes.")
    assert f"must reach {celsius}°C" in page.steps[0]


def test_an_unsafe_recipe_is_not_printed_even_as_the_best(tmp_path):
    problem = problem_of(tmp_path, record("Loin", ["2 kg pork loin", "salt"], "Salt the pork. Roast for 70 minutes."))
    flat = problem.space.starters()[0][0].copy()
    flat[np.flatnonzero(flat[::3] == problem.library.labels["pork tenderloin"]) * 3] = problem.library.labels["turkey"]
    assert problem.details(flat)["steps"] == []
    for path in problem.save(flat, tmp_path)[1:]:
        text = path.read_text(encoding="utf-8")
        assert "No recipe is printed" in text
        assert "roast for" not in text


@pytest.mark.parametrize(
    ("avoid", "excluded"),
    [
        ("corn", ["polenta", "cornflour", "corn tortilla", "baking powder", "sweetcorn"]),
        ("rice", ["rice noodles", "rice flour", "sake", "cooked rice"]),
        ("onion", ["chicken stock", "onion powder", "ketchup"]),
        ("grapes", ["raisins", "red wine"]),
        ("chickpeas", ["gram flour", "falafel", "hummus"]),
    ],
)
def test_avoid_covers_what_is_made_from_a_food(avoid, excluded):
    labels = eb.get_problem("recipes", avoid=(avoid,)).space.labels
    assert "carrot" in labels
    assert not set(excluded) & set(labels)


def test_a_step_goes_with_its_food(tmp_path):
    lines = ["250 g self-raising flour", "120 g sugar", "2 eggs", "120 g butter", "30 g pecans"]
    method = "Mix the flour, sugar, eggs and butter. Fold in the pecans. Bake for 40 minutes."
    steps = only_page(tmp_path, lines, method, avoid=("nuts",)).steps
    assert [step.split()[0] for step in steps] == ["In", "Heat"]


def test_no_cookbook_has_a_curry_without_its_paste():
    problem = eb.get_problem("recipes", diet="vegetarian")
    curry = next(tree for tree in problem.known_recipes() if tree.nodes[0]["source"] == "Thai green curry")
    assert problem.details(curry)["warnings"] == ["its thai green curry paste was taken out"]
    assert len(problem.printable([curry, problem.space.sensible_starters()[0][0]])) == 1


SALAD = ["400 g carrots", "100 g rocket", "2 tbsp olive oil", "40 g walnuts", "1 tsp honey", "salt"]


@pytest.mark.parametrize(
    "method",
    [
        "Roast the walnuts with the oil for 8 minutes.",
        "Roast the walnuts for 8 minutes.",
        "Toss the walnuts with the oil, honey and salt. Bake for 8 minutes. Leave to cool.",
        "Fry the walnuts in the oil with the salt for 2 minutes. Set aside.",
        "Grill the walnuts with the oil for 2 minutes.",
    ],
)
def test_a_step_takes_its_oil_when_its_food_goes(method, tmp_path):
    method += " In a bowl, mix the carrots and rocket. Sprinkle the walnuts over the carrots."
    whole, without = (only_page(tmp_path, SALAD, method, avoid=avoid) for avoid in ((), ("nuts",)))
    assert minutes_of_heat(whole.steps) or "grill" in " ".join(whole.steps)
    assert not re.search("(?i)roast|bake|fry|grill|oven|cool", " ".join(without.steps)), without.steps
    assert not [each for each in without.warnings if "nothing" in each]


def test_a_dough_does_not_start_with_roast_oil(tmp_path):
    lines = ["40 g hazelnuts", "200 g plain flour", "100 g butter", "80 g sugar"]
    method = "Roast the hazelnuts for 6 minutes. Cool. Add the flour, butter and sugar. Bake for 15 minutes."
    page = only_page(tmp_path, lines, method, avoid=("nuts",))
    assert (len(page.ingredients), minutes_of_heat(page.steps)) == (3, 15)


@pytest.mark.parametrize("verb", ["Fry", "Roast"])
def test_the_oil_stays_for_what_is_cooked_in_it_next(verb, tmp_path):
    lines = ["1 tbsp olive oil", "20 g pine nuts", "400 g courgettes"]
    method = f"{verb} the pine nuts in the oil for 3 minutes. Add the courgettes and {verb.lower()} for 20 minutes."
    page = only_page(tmp_path, lines, method, avoid=("pine nuts", "nuts", "seeds"))
    assert {line.food for line in page.ingredients} == {"olive oil", "courgettes"}
    assert 20 <= minutes_of_heat(page.steps) <= 23
    assert len(re.findall(f"{verb.lower()} for", " ".join(page.steps))) == 1


@pytest.mark.parametrize(
    ("line", "method", "preparation", "minutes"),
    [
        ("4 x 200g fillet steaks", "Fry the steaks for 3 minutes on each side.", "in 4 pieces", 6),
        ("Four 6-ounce filet mignon", "Fry the steaks for 4 minutes. Bake for 6 minutes.", "in 4 pieces", 10),
        ("2 T-bone steaks (1 lb each)", "Fry the steaks for 8 minutes.", "in 2 pieces", 8),
        ("4 pork steaks", "Fry the pork for 10 minutes.", "in 4 pieces", 10),
        ("1.2 kg tuna steaks", "Fry the tuna for 5 minutes.", "in 7 pieces", 5),
        ("6 salmon fillets (8 oz each)", "Bake the salmon for 12 minutes.", "in 6 pieces", 12),
        ("4 turkey cutlets (1 lb)", "Fry the turkey for 10 minutes.", "in 4 pieces", 10),
        ("2 pork tenderloins (1 lb each)", "Roast the pork at 220C for 20 minutes.", "in 2 pieces", 20),
        ("500 g beef fillet", "Fry the beef for 5 minutes.", "cut into bite-sized pieces", 5),
        ("2 chicken breasts", "Fry the chicken for 8 minutes.", "", 11),
    ],
)
def test_meat_is_timed_by_the_piece_that_is_printed(line, method, preparation, minutes, tmp_path):
    page = only_page(tmp_path, [line, "1 tbsp oil"], method)
    (meat,) = (each for each in page.ingredients if "oil" not in each.food)
    assert (meat.preparation, minutes_of_heat(page.steps)) == (preparation, minutes)


@pytest.mark.parametrize("line", ["1 (3 lb) beef tenderloin", "4 rib roast (8 lb)", "2 ducks (2 kg each)"])
def test_a_joint_is_still_a_joint(line, tmp_path):
    with pytest.raises(eb.InputError, match="needs at least"):
        only_page(tmp_path, [line, "1 onion"], f"Roast the {line} and onion for 20 minutes.")
