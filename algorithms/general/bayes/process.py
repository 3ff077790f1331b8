"""A Gaussian process: a Matérn 5/2 kernel with a length for each variable, plus a quadratic trend, plus noise.

The values may first be warped, so that they can span many orders of magnitude. The likelihood picks the warp.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from evobridge.arrays import Array, Floats

Warp = Callable[[Floats], tuple[Floats, Floats]]
"""Gives the warped values, and the logarithm of its slope at each."""

_TRENDS = 2  # the weights of a separable and of a full quadratic, which follow the lengths; the noise is last
_LEAST_NOISE = 1e-11
_STEPS = 12


def _matern(squares: Floats) -> tuple[Floats, Floats]:
    """The correlation at these squared distances, and minus its derivative by them."""
    r = np.sqrt(5 * squares)
    decay = np.exp(-r)
    return (1 + r + r * r / 3) * decay, 5 / 6 * (1 + r) * decay


def _trends(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    size = max(a.shape[1], 1)
    linear = a @ b.T / size
    return 1 + linear + (a * a) @ (b * b).T / size, linear * linear


class Inputs:
    """Points in about the unit box. Those variables that are not `ordered` only differ, or do not."""

    def __init__(self, points: Floats, ordered: Array) -> None:
        self.points, self.ordered = points, ordered
        gaps = points.T[:, :, None] - points.T[:, None, :]
        self.squares = np.where(ordered[:, None, None], gaps * gaps, gaps != 0).reshape(len(ordered), -1)
        self.trends = _trends(centred := 2 * points[:, ordered] - 1, centred)

    def factored(self, settings: Floats) -> tuple[Floats, Floats, Floats]:
        """The Cholesky factor of the covariance; the slope of its Matérn part; and the weights that `settings` give."""
        count, size = self.points.shape
        weights = np.exp(np.concatenate([-2 * settings[:size], settings[size:]]))
        covariance, slope = _matern((weights[:size] @ self.squares).reshape(count, count))
        covariance += weights[size] * self.trends[0] + weights[size + 1] * self.trends[1]
        return cholesky(covariance, weights[-1]), slope, weights


def cholesky(covariance: Floats, noise: float) -> Floats:
    """Of the matrix with this noise added, or as much more as rounding needs."""
    noise += 1e-15 * covariance.trace()
    while True:
        factor, failed = lapack.dpotrf(covariance + noise * np.eye(len(covariance)), lower=1, clean=1)
        if not failed:
            return np.asarray(factor)
        noise *= 100


class Settings:
    """The logarithms of the lengths, of the trends' weights and of the noise. Each fit starts from the last."""

    def __init__(self, size: int, noisy: bool) -> None:
        length = math.log(0.35 * math.sqrt(size))
        self._centre = np.array([*[length] * size, -2.0, -3.0, -3.0 if noisy else -12.0])
        self._precision = np.array([*[1.0] * size, 6.0, 6.0, 2.5 if noisy else 6.0]) ** -2
        self._bounds = (
            [(-4.5, 4.0)] * size + [(-12.0, 18.0)] * _TRENDS + [(math.log(1e-4 if noisy else _LEAST_NOISE), 2)]
        )
        self.logs, self.warp = self._centre.copy(), 0

    def _penalty(self, logs: Floats) -> float:
        return float(self._precision @ (logs - self._centre) ** 2) / 2

    def fit(self, inputs: Inputs, targets: Floats, log_slopes: Floats) -> None:
        """`targets` has standardised values by warp, point and output, and `log_slopes` each warp's log Jacobian."""
        warps, count, outputs = targets.shape
        quadratic, losses = self._centre.copy(), []
        quadratic[-1 - _TRENDS : -1] = 6.0
        for logs in (guesses := (self.logs, self._centre, quadratic)):
            factor = inputs.factored(logs)[0]
            whitened = lapack.dtrtrs(factor, targets.transpose(1, 0, 2).reshape(count, -1), lower=1)[0]
            fits = count / 2 * np.log((whitened**2).sum(axis=0) + 1e-300).reshape(warps, outputs).sum(axis=1)
            losses.append(fits + outputs * np.log(factor.diagonal()).sum() - log_slopes + self._penalty(logs))
        guess, self.warp = divmod(int(np.argmin(losses)), warps)
        options = {"maxiter": _STEPS, "maxfun": 2 * _STEPS, "ftol": 1e-4, "gtol": 0.05}
        given = inputs, targets[self.warp]
        self.logs = minimize(self.loss, guesses[guess], given, "L-BFGS-B", True, bounds=self._bounds, options=options).x

    def loss(self, logs: Floats, inputs: Inputs, targets: Floats) -> tuple[float, Floats]:
        """Minus the log posterior, at each output's likeliest variance, and its gradient."""
        count, outputs = targets.shape
        factor, slope, weights = inputs.factored(logs)
        inverse = lapack.dtrtri(factor, lower=1)[0]
        whitened = inverse @ targets
        squares, solved = (whitened**2).sum(axis=0) + 1e-300, inverse.T @ whitened
        loss = count / 2 * np.log(squares).sum() + outputs * np.log(factor.diagonal()).sum()
        pull = (outputs * (inverse.T @ inverse) - (solved * (count / squares)) @ solved.T) / 2
        others = [np.vdot(pull, inputs.trends[0]), np.vdot(pull, inputs.trends[1]), pull.trace()]
        gradient = weights * np.concatenate([2 * inputs.squares @ (pull * slope).ravel(), others])
        return float(loss) + self._penalty(logs), gradient + self._precision * (logs - self._centre)


