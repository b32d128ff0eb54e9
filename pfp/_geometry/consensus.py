"""Similarities from putative matches of which most may be outliers."""

from __future__ import annotations

import numpy as np

from pfp._geometry.estimation import fit_similarity, geman_mcclure
from pfp._geometry.transforms import Similarity

_CONSENSUS_SIZE = 12  # matches to which a seed's first pose is fitted
_MIN_SEED_STRENGTH = 0.08  # of the strongest seed's
_MIN_VOTE_SHARE = 0.4  # of the best pose's votes
_MIN_INLIER_WEIGHT = 0.2


def find_consensus_poses(
    source: np.ndarray,
    target: np.ndarray,
    compatibility: np.ndarray,
    tolerance: float,
    mirrored: bool | None,
    scale: float | None,
    max_seeds: int,
) -> list[tuple[float, Similarity]]:
    """Estimate distinct poses by second-order spatial compatibility, as in SC²-PCR (Chen et al., 2022).

    Two inliers are compatible with each other, and with many of the same matches. Each pose is fitted to a
    seed match and those that share most with it, and refined on all matches with a narrowing robust kernel.

    Args:
        source, target: (n, d) ends of the matches.
        compatibility: (n, n), symmetric and not negative: how well two matches preserve their distance.
        tolerance: an inlier's usual error, in the target's units.
        mirrored, scale: as for `fit_similarity`.
        max_seeds: how many seeds to try. Each is a match that no earlier pose explains.

    Returns:
        (votes, pose), most votes first. The votes grow as the number of compatible inliers does.
    """
    second_order = compatibility * (compatibility @ compatibility)
    unexplained, strengths = np.ones(len(source), bool), second_order.sum(axis=1)
    found = []
    for _ in range(max_seeds):
        remaining = np.where(unexplained, strengths, 0)
        seed = remaining.argmax()
        if remaining[seed] <= _MIN_SEED_STRENGTH * strengths.max():
            break
        group = np.argsort(-second_order[seed], kind="stable")[:_CONSENSUS_SIZE]
        pose = fit_similarity(
            source[group], target[group], mirrored, second_order[seed, group] + 1e-12, scale
        )
        for width in (3, 2, 1.5):
            weights = geman_mcclure(np.linalg.norm(pose(source) - target, axis=1), width * tolerance)
            pose = fit_similarity(source, target, mirrored, weights**2, scale)
        inliers = weights > _MIN_INLIER_WEIGHT
        if 2 * (inliers & unexplained).sum() > inliers.sum():
            found.append((float(weights @ compatibility @ weights) ** 0.5, pose))
        unexplained[inliers] = unexplained[seed] = unexplained[group[:4]] = False
    found.sort(key=lambda entry: -entry[0])
    return [(votes, pose) for votes, pose in found if votes >= _MIN_VOTE_SHARE * found[0][0]]
