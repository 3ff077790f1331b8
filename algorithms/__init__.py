"""Our own algorithms. Those of the papers are DEAP toolbox entries, each in the module of its name."""
