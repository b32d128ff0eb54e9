"""Articulated matching of a body in two poses: near-isometric shape correspondence, by geodesic distances."""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist, pdist

from pfp._clouds.correspondences import match_nearest
from pfp._clouds.criteria import ARTICULATED_CRITERIA
from pfp._clouds.descriptors.geodesic_graph import compare_geodesic_profiles
from pfp._clouds.descriptors.geodesic_shape import GeodesicShape, build_geodesic_shape
from pfp._clouds.hypothesis import Articulation, Registration, SolverRun
from pfp._clouds.pair import CloudPair
from pfp._clouds.pool import HypothesisPool
from pfp._clouds.preprocess.attributes import ARTICULATED_WEIGHT
from pfp._clouds.preprocess.cloud import PreprocessedCloud
from pfp._clouds.refine.articulated_warps import PiecewiseAffineWarp
from pfp._clouds.refine.limb_search import LimbMatching, LimbSearch, are_different
from pfp._clouds.refine.piecewise_rigid import PiecewiseFit
from pfp._clouds.strategies.base import CloudStrategy
from pfp._clouds.verify.measures import Measured
from pfp._core.context import Context
from pfp._geometry.transforms import Similarity
from pfp._matching.appearance import solve_by_appearance

MIN_SURFACE_POINTS = 500  # fewer bare points do not show which of them are on one limb
_MIN_BINDING_SEEDS = 3
_D2_SAMPLES = 400
_MIN_D2_CHANGE = 0.01  # of the mean distance; two samples of one shape differ by under 0.005
_MIN_ENCLOSED = (
    0.75  # of the surface faces more of it: whole animals have 0.84 or more, single scans 0.2 or less
)
# A registration that explains this much of a body stands. A pose is the plainer model, so it is kept sooner.
_ENOUGH_RIGID, _ENOUGH_NONRIGID = 0.75, 0.95


@dataclass(frozen=True, eq=False, kw_only=True)
class Isometry(Articulation):
    """A near-isometric matching of two shapes."""

    a: GeodesicShape
    b: GeodesicShape
    matching: LimbMatching

    def differs_from(self, other: Articulation) -> bool:
        assert isinstance(other, Isometry)
        return are_different(self.b, self.matching.partners, other.matching.partners)

    def match_vertices(
        self, pair: CloudPair, context: Context
    ) -> tuple[np.ndarray, np.ndarray, dict[str, float]]:
        """Match by position, and by geodesic distance to b's extremities.

        The latter keeps a hand from being paired with the hip that it rests on.
        """
        a, b, piecewise = self.a, self.b, self.matching.piecewise
        first, second, d = pair.a.vertices, pair.b.vertices, pair.a.d
        ends_a, ends_b = piecewise.embedding_a[:, d:], piecewise.embedding_b[:, d:]
        # Three principal components hold nearly all of those, and a tree searches few dimensions faster.
        axes = np.linalg.svd(ends_b - ends_b.mean(axis=0), full_matrices=False)[2][:3].T
        moved = piecewise.move(first.points / a.unit, a.node_of)
        queries = np.hstack([moved, (ends_a @ axes)[a.node_of]])
        tree = KDTree(np.hstack([second.points / b.unit, (ends_b @ axes)[b.node_of]]))
        gate = 1.5 * b.spacing
        max_gate = max(gate, 1.01 * tree.query(queries[:100])[0].min())
        matches = match_nearest(queries, tree, gate, max_gate, context.check_cancelled, None)
        offsets = moved[matches.pairs[:, 0]] * b.unit - second.points[matches.pairs[:, 1]]
        metrics = {
            "residual": float(np.sqrt((offsets**2).sum(axis=1).mean())) * second.size,
            "overlap": matches.overlap,
            "scale": b.unit * second.size / (a.unit * first.size),
        }
        return matches.pairs, matches.scores, metrics


class Geodesics(CloudStrategy):
    """Unless asked for, it applies only to closed surfaces that no registration explains whole."""

    def is_promising(self, pair: CloudPair, pool: HypothesisPool) -> bool:
        if pair.options.model == "articulated":
            return all(map(_has_surface, (pair.a, pair.b)))
        if pool.is_exact or (pool.accepted and _explains_enough(pool.accepted)):
            return False
        return _is_closed(pair.a) and _is_closed(pair.b)

    def search(self, pair: CloudPair, pool: HypothesisPool, context: Context) -> list[Isometry]:
        context.report("Measuring geodesic distances", 0.5)
        return context.collect(_match_bodies, pair)


def prefetch_geodesics(pair: CloudPair, context: Context) -> AbstractContextManager[None]:
    """Match geodesics on the second core, beside the registrations, if the body seems to be in another pose.

    Registrations still have the first say: they are more exact for a body that bent a little or lost a limb.
    """
    is_wanted = pair.options.model == "auto" and pair.a.d == 3 and not pair.settings.quick
    return context.prefetch(_match_bodies, pair) if is_wanted and _has_changed_shape(pair) else nullcontext()


def _has_changed_shape(pair: CloudPair) -> bool:
    """Say whether two closed surfaces differ in their distributions of distances (D2, of Osada et al.)."""
    if not (pair.are_surfaces and pair.may_deform):
        return False
    distances = (pdist(side.points[side.sample_evenly(_D2_SAMPLES, False)]) for side in (pair.a, pair.b))
    first, second = (np.quantile(values / values.mean(), np.linspace(0.02, 0.98, 25)) for values in distances)
    return np.abs(first - second).mean() > _MIN_D2_CHANGE and _is_closed(pair.a) and _is_closed(pair.b)


