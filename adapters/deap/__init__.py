"""DEAP: a toolbox for any problem, and DEAP's own loops as algorithms."""
