"""A pickle names the module in which its release had the class or function."""

import importlib
import pickle

import pytest

import evobridge as eb

CLASSES = {
    "de": "de:DifferentialEvolution",
    "nsga2": "nsga2:NSGA2",
    "random": "random_search:RandomSearch",
    "anneal": "local_search:Anneal",
    "hillclimber": "local_search:HillClimber",
    "inside_outside": "inside_outside:InsideOutside",
    "nk_dp": "graybox.nk_dp:NkDp",
}


def unpickled(reference):
    return pickle.loads("cevobridge.algorithms.{}\n{}\n.".format(*reference.split(":")).encode())


@pytest.mark.parametrize("name", CLASSES)
def test_an_algorithm_is_found_where_0_2_0_had_it(name):
    assert unpickled(CLASSES[name]) is type(eb.get_algorithm(name))


def test_solve_is_found_where_0_2_0_had_it():
    assert unpickled("solving:solve") is eb.solve


@pytest.mark.parametrize("name", ["runs.defaults", "runs.running", "general.local_search.space_walk"])
def test_an_earlier_name_gives_the_same_module(name):
    earlier = importlib.import_module(f"evobridge.algorithms.{name.partition('.')[2]}")
    assert earlier is importlib.import_module(f"evobridge.algorithms.{name}")
    assert earlier.__spec__.name == f"evobridge.algorithms.{name}"


@pytest.mark.parametrize(
    ("module", "member"),
    [
        ("deap_algorithms", "SimpleGA"),
        ("deap_fronts", "NSGA2"),
        ("deap_individuals", "FitnessMax"),
        ("deap_toolbox", "to_deap"),
        ("nevergrad_algorithms", "from_nevergrad"),
        ("nevergrad_faults", "tamed"),
        ("nevergrad_function", "to_nevergrad"),
        ("pymoo_algorithms", "from_pymoo"),
        ("pymoo_faults", "tamed"),
        ("pymoo_problem", "PymooProblem"),
    ],
)
def test_the_adapters_flat_names(module, member):
    found = pickle.loads(f"cevobridge.adapters.{module}\n{member}\n.".encode())
    assert (found.__module__, found.__name__) == (f"evobridge.adapters.{module.replace('_', '.')}", member)