def _match_bodies(pair: CloudPair, context: Context) -> list[Isometry]:
    """Find the best few matchings of the limbs, each measured against a null model if any would pass."""
    bare = pair.by_vertices
    a, b, seeds = _get_shape(bare.a), _get_shape(bare.b), pair.seeds.vertices
    if pair.options.scale != "auto":
        b = b.convert_to_unit(pair.options.scale * a.unit * bare.a.vertices.size / bare.b.vertices.size)
    rows_a, rows_b = _find_sample_rows(bare.a, a), _find_sample_rows(bare.b, b)
    K = compare_geodesic_profiles(a, b)
    if bare.attributes:
        K = K + ARTICULATED_WEIGHT * bare.attributes.score_all_pairs(rows_a, rows_b)
    nodes = np.column_stack([a.node_of[seeds[:, 0]], b.node_of[seeds[:, 1]]])
    search = LimbSearch(a, b, K, nodes, pair.settings, context)
    matchings = search.find_matchings(pair.options.reflection)
    measures = [_measure_matching(a, b, one, search.check_seeds(one)) for one in matchings]
    if any(map(ARTICULATED_CRITERIA.accepts, measures)) and len(seeds) < _MIN_BINDING_SEEDS:
        null_fit = search.measure_null_fit(matchings[0])
        measures = [one | {"fit_over_null": one["fit"] / null_fit} for one in measures]
    return [
        Isometry(
            warp=_build_warp(pair, a, b, matching.piecewise),
            run=SolverRun(matching.solution, rows_a, rows_b, lambda: solve_by_appearance(K)),
            test="geodesics",
            measures=measured,
            is_mirrored=matching.handedness < 0,
            a=a,
            b=b,
            matching=matching,
        )
        for matching, measured in zip(matchings, measures, strict=True)
    ]


def _has_surface(side: PreprocessedCloud) -> bool:
    is_dense = side.cloud.faces is not None or len(side.vertices.points) >= MIN_SURFACE_POINTS
    return is_dense and not side.cloud.is_molecule


def _explains_enough(hypothesis: Registration) -> bool:
    explained = hypothesis.measures["inlier_ratio" if hypothesis.is_pointwise else "net_overlap"]
    return explained >= (_ENOUGH_RIGID if hypothesis.is_rigid else _ENOUGH_NONRIGID)


def _is_closed(cloud: PreprocessedCloud) -> bool:
    """Say whether the surface encloses a volume. Two scans, each from one side, overlap only in part."""
    if len(cloud.points) < MIN_SURFACE_POINTS or not cloud.is_surface or cloud.is_rigid_scene:
        return False
    voxels, size = cloud.coarse.surface, cloud.coarse.voxel_size
    rows = np.flatnonzero(voxels.smooth)[::4]
    depths = voxels.normals[rows] @ voxels.points.T - (voxels.normals * voxels.points).sum(axis=1)[rows, None]
    aside = cdist(voxels.points[rows], voxels.points, "sqeuclidean") - depths**2
    return bool(np.mean(((aside < size**2) & (np.abs(depths) > size)).any(axis=1)) > _MIN_ENCLOSED)


def _get_shape(side: PreprocessedCloud) -> GeodesicShape:
    return side.cloud.memo.get(
        ("geodesics", side.seed), lambda: build_geodesic_shape(side.vertices, side.faces)
    )


def _find_sample_rows(side: PreprocessedCloud, shape: GeodesicShape) -> np.ndarray:
    """Give the vertex nearest to each sample."""
    return KDTree(side.vertices.points).query(shape.points[shape.samples] * shape.unit)[1]


def _measure_matching(
    a: GeodesicShape, b: GeodesicShape, matching: LimbMatching, met: np.ndarray
) -> Measured:
    """Name the matching's measures. `met` says which seeds it keeps to."""
    residual = "seeded_residual" if len(met) >= _MIN_BINDING_SEEDS else "articulated_residual"
    curvature = min(a.curvature, b.curvature)
    measures = {
        "fit": matching.fit,
        residual: matching.residual,
        "strain_to_curvature": matching.strain / curvature,
    }
    if len(met):
        measures["seeds_met"] = float(met.mean())
    return measures


def _build_warp(
    pair: CloudPair, a: GeodesicShape, b: GeodesicShape, fit: PiecewiseFit
) -> PiecewiseAffineWarp:
    """Express the nodes' maps in working coordinates. A point takes that of the nearest vertex's node."""
    before, after = (_convert_to_shape(side, shape) for side, shape in ((pair.a, a), (pair.b, b)))
    after = after.inverse()
    rows = pair.a.vertices.subset if pair.a.faces is None else slice(None)  # those that the nodes stand for
    anchors = before.inverse()(pair.a.vertices.points[rows] / a.unit)
    linear = after.linear @ fit.linear @ before.linear
    shifts = after(fit.linear @ before.shift + fit.shifts)
    return PiecewiseAffineWarp(anchors, a.node_of[rows], linear, shifts)


def _convert_to_shape(side: PreprocessedCloud, shape: GeodesicShape) -> Similarity:
    """Give the map from a cloud's working coordinates to those of its geodesic shape."""
    length = side.vertices.size * shape.unit
    return Similarity(
        side.normalised.size / length * np.eye(side.d),
        (side.normalised.centre - side.vertices.centre) / length,
    )
