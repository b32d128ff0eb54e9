"""Many clouds: the poses of a rigid group are refined together, wherever any two of its scans overlap."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from pfp._clouds.alignment.rigid import small_motions
from pfp._clouds.features.cells import Grid
from pfp._clouds.features.patches import patches_of
from pfp._clouds.features.surface import Surface, surface_of
from pfp._core.inputs import Cloud
from pfp._many.adjustment import Term, joint_step
from pfp._many.answers import Links, Pair, PairAnswer
from pfp._many.cycles import closure_by_nodes, spread
from pfp._many.kinds.steps import Group, Joint, KindSteps, mutual
from pfp._many.tracks import Tracks, joined
from pfp._many.web import chained
from pfp._matching.many import carried
from pfp._matching.result import Nodes, Side
from pfp._matching.settings import Settings

_DRAWN = 5000
_CELLS, _VOTERS = 1500, 100  # in a cloud of the usual size, for ranking; and the likest patches that vote
_OPEN = 0.15  # of the spread of the matched points: how far a cycle may miss and still count as closed
_DRIFT = 0.4  # the same for a long cycle
_COINCIDENT = 0.25  # of the distance to the next point: so close, two points are one and the same
_SAMPLE, _PROBES, _SCOUTS = 30_000, 1500, 100  # points of a scan: its surface, to refine, to find overlaps
_MOST_OVERLAPS = 8  # for each scan
_MOST_CELLS_OF_TRACKS = 5_000_000


def _sample(points: np.ndarray, count: int) -> np.ndarray:
    """In random order."""
    return points[np.random.default_rng(0).choice(len(points), min(count, len(points)), replace=False)]


def _side(cloud: Cloud) -> Side:
    count = len(cloud.points)
    return Side(name=cloud.name, count=count, nodes=count, points=_sample(cloud.points, _DRAWN))


def _patches(cloud: Cloud, clouds: Sequence[Cloud], settings: Settings) -> tuple[np.ndarray, np.ndarray]:
    """Places and descriptors, on cells of one width for all the clouds of about the usual size."""
    points = np.unique(_sample(cloud.points, _SAMPLE), axis=0)
    if len(points) < 20:
        return points[:0], points[:0]
    size, usual = (
        spread(points),
        np.median([spread(other.points[:: 1 + len(other.points) // 500]) for other in clouds]),
    )
    points = (points - points.mean(axis=0)) / (usual if 1 / 3 < usual / size < 3 else size)
    width = 0.09 if points.shape[1] == 3 else 0.03
    cells = Grid(points, np.random.default_rng(0).permutation(len(points))).cells(width)[0]
    if len(cells) < 20:
        return points[:0], points[:0]
    patches = patches_of(surface_of(_sample(cells, 4 * _CELLS)), width)
    descriptors = patches.descriptors - patches.descriptors.mean(axis=0)
    lengths = np.linalg.norm(descriptors, axis=1, keepdims=True)
    return patches.points[:500] / width, (descriptors / lengths.clip(1e-9))[:500]


def _likeness(a: tuple[np.ndarray, np.ndarray], b: tuple[np.ndarray, np.ndarray]) -> float:
    """About how many patches that look alike also keep their distances from each other."""
    pairs, ratios = mutual(a[1], b[1])
    first, second = pairs[np.argsort(ratios)[:_VOTERS]].T
    if len(first) < 3:
        return 0.0
    kept = (np.abs(cdist(a[0][first], a[0][first]) - cdist(b[0][second], b[0][second])) < 1).astype(
        np.float32
    )
    return float(np.sort((kept * (kept @ kept)).sum(axis=1))[-3:].mean() ** 0.5)


def _closure(ij: PairAnswer, jk: PairAnswer, ik: PairAnswer) -> int:
    if ij.transform is None or jk.transform is None or ik.transform is None:
        return closure_by_nodes(ij, jk, ik, _OPEN)
    return 1 if _miss(ik, jk.transform @ ij.transform) < _OPEN else -1


def _miss(answer: PairAnswer, matrix: np.ndarray) -> float:
    """How far the matrix puts the answer's points from where its own does, over their spread."""
    points = answer.points_a[:: 1 + len(answer.points_a) // 200]
    own = carried(points, np.asarray(answer.transform))
    return float(np.linalg.norm(carried(points, matrix) - own, axis=1).mean() / (spread(own) or 1.0))


def _refined(group: Group) -> Joint:
    count = len(group.inputs)
    if (chain := chained(group.links, count)) is None:
        models = [answer.model for answer in group.links.values() if answer.transform is None]
        return Joint(joined(group.links, count), model=models[0])
    root, matrices = chain
    rigid = {pair: answer for pair, answer in group.links.items() if answer.transform is not None}
    dropped = tuple(
        (i, j) for i, j in rigid if _miss(rigid[i, j], np.linalg.solve(matrices[j], matrices[i])) > _DRIFT
    )
    links = {pair: answer for pair, answer in rigid.items() if pair not in dropped}
    scans = [_Scan.of(cloud, matrix) for cloud, matrix in zip(group.inputs, matrices, strict=True)]
    poses = _Poses(scans, root)
    spacing = float(np.median([scan.spacing for scan in scans]))
    misfit = float(
        np.median([np.median(_errors(answer)) * _scale(matrices[j]) for (_, j), answer in links.items()])
    )
    for width in (30.0, 10.0, 3.0, 1.0):  # by the pairs' own matches first, which closes the long cycles
        poses.step(poses.between_matches(links, matrices), width * spacing)
    if misfit < _COINCIDENT * spacing or np.mean([scan.surface.smooth.mean() for scan in scans]) < 0.25:
        tracks = joined(links, count)
    else:
        overlaps = poses.overlaps(3 * spacing)
        for width in (1, 1, 0.5, 0.5, 0.3, 0.3):
            group.tick()
            poses.step(poses.between_surfaces(overlaps, 3 * spacing), width * spacing)
        tracks = _nearest_tracks(group, poses.after(matrices), 2 * misfit)
    model = "affine" if any(answer.model == "affine" for answer in links.values()) else "rigid"
    return Joint(tracks, poses.after(matrices), model, dropped)


def _errors(answer: PairAnswer) -> np.ndarray:
    return np.linalg.norm(carried(answer.points_a, np.asarray(answer.transform)) - answer.points_b, axis=1)


def _scale(matrix: np.ndarray) -> float:
    return float(np.linalg.norm(matrix[:-1, 0]))


@dataclass(frozen=True, eq=False)
class _Scan:
    """A sample of a cloud, where the chain of pairs puts it."""

    surface: Surface
    spacing: float  # from a point to the next

    @classmethod
    def of(cls, cloud: Cloud, matrix: np.ndarray) -> _Scan:
        distinct = np.unique(_sample(cloud.points, _SAMPLE), axis=0)
        surface = surface_of(carried(_sample(distinct, _SAMPLE), matrix))
        return cls(surface, float(np.median(surface.tree.query(surface.points[:_PROBES], [2])[0])))


class _Poses:
    """A rigid correction for each scan. Turns are about the group's middle, as map coordinates are huge."""

    def __init__(self, scans: list[_Scan], root: int) -> None:
        self._surfaces, self._root = [scan.surface for scan in scans], root
        points = self._surfaces[root].points
        self._d, self._middle, self._size = points.shape[1], points.mean(axis=0), spread(points)
        self._moves = [np.eye(self._d + 1) for _ in scans]

    def after(self, matrices: list[np.ndarray]) -> list[np.ndarray]:
        return [move @ matrix for move, matrix in zip(self._moves, matrices, strict=True)]

    def step(self, terms: Iterator[Term], width: float) -> None:
        d = self._d
        steps = joint_step(terms, len(self._moves), 3 * (d - 1), self._root, width)
        for i, step in enumerate(steps):
            x, y, z = np.pad(step[:-d], (3 - len(step[:-d]), 0)) / self._size
            move = np.eye(d + 1)
            move[:d, :d] = expm(np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]]))[:d, :d]
            move[:d, d] = self._middle - move[:d, :d] @ self._middle + step[-d:]
            self._moves[i] = move @ self._moves[i]

    def between_matches(self, links: Links, matrices: list[np.ndarray]) -> Iterator[Term]:
        """Each pair's own transform says where its matched points belong."""
        matrices = self.after(matrices)
        for (i, j), answer in links.items():
            points = answer.points_a[:: 1 + len(answer.points_a) // 200]
            p, q = carried(points, matrices[i]), carried(points, matrices[j] @ np.asarray(answer.transform))
            for axis in np.eye(self._d):
                yield self._term(i, j, p, q, np.broadcast_to(axis, p.shape))

    def overlaps(self, gate: float) -> list[Pair]:
        found = []
        for i in range(len(self._moves)):
            shares = [
                (len(self._nearest(i, j, _SCOUTS, gate)[0]), j) for j in range(len(self._moves)) if j != i
            ]
            found += [
                (i, j) for near, j in sorted(shares, reverse=True)[:_MOST_OVERLAPS] if near >= _SCOUTS / 20
            ]
        return found

    def between_surfaces(self, overlaps: list[Pair], gate: float) -> Iterator[Term]:
        for i, j in overlaps:
            (rows, partners), a, b = self._nearest(i, j, _PROBES, gate), self._surfaces[i], self._surfaces[j]
            normals_a, normals_b = (
                own.normals[at] @ self._moves[k][:-1, :-1].T
                for own, at, k in ((a, rows, i), (b, partners, j))
            )
            # Beyond the edge of a scan, its nearest point is no counterpart.
            kept = (
                b.inner[partners] & b.smooth[partners] & (np.abs((normals_a * normals_b).sum(axis=1)) > 0.8)
            )
            p, q = (
                carried(a.points[rows[kept]], self._moves[i]),
                carried(b.points[partners[kept]], self._moves[j]),
            )
            yield self._term(i, j, p, q, normals_b[kept])

    def _nearest(self, i: int, j: int, count: int, gate: float) -> tuple[np.ndarray, np.ndarray]:
        probes = carried(self._surfaces[i].points[:count], np.linalg.solve(self._moves[j], self._moves[i]))
        distances, partners = self._surfaces[j].tree.query(probes, distance_upper_bound=gate)
        rows = np.flatnonzero(np.isfinite(distances))
        return rows, partners[rows]

    def _term(self, i: int, j: int, p: np.ndarray, q: np.ndarray, directions: np.ndarray) -> Term:
        slopes = small_motions((p - self._middle) / self._size, directions)[:, :-1]
        return i, j, ((p - q) * directions).sum(axis=1), np.hstack([slopes, -slopes])


def _nearest_tracks(group: Group, matrices: list[np.ndarray], gate: float) -> Tracks:
    """Scans share no points exactly. Each point joins the track that it is nearest to, or else starts one."""
    count, d = len(matrices), len(matrices[0]) - 1
    centres, columns, misfits = np.empty((0, d)), [], []
    for cloud, matrix in zip(group.inputs, matrices, strict=True):
        group.tick()
        points = carried(cloud.points, matrix)
        distances, nearest = KDTree(points, balanced_tree=False).query(centres, distance_upper_bound=gate)
        near = np.flatnonzero(np.isfinite(distances))
        near = near[np.argsort(distances[near], kind="stable")]
        joins = near[np.unique(nearest[near], return_index=True)[1]]
        starts = _sample(
            np.setdiff1d(np.arange(len(points)), nearest[joins]), _MOST_CELLS_OF_TRACKS // count**2
        )
        columns.append(
            (np.append(joins, len(centres) + np.arange(len(starts))), np.append(nearest[joins], starts))
        )
        misfits.append((joins, distances[joins] / gate))
        centres = np.vstack([centres, points[starts]])
    table, worst = np.full((len(centres), count), -1), np.zeros(len(centres))
    for i, ((rows, points), (joins, misfit)) in enumerate(zip(columns, misfits, strict=True)):
        table[rows, i] = group.inputs[i].rows[points]
        worst[joins] = np.maximum(worst[joins], misfit)
    return Tracks(table, 1 - worst, [Nodes(cloud.rows, cloud.points) for cloud in group.inputs])


STEPS = KindSteps(
    side=_side,
    describe=_patches,
    likeness=_likeness,
    closure=_closure,
    refine=_refined,
    enough=lambda count: 3,
)
