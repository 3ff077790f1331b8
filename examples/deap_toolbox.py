"""An ordinary DEAP script. Only the two marked lines are evobridge's."""

import random

from deap import algorithms, base, creator, tools

import evobridge as eb  # 1

random.seed(1)
creator.create("Fitness", base.Fitness, weights=(1.0,))
creator.create("Individual", list, fitness=creator.Fitness)

toolbox = base.Toolbox()
toolbox.register("individual", tools.initRepeat, creator.Individual, lambda: random.randint(0, 1), 40)
toolbox.register("population", tools.initRepeat, list, toolbox.individual)
toolbox.register("mate", tools.cxTwoPoint)
toolbox.register("mutate", tools.mutFlipBit, indpb=0.03)
toolbox.register("select", tools.selTournament, tournsize=3)
eb.adapters.to_deap(eb.get_problem("trap:n=40,k=4"), toolbox)  # 2: in place of toolbox.register("evaluate", ...)

best = tools.HallOfFame(1)
algorithms.eaSimple(toolbox.population(n=200), toolbox, cxpb=0.7, mutpb=0.2, ngen=40, halloffame=best, verbose=False)
print("best of at most 40:", best[0].fitness.values[0])
