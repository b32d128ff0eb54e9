"""Point cloud registration: preprocess, run the cascade of strategies, decide, and refine the result."""

from __future__ import annotations

from dataclasses import replace

from pfp._clouds.cascade import list_cascades
from pfp._clouds.descriptors.bond_graph import MAX_ATOMS
from pfp._clouds.finish import build_refusal, finish_hypothesis
from pfp._clouds.options import CloudOptions
from pfp._clouds.pair import CloudPair
from pfp._clouds.paper import match_as_published
from pfp._clouds.pool import HypothesisPool
from pfp._clouds.preprocess.cloud import PreprocessedCloud, should_sample_faces
from pfp._clouds.results import build_empty_result
from pfp._clouds.selection import select_family
from pfp._clouds.strategies.geodesic import MIN_SURFACE_POINTS, prefetch_geodesics
from pfp._core.context import Context
from pfp._core.inputs import Cloud
from pfp._core.threads import one_thread
from pfp._matching.cascade import run_cascade
from pfp._matching.decision import build_match, refuse_unmeasurable
from pfp._matching.result import Match
from pfp._matching.settings import Settings

_ARTICULATED_NEEDS = (
    f"the articulated model needs a mesh, {MIN_SURFACE_POINTS} points on a surface, "
    f"or a molecule of at most {MAX_ATOMS:,} atoms"
)


def match(a: Cloud, b: Cloud, settings: Settings, context: Context) -> Match:
    """Match two clouds, by the preset in the settings."""
    options = CloudOptions(**dict(settings.options))
    first, second = (
        PreprocessedCloud(
            cloud, settings.seed, on_faces=not settings.as_published and should_sample_faces(cloud, other)
        )
        for cloud, other in ((a, b), (b, a))
    )
    for side, done in (first, 0.0), (second, 0.03):
        context.report(f"Preparing {side.cloud.name}", done)
        if len(side.vertices.points) < 3:
            reason = f"{side.cloud.name} has fewer than 3 distinct points"
            return refuse_unmeasurable(build_empty_result(first, second), reason)
    if settings.as_published:
        return match_as_published(first, second, settings, context)
    result = _register(first, second, settings, options, context)
    return (
        replace(result, notices=options.attributes.notices + result.notices) if options.attributes else result
    )


@one_thread()
def _register(
    a: PreprocessedCloud, b: PreprocessedCloud, settings: Settings, options: CloudOptions, context: Context
) -> Match:
    """Run the cascades on two preprocessed clouds, and turn the verdict into a Match."""
    context.report("Downsampling", 0.06)
    if options.model != "articulated" and a.is_flat and b.is_flat:
        a, b = replace(a, planar=True), replace(b, planar=True)
    # A quick match is one of many, which is not repeated, and whose graphs would fill the memory.
    context.use_cache(None if settings.quick else a.memo, b.key)
    pair = CloudPair(a, b, settings, options)
    pool = HypothesisPool(pair)
    with prefetch_geodesics(pair, context):
        for strategies in list_cascades(pair):
            run_cascade(strategies, pair, pool, context)

    family = select_family(pair, pool)
    if options.model == "articulated" and not family.hypotheses:
        return refuse_unmeasurable(build_refusal(pair, pool, family, None), _ARTICULATED_NEEDS)
    return build_match(
        family.verdict,
        lambda index: finish_hypothesis(pair, pool, family.hypotheses[index], context),
        lambda index: build_refusal(pair, pool, family, index),
    )
