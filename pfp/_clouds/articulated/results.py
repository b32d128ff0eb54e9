"""From an answer about poses to a Match: carried to every point, with the meshes kept for drawing."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from pfp._clouds.articulated.body import Body
from pfp._clouds.articulated.limbs import Stance
from pfp._clouds.checking.pairing import pair_up
from pfp._clouds.features.mesh import triangles_of
from pfp._clouds.results import Prepared, Solved, matched
from pfp._core.context import Context
from pfp._geometry.sampling import farthest_first
from pfp._matching.result import Match, Side, sides_of
from pfp._matching.transfer import by_neighbours

_MOST_DRAWN = 9000  # vertices
_MIRRORED = "This answer is a mirror image: left is matched with right."


def faces_of(side: Prepared) -> np.ndarray | None:
    """As rows of the shape, in which an STL file's repeated vertices are one."""
    if side.cloud.faces is None or triangles_of(side.cloud) is None:
        return None
    return _proper(side.shape.row_of[side.cloud.faces])


def shape_rows(side: Prepared, body: Body) -> np.ndarray:
    """The point nearest to each sample."""
    return KDTree(side.shape.points).query(body.points[body.samples] * body.unit)[1]


def of_stance(
    a: Prepared, b: Prepared, first: Body, second: Body, stance: Stance, solved: Solved, context: Context
) -> Match:
    heartbeat = partial(context.report, "Pairing every point", 0.92)
    posing, d = stance.posing, a.shape.points.shape[1]
    moved = posing.moved(a.shape.points / first.unit, first.node_of)
    # The distances to the ends keep a hand from being paired with the hip that it rests on.
    own = np.hstack([moved, _on_main_axes(posing.places_a[:, d:], posing.places_b[:, d:])[first.node_of]])
    ends = _on_main_axes(posing.places_b[:, d:], posing.places_b[:, d:])[second.node_of]
    tree = KDTree(np.hstack([b.shape.points / second.unit, ends]))
    reach = 1.5 * second.spacing
    most = max(reach, 1.01 * tree.query(own[:100])[0].min())
    pairing = pair_up(own, tree, reach, most, heartbeat, None)
    match = _with_pairs(a, b, pairing.pairs, pairing.scores, b.shape.restored(moved * second.unit), solved)
    scale = second.unit * b.shape.size / (first.unit * a.shape.size)
    metrics = match.metrics | {"overlap": pairing.overlap, "scale": scale}
    return replace(match, metrics=metrics, notices=(_MIRRORED,) * (stance.hand < 0) + match.notices)


def of_atoms(a: Prepared, b: Prepared, pairs: np.ndarray, scores: np.ndarray, solved: Solved) -> Match:
    """An atom that keeps no surroundings, such as a water's, has no partner and moves with the rest."""
    order = np.argsort(-scores, kind="stable")[: np.count_nonzero(scores)]
    pairs, partners = pairs[order], b.shape.restored(b.shape.points[pairs[order, 1]])
    moved = by_neighbours(a.shape.points, a.shape.points[pairs[:, 0]], partners)
    lost = np.isnan(moved[:, 0])
    moved[lost] = partners[KDTree(a.shape.points[pairs[:, 0]]).query(a.shape.points[lost])[1]]
    moved[pairs[:, 0]] = partners
    match = _with_pairs(a, b, pairs, scores[order], moved, solved)
    return replace(match, metrics={"overlap": len(pairs) / min(len(moved), len(b.shape.points))})


def refused(a: Prepared, b: Prepared, solved: Solved | None) -> Match:
    return _drawn(a, b, matched(_bare(a), _bare(b), np.empty((0, 2), np.int64), np.empty(0), solved))


def _with_pairs(
    a: Prepared, b: Prepared, pairs: np.ndarray, scores: np.ndarray, moved: np.ndarray, solved: Solved
) -> Match:
    gaps = moved[pairs[:, 0]] - b.shape.restored(b.shape.points[pairs[:, 1]])
    residual = float(np.sqrt((gaps**2).sum(axis=1).mean()))
    match = _drawn(a, b, matched(_bare(a), _bare(b), pairs, scores, solved))
    return replace(match, model="articulated", aligned=moved[a.shape.row_of], metrics={"residual": residual})


def _on_main_axes(values: np.ndarray, sample: np.ndarray) -> np.ndarray:
    """Three of them hold nearly all, and a tree searches few dimensions faster."""
    return values @ np.linalg.svd(sample - sample.mean(axis=0), full_matrices=False)[2][:3].T


def _bare(side: Prepared) -> Prepared:
    return replace(side, skin=side.shape)


def _drawn(a: Prepared, b: Prepared, match: Match) -> Match:
    first, second = sides_of(match)
    return replace(match, _sides=(_as_mesh(a, first), _as_mesh(b, second)))


def _as_mesh(side: Prepared, drawn: Side) -> Side:
    if (faces := faces_of(side)) is None:
        return drawn
    rows = np.arange(len(side.shape.points))
    if len(rows) > _MOST_DRAWN:  # each vertex merges with the nearest of an even few
        pool = side.shape.pool
        rows = pool[farthest_first(side.shape.points[pool], _MOST_DRAWN // 2)[0]]
        faces = _proper(KDTree(side.shape.points[rows]).query(side.shape.points)[1][faces])
        faces = faces[np.unique(np.sort(faces, axis=1), axis=0, return_index=True)[1]]
    return replace(drawn, points=side.cloud.points[side.shape.source_of(rows)], faces=faces)


def _proper(faces: np.ndarray) -> np.ndarray:
    return faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
