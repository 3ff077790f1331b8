"""A cart with one or two poles, by Wieland's equations, and Gruau's fitness and generalisation test.

A state is the cart's position and speed, and then each pole's angle and angular speed, in metres and radians.
"""

import itertools
import math

import numpy as np

from evobridge.arrays import Floats
from evobridge.kernels.compiling import kernel
from evobridge.problems.nk_ensemble.network import Network, read_probes, step_reservoir

GRAVITY = -9.8  # negative in Wieland's equations; with +9.8 the poles hang, and balance themselves
CART_MASS = 1.0
POLE_MASSES = (0.1, 0.01)
HALF_LENGTHS = (0.5, 0.05)
CART_FRICTION = 5e-4
POLE_FRICTION = 2e-6
FORCE = 10.0
TRACK = 2.4
FALLEN = (math.radians(12), math.radians(36))
"""The angle at which a trial fails, with one pole and with two."""
STEPS = 1_000
STEP_SECONDS = 0.02
_CALM_STEPS = 100


def training_start(poles: int) -> Floats:
    return np.array([[0, 0, math.radians(4.5), 0, 0, 0][: 2 + 2 * poles]], float)


def generalisation_starts(poles: int) -> Floats:
    """5⁴ starts of the cart and the long pole."""
    reach = np.array([2.16, 1.35, math.radians(3.6), math.radians(8.6)])
    shares = np.array(list(itertools.product((0.05, 0.25, 0.5, 0.75, 0.95), repeat=4)))
    return np.pad((2 * shares - 1) * reach, ((0, 0), (0, 2 * poles - 2)))


@kernel(_nrt=False)
def _rates(state: Floats, force: float, rates: Floats) -> None:
    push, mass = force - CART_FRICTION * np.sign(state[1]), CART_MASS
    for pole in range(len(state) // 2 - 1):
        m, half, angle, spin = POLE_MASSES[pole], HALF_LENGTHS[pole], state[2 + 2 * pole], state[3 + 2 * pole]
        sine, cosine = math.sin(angle), math.cos(angle)
        pull = POLE_FRICTION * spin / (m * half) + GRAVITY * sine
        push += m * half * spin**2 * sine + 0.75 * m * cosine * pull
        mass += m * (1 - 0.75 * cosine**2)
        rates[2 + 2 * pole], rates[3 + 2 * pole] = cosine, pull  # kept here until the cart's acceleration is known
    rates[0], rates[1] = state[1], push / mass
    for pole in range(len(state) // 2 - 1):
        cosine, pull = rates[2 + 2 * pole], rates[3 + 2 * pole]
        rates[2 + 2 * pole] = state[3 + 2 * pole]
        rates[3 + 2 * pole] = -0.75 * (rates[1] * cosine + pull) / HALF_LENGTHS[pole]


@kernel(_nrt=False)
def advance(state: Floats, force: float, scratch: Floats) -> None:
    """One step of control, as two of fourth-order Runge-Kutta. `scratch` is three rows as long as the state."""
    trial, rates, total, seconds = scratch[0], scratch[1], scratch[2], STEP_SECONDS / 2
    for _ in range(2):
        rates[:] = 0.0
        total[:] = 0.0
        for ahead, weight in ((0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)):
            for at in range(len(state)):
                trial[at] = state[at] + ahead * seconds * rates[at]
            _rates(trial, force, rates)
            for at in range(len(state)):
                total[at] += weight * rates[at]
        for at in range(len(state)):
            state[at] += seconds * total[at] / 6


@kernel
def trials(network: Network, readout: Floats, starts: Floats, path: Floats) -> tuple[Floats, Floats]:
    """The steps balanced from each start, and Gruau's fitness. The network sees positions and angles, and no speeds.

    The force is `FORCE` × tanh(probes · readout). If `path` has rows, they take the states of the last trial.
    """
    size, poles = len(network.bias), starts.shape[1] // 2 - 1
    inputs, probes, scratch = np.empty(1 + poles), np.empty(len(readout)), np.empty((3, starts.shape[1]))
    lasted, fitness = np.zeros(len(starts)), np.zeros(len(starts))
    sums, unrest = np.empty(size), np.empty(_CALM_STEPS)
    for trial in range(len(starts)):
        state, reservoir, steps = starts[trial].copy(), np.zeros(size), 0
        while steps < STEPS:
            for at in range(len(inputs)):
                inputs[at] = state[2 * at]
            step_reservoir(network, inputs, reservoir, sums)
            read_probes(reservoir, network.probing, probes)
            vote = 0.0
            for at in range(len(probes)):
                vote += probes[at] * readout[at]
            advance(state, FORCE * math.tanh(vote), scratch)
            if abs(state[0]) > TRACK or max(abs(state[2]), abs(state[-2])) > FALLEN[poles - 1]:
                break
            for at in range(len(state) if len(path) else 0):
                path[steps, at] = state[at]
            unrest[steps % _CALM_STEPS] = abs(state[0]) + abs(state[1]) + abs(state[2]) + abs(state[3])
            steps += 1
        calm = 0.75 / max(unrest.sum(), 1e-9) if steps >= _CALM_STEPS else 0.0
        lasted[trial], fitness[trial] = steps, 0.1 * steps / STEPS + 0.9 * calm
    return lasted, fitness
