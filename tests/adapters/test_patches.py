"""What the adapters patch or rely on inside the libraries. A failure here names what a new version has moved."""

import inspect
import pkgutil

import pytest

SOO = "pymoo.algorithms.soo.nonconvex"

# A patch that is in place, but no longer reached, would fail in silence. So each has the words that reach it.
RELIED_ON = [
    (f"{SOO}.pattern:exploration_move", "random_state"),
    (f"{SOO}.pattern:PatternSearch", "exploration_move("),
    ("pymoo.algorithms.moo.nsga3:compare", "random_state"),
    ("pymoo.algorithms.moo.nsga3", "compare("),
    ("pymoo.algorithms.moo.unsga3", "compare("),
    ("pymoo.algorithms.moo.sms:SMSEMOA", "self.survival.do("),
    (f"{SOO}.nelder:NelderMead", "self._initialize_simplex("),
    ("nevergrad.optimization.optimizerlib:_CMA", "self._config.fcmaes = True"),
    ("scipy.optimize._cobyqa_py", "with COBYQA_LOCK:"),
    (f"{SOO}.sres:StochasticRankingSurvival", "load_function("),
    ("pymoo.vendor.vendor_cmaes", "= yield"),
    (f"{SOO}.cmaes:CMAES", "my_fmin("),
    ("pymoo.algorithms.moo.spea2:SPEA2Survival", "normalize"),
    ("pymoo.algorithms.moo.moead:MOEAD", "self.decomposition.do("),
    ("pymoo.algorithms.base.genetic:GeneticAlgorithm", "self.initialization.do("),
    ("nevergrad.optimization.recastlib", "cma.fmin("),
    ("nevergrad.optimization.recastlib", "scipyoptimize.minimize("),
    ("nevergrad.optimization.recaster:MessagingThread", "_MessagingThread("),
    ("nevergrad.optimization.recaster:_MessagingThread", "self.messages_tell.get("),
    ("nevergrad.optimization.recaster:_MessagingThread", "self.messages_ask.put("),
    ("nevergrad.optimization.metamodel", "float("),
    ("nevergrad.parametrization._layering:Int", "self.arity"),
    ("nevergrad.parametrization._layering:Int", "self.ordered"),
    ("nevergrad.parametrization._layering:Int", "def _layered_get_value"),
    ("deap.base:Fitness", "self.wvalues"),
]


@pytest.mark.parametrize(("place", "words"), RELIED_ON)
def test_what_we_patch_is_where_it_was(place, words):
    try:
        source = inspect.getsource(pkgutil.resolve_name(place))
    except (ImportError, AttributeError):
        pytest.fail(f"{place} has moved: mend the adapter that patches it")
    assert words in source, f"{place} no longer has {words!r}: mend the adapter that patches it"