class Process:
    """The posterior of several outputs that share a kernel. It predicts warped values."""

    def __init__(self, inputs: Inputs, values: Floats, warps: list[Warp], settings: Settings, refit: bool) -> None:
        warped, log_slopes = map(np.array, zip(*(warp(values) for warp in warps), strict=True))
        centres, spreads = warped.mean(axis=1, keepdims=True), warped.std(axis=1, keepdims=True)
        spreads[spreads == 0] = 1.0
        targets = (warped - centres) / spreads
        if refit and targets.any():
            settings.fit(inputs, targets, (log_slopes - np.log(spreads)).sum(axis=(1, 2)))
        which = min(settings.warp, len(warps) - 1)
        self.warp, self.observed, self._centre = warps[which], warped[which], centres[which]
        self._points, self._ordered = inputs.points, inputs.ordered
        factor, _, self._weights = inputs.factored(settings.logs)
        self._inverse = lapack.dtrtri(factor, lower=1)[0]
        self._whitened = self._inverse @ targets[which] * spreads[which]
        self._deviations = np.sqrt((self._whitened**2).mean(axis=0)) + 1e-9 * spreads[which, 0]

    def _covariances(self, points: Floats) -> tuple[Floats, Floats]:
        """With the known points, and each one's own variance."""
        ordered, weights, size = self._ordered, self._weights, len(self._ordered)
        a, b = 2 * points[:, ordered] - 1, 2 * self._points[:, ordered] - 1
        scaled, known = a * (scales := np.sqrt(weights[:size][ordered]) / 2), b * scales
        squares = np.maximum((scaled**2).sum(axis=1)[:, None] + (known**2).sum(axis=1) - 2 * scaled @ known.T, 0)
        for at in np.flatnonzero(~ordered).tolist():
            squares += weights[at] * (points[:, at, None] != self._points[:, at])
        (separable, full), width = _trends(a, b), max(a.shape[1], 1)
        linear = (a * a).sum(axis=1) / width
        own = 1 + weights[size] * (1 + linear + (a**4).sum(axis=1) / width) + weights[size + 1] * linear**2
        return _matern(squares)[0] + weights[size] * separable + weights[size + 1] * full, own

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation, by point and output."""
        covariances, own = self._covariances(points)
        whitened = covariances @ self._inverse.T
        variances = np.maximum(own - (whitened * whitened).sum(axis=1), 1e-14 * own)
        return self._centre + whitened @ self._whitened, np.sqrt(variances)[:, None] * self._deviations

    def believe(self, point: Floats) -> None:
        """Take the prediction at a pending point for its value, which leaves the mean as it is, and removes doubt."""
        covariances, own = self._covariances(point[None])
        whitened = self._inverse @ covariances[0]
        corner = math.sqrt(max(own[0] - whitened @ whitened, 1e-13 * own[0]) + self._weights[-1])
        self._inverse = np.pad(self._inverse, (0, 1))
        self._inverse[-1] = np.append(-whitened @ self._inverse[:-1, :-1], 1.0) / corner
        self._whitened = np.pad(self._whitened, ((0, 1), (0, 0)))
        self._points = np.vstack([self._points, point])


def unwarped(values: Floats) -> tuple[Floats, Floats]:
    return values, np.zeros(values.shape)


def warps_of_losses(losses: Floats) -> list[Warp]:
    """As they are; with the worst drawn in, more and more; and with the best drawn in."""
    low, middle, high = np.quantile(losses, [0, 0.5, 1], axis=0)

    def logarithm(origin: Floats, sign: float) -> Warp:
        def warp(values: Floats) -> tuple[Floats, Floats]:
            logs = np.log(np.maximum(sign * (values - origin), 1e-300))
            return sign * logs, -logs

        return warp

    spread = np.maximum(np.where(middle > low, middle - low, high - low), 1e-12 * np.abs(low) + 1e-200)
    return [unwarped, *(logarithm(low - share * spread, 1) for share in (1, 0.1)), logarithm(high + 0.1 * spread, -1)]


def warps_of_constraints(values: Floats) -> list[Warp]:
    """Each keeps 0 where it is."""

    def drawn_in(scale: Floats) -> Warp:
        return lambda values: (np.arcsinh(values / scale), -np.log(np.hypot(values, scale)))

    sizes = np.abs(values)
    floor = 1e-9 * sizes.max(axis=0) + 1e-200
    return [unwarped, *(drawn_in(np.quantile(sizes, share, axis=0) + floor) for share in (0.5, 0.15))]
