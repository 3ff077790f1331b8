"""Our own algorithms: in `general` those for any problem, and here those of one paper or one problem.

The papers' are DEAP toolbox entries, each in the module of its name. `runs` has the machinery that runs any of them.
"""

from evobridge.moved import keep_earlier_names

keep_earlier_names(
    __name__,
    {name: f"general.{name}" for name in ("de", "local_search", "nsga2", "random_search")}
    | {name: f"runs.{name}" for name in ("defaults", "running", "solving")},
)
