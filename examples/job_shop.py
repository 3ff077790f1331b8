"""Schedule ten jobs on five machines. A job's k-th place in the sequence stands for its k-th operation."""

import numpy as np

import evobridge as eb

rng = np.random.default_rng(1)
machines = np.array([rng.permutation(5) for _ in range(10)])
minutes = rng.integers(5, 60, (10, 5))


@eb.problem(eb.Permutation(np.repeat(range(10), 5)), data=(machines, minutes))
def makespan(sequence, machines, minutes):
    done, job_ready, machine_ready = np.zeros(10, np.int64), np.zeros(10), np.zeros(5)
    for job in sequence:
        machine = machines[job, done[job]]
        end = max(job_ready[job], machine_ready[machine]) + minutes[job, done[job]]
        job_ready[job] = machine_ready[machine] = end
        done[job] += 1
    return job_ready.max()


result = eb.solve(makespan, budget=50_000, seed=1)
print(f"{result.best_value:.0f} minutes, in the order", *result.best_x)
