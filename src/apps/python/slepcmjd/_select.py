"""SciPy's criteria that the solver lacks, from solves for an end or for the eigenvalues nearest a point.

With sigma, SciPy's `which` ranks a function of the eigenvalues that has a pole at sigma, such as 1 / (w - sigma).
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ._solve import Pairs, Problem, Score, solve

TIE = 1e-9  # eigenvalues from two solves that differ by less, relatively, may be the same
FEW = 16  # so many pairs cost little more than one
WIDEST = 8  # times k + FEW pairs around sigma, before the solver ranks the whole spectrum instead

RANKS: dict[str, Score] = {
    "LM": abs,
    "SM": lambda z: -abs(z),
    "LR": np.real,
    "SR": lambda z: -np.real(z),
    "LI": np.imag,
    "SI": lambda z: -np.imag(z),
}
REAL_RANKS = RANKS | {"LI": lambda z: abs(np.imag(z)), "SI": lambda z: -abs(np.imag(z))}


def inverse(z: Any) -> Any:
    """Return 1 / z, which is huge but finite at the pole."""
    return 1 / np.where(z == 0, np.finfo(float).tiny, z)


def both_ends(problem: Problem, lowest: int, highest: int) -> Pairs:
    """Return so many pairs from each end of a Hermitian spectrum."""
    if lowest + highest >= problem.order or not highest:
        return solve(problem, min(lowest + highest, problem.order), "SR")
    high = solve(problem, highest, "LR")
    if not lowest:
        return high
    low = solve(problem, lowest, "SR")
    is_apart = high.values > low.values[-1] + TIE * max(abs(low.values).max(), abs(high.values).max())
    if not is_apart.all():  # the copies of one eigenvalue are orthogonal only within a solve
        low = solve(problem, lowest + int((~is_apart).sum()), "SR")
    return low.join(high.take(is_apart))


def beside(problem: Problem, count: int, sigma: float, side: int) -> Pairs:
    """Return the first pairs above sigma (side 1) or below it (side -1), and then those from the other end."""

    def distance(values: Any) -> Any:
        return side * (values - sigma)

    def score(values: Any) -> Any:
        return inverse(distance(values))

    width, target = min(2 * count + 2, problem.order), sigma
    found = solve(problem, width, "nearest", target)
    if width == problem.order or (distance(found.values) >= 0).sum() >= count:
        return found.best(count, score)
    end = solve(problem, count, "LR" if side > 0 else "SR")
    end = end.take(distance(end.values) >= 0)
    if missing := count - len(end.values):
        return end.join(solve(problem, missing, "SR" if side > 0 else "LR"))

    # Move the target up to the first eigenvalue on that side. In a gap each step is twice as long as the last.
    while (distance(found.values) < 0).all():
        target += side * abs(found.values - target).max()
        found = solve(problem, 1, "nearest", target)
    target = sigma + 0.999 * side * distance(found.best(1, score).values[0])
    while True:
        found = solve(problem, min(width, problem.order), "nearest", target)
        if width >= problem.order or (distance(found.values) >= 0).sum() >= count:
            return found.best(count, score)
        width *= 2


def around(problem: Problem, count: int, sigma: complex, score: Score, bound: Callable[[float], float]) -> Pairs:
    """Return the pairs of the highest score, which is at most bound(r) at a distance of r or more from sigma.

    If sigma is complex and the problem real, its conjugate is a pole too, and the score is the same at conjugates.
    """
    width = max(2 * count, FEW)
    while width <= WIDEST * (count + FEW):
        found = solve(problem, min(width, problem.order), "nearest", sigma)
        radius = abs(found.values - sigma).max()
        if problem.real and not problem.hermitian:
            found = with_conjugates(found, abs(found.values.conj() - sigma) > (1 + TIE) * radius)
        best = found.best(count, score)
        with np.errstate(divide="ignore", invalid="ignore"):
            if width >= problem.order or score(best.values[-1]) >= bound(radius):
                return best
        width *= 2
    return solve(problem, count, "score", sigma, score=score)


def with_conjugates(pairs: Pairs, chosen: Any) -> Pairs:
    """Add the conjugates of some pairs of a real problem."""
    return pairs.join(Pairs(*(part.conj() for part in pairs.take(chosen))))


def hermitian(
    problem: Problem, count: int, which: str, sigma: float | None, offset: float = 0, weight: float = 1
) -> Pairs:
    """Select by `which` among the eigenvalues w, or with sigma among offset + weight / (w - sigma)."""
    lower, upper = count // 2, count - count // 2
    if sigma is None:
        if which == "BE":
            return both_ends(problem, lower, upper)
        return solve(problem, count, {"LM": "LM", "SM": "nearest", "LA": "LR", "SA": "SR"}[which])

    def score(values: Any) -> Any:
        return RANKS[which](offset + weight * inverse(values - sigma))

    side = 1 if weight > 0 else -1
    if which in ("LA", "SA"):
        return beside(problem, count, sigma, side if which == "LA" else -side)
    if which == "BE":
        return _both_sides(problem, sigma, side, lower, upper)
    if not offset:
        found = solve(problem, count, "nearest", sigma) if which == "LM" else both_ends(problem, count, count)
        return found.best(count, score)
    # The score falls on both ways from its peak, which is the pole or the zero, to the other of the two.
    peak = sigma if which == "LM" else sigma - weight / offset
    return around(problem, count, peak, score, lambda radius: max(score(peak - radius), score(peak + radius)))


def _both_sides(problem: Problem, sigma: float, side: int, lower: int, upper: int) -> Pairs:
    """Return the first `upper` pairs on one side of sigma and the first `lower` on the other."""

    def score(values: Any) -> Any:
        return inverse(side * (values - sigma))

    high = beside(problem, upper, sigma, side)
    if not lower:
        return high
    low = beside(problem, lower, sigma, -side)
    if abs(high.values[:, None] - low.values).min() > TIE * max(abs(high.values).max(), abs(low.values).max()):
        return low.join(high)
    # The two share an eigenvalue, whose copies are orthogonal only within a solve.
    width = 2 * (lower + upper)
    reach = (1 + TIE) * abs(low.join(high).values - sigma).max()
    while True:
        found = solve(problem, min(width, problem.order), "nearest", sigma)
        if width >= problem.order or abs(found.values - sigma).max() > reach:
            ranked = found.best(width, score)
            return ranked.take(np.r_[:upper, -lower:0])
        width *= 2


def general(
    problem: Problem, count: int, which: str, sigma: complex | None, part: str | None, is_signed: bool
) -> Pairs:
    """Select by `which` among the eigenvalues w, or with sigma among 1 / (w - sigma) or a part of that operator.

    `is_signed` tells that the solver ranks imaginary parts with their sign, which SciPy does not for a real problem.
    """
    is_symmetric = problem.real and (sigma is None or not sigma.imag or part is not None)
    rank = (REAL_RANKS if is_symmetric else RANKS)[which]
    if sigma is None:
        if which in ("LI", "SI") and problem.real and is_signed:
            return solve(problem, count, "score", score=rank)
        return solve(problem, count, "nearest" if which == "SM" else which)
    if which == "LM" and not (part and sigma.imag):
        return solve(problem, count, "nearest", sigma)

    def score(values: Any) -> Any:
        near, far = inverse(values - sigma), inverse(values - sigma.conjugate())
        return rank(near if part is None else (near + far) / 2 if part == "r" else (near - far) / 2j)

    is_near = which != "SM" and not (which == "SI" and is_symmetric)
    if not is_near and problem.order > FEW:
        return solve(problem, count, "score", sigma, score=score)
    return around(problem, count, sigma, score, lambda radius: 1 / radius)
