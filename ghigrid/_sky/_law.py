"""The law of a step from one hour to the next, given a few clues.

A normal score e becomes the step  centre + slope t + bend (|t| - flat)^2 sign(t),  t = e - pivot,
where the last term starts at |t| = flat and has its own bend on either side. That is a plateau,
as under a clear or a leaden sky, with a tail each way. A small network gives the six numbers.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ghigrid._numeric import lanes
from ghigrid._numeric.lanes import Lanes, Matrix, load, product
from ghigrid._numeric.simd import f32

CLUES, UNITS, SHAPES = 13, 24, 6
_CENTRE, _PIVOT, _SLOPE, _BEND_UP, _BEND_DOWN, _FLAT = range(SHAPES)
_START = np.array([0, 0, -3, -2.5, -2.5, -1], f32)
_CENTRE_UNIT, _LEAST_SLOPE, _LOG_LIMIT = 0.1, 0.002, 9.0
_BATCH, _RATE, _PRIOR_PRECISION = 1024, 0.03, 4.0


class Law(NamedTuple):
    """The last row of each layer holds its constants."""

    hidden: Matrix  # (CLUES + 1, UNITS)
    output: Matrix  # (UNITS + 1, SHAPES)


@lanes.step
def draw_step(law: Law, clues: Matrix, score: Lanes, units: Matrix, shape: Matrix) -> Lanes:
    """`units` and `shape` are scratch."""
    product(law.hidden, clues, np.int64(0), 0.0, units)
    product(law.output, units, np.int64(0), -_LOG_LIMIT, shape)
    t = score - load(shape, _PIVOT, 0)
    bend = lanes.exp(lanes.if_less(t, 0, load(shape, _BEND_DOWN, 0), load(shape, _BEND_UP, 0)))
    beyond = lanes.most(lanes.size(t) - lanes.exp(load(shape, _FLAT, 0)), 0)
    tail = bend * beyond * beyond
    plateau = t * (lanes.exp(load(shape, _SLOPE, 0)) + _LEAST_SLOPE)
    return load(shape, _CENTRE, 0) * _CENTRE_UNIT + plateau + lanes.if_less(t, 0, 0 - tail, tail)


def surprise(shape: Matrix, step: NDArray) -> tuple[NDArray, Matrix]:
    """Each step's negative log density, less a constant, and its gradient in `shape`."""
    grown = np.exp(shape[_SLOPE:].clip(-_LOG_LIMIT, _LOG_LIMIT))
    slope, flat = grown[0] + f32(_LEAST_SLOPE), grown[3]
    offset = step - f32(_CENTRE_UNIT) * shape[_CENTRE]
    up, side, distance = offset > 0, np.sign(offset), np.abs(offset)
    bend = np.where(up, grown[1], grown[2])
    excess = np.maximum(distance - slope * flat, 0)
    steepness = np.sqrt(slope * slope + 4 * bend * excess)
    beyond = 2 * excess / (steepness + slope)
    t = np.minimum(distance / slope, flat) + beyond
    score = shape[_PIVOT] + side * t
    curving = 2 * bend * (excess > 0) / steepness
    by_distance = (score * side + curving) / steepness
    by_bend = bend * beyond * (2 / steepness - by_distance * beyond)
    gradient = (
        f32(-_CENTRE_UNIT) * side * by_distance,
        score,
        grown[0] * (1 / steepness - by_distance * t),
        by_bend * up,
        by_bend * ~up,
        flat * (2 * bend * beyond * by_distance - curving),
    )
    return score * score / 2 + np.log(steepness), np.array(gradient)


def fit_law(clues: Matrix, steps: NDArray, rounds: int) -> Law:
    """By maximum likelihood on (example, clue), with Adam's method and a fixed seed."""
    centre, scale = clues.mean(axis=0), clues.std(axis=0) + f32(0.05)
    rng = np.random.default_rng(0)
    order = np.resize(rng.permutation(len(clues)), (-(-len(clues) // _BATCH), _BATCH))
    inputs = np.ones((len(order), CLUES + 1, _BATCH), f32)
    inputs[:, :-1] = ((clues - centre) / scale)[order].swapaxes(1, 2)
    outcomes = steps[order]

    weights, slope, drift, power = np.zeros((4, (CLUES + 1) * UNITS + (UNITS + 1) * SHAPES), f32)
    (hidden, output), (by_hidden, by_output) = _layers(weights), _layers(slope)
    hidden[:] = rng.normal(0, CLUES**-0.5, hidden.shape)
    output[-1] = _START
    prior, units = weights.copy(), np.ones((UNITS + 1, _BATCH), f32)
    for done in range(1, rounds + 1):
        batch = done % len(inputs)
        np.maximum(hidden.T @ inputs[batch], 0, out=units[:-1])
        # One wild reading must not throw the weights about.
        miss = surprise(output.T @ units, outcomes[batch])[1].clip(-30, 30)
        by_output[:] = units @ miss.T
        by_hidden[:] = inputs[batch] @ ((output[:-1] @ miss) * (units[:-1] > 0)).T
        # The prior keeps a short record from being learnt by heart.
        slope += (weights - prior) * f32(_PRIOR_PRECISION * _BATCH / len(clues))
        drift += f32(0.1) * (slope - drift)
        power += f32(0.01) * (slope * slope - power)
        rate = _RATE * min(1, 1.5 * (1 - done / rounds)) * (1 - 0.99**done) ** 0.5 / (1 - 0.9**done)
        weights -= f32(rate) * drift / (np.sqrt(power) + f32(1e-3))
    hidden[:-1] /= scale[:, None]
    hidden[-1] -= centre @ hidden[:-1]
    return Law(hidden, output)


def _layers(flat: NDArray) -> tuple[Matrix, Matrix]:
    hidden, output = np.split(flat, [(CLUES + 1) * UNITS])
    return hidden.reshape(-1, UNITS), output.reshape(-1, SHAPES)
