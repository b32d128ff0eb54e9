"""Matching two poses of a body or a molecule: propose whole answers, measure each, and decide."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from pfp._clouds.articulated import links
from pfp._clouds.articulated.body import Body, body_of
from pfp._clouds.articulated.chains import MOST_ATOMS, Chain, chain_affinity, conformations, kept
from pfp._clouds.articulated.criteria import CRITERIA, HOPELESS_GAP
from pfp._clouds.articulated.limbs import Limbs, Stance
from pfp._clouds.articulated.results import faces_of, of_atoms, of_stance, refused, shape_rows
from pfp._clouds.results import Prepared, Solved
from pfp._clouds.traits import Traits
from pfp._core.context import Context
from pfp._matching.appearance import by_appearance
from pfp._matching.criteria import Measures
from pfp._matching.decision import build_match, decide, refuse_unmeasurable
from pfp._matching.result import Match
from pfp._matching.settings import Settings

FEWEST_ON_A_SURFACE = 500  # bare points; fewer do not show which of them are on one limb
_FEWEST_BINDING_PINS = 3
_TRAITS = 0.25  # of their log likelihood ratio, which then spans about what the shapes' own K does
_FORBIDDEN = 30.0  # in K: more than the edges can make up for


def match(a: Prepared, b: Prepared, settings: Settings, context: Context) -> Match:
    """As molecules if they look like molecules, and failing that as bodies."""
    molecules = as_molecules(a, b, settings, context)
    are_dense = all(
        side.cloud.faces is not None or len(side.shape.points) >= FEWEST_ON_A_SURFACE for side in (a, b)
    )
    if molecules is not None and (molecules.found or a.cloud.is_molecule or not are_dense):
        return molecules
    if are_dense and not (a.cloud.is_molecule or b.cloud.is_molecule):
        return as_bodies(a, b, settings, context)
    needs = (
        f"a mesh, {FEWEST_ON_A_SURFACE} points on a surface, or a molecule of at most {MOST_ATOMS:,} atoms"
    )
    empty = refused(a, b, None)
    return refuse_unmeasurable(empty, f"the articulated model needs {needs}")


def as_bodies(a: Prepared, b: Prepared, settings: Settings, context: Context) -> Match:
    context.report("Measuring distances along the surfaces", 0.5)
    first, second, pins = _body(a, settings), _body(b, settings), _pins(a, b, settings)
    if settings["scale"] != "auto":
        second = second.in_units_of(settings["scale"] * first.unit * a.shape.size / b.shape.size)
    rows = shape_rows(a, first), shape_rows(b, second)
    traits = Traits.of(a, b, settings["attributes"], skins=False)
    pinned = np.column_stack([first.node_of[pins[:, 0]], second.node_of[pins[:, 1]]])
    limbs = Limbs(
        first, second, pinned, settings, context, _TRAITS * traits.between(*rows) if traits else 0.0
    )
    stances = limbs.improved(limbs.first(), lambda best: best.gap > HOPELESS_GAP)
    measures = [_measured(limbs, stance) for stance in stances]
    if any(map(CRITERIA.accepts, measures)) and len(pins) < _FEWEST_BINDING_PINS:
        chance = limbs.chance(stances[0])
        measures = [{**one, "beyond_other_poses": one["fit"] / chance} for one in measures]
    verdict = decide(measures, CRITERIA, lambda one, other: limbs.differ(stances[one], stances[other]))

    def solved(index: int | None) -> Solved:
        return Solved(stances[index or 0].solution, *rows, lambda: by_appearance(limbs.K))

    return build_match(
        verdict,
        lambda index: of_stance(a, b, first, second, stances[index], solved(index), context),
        lambda index: refused(a, b, solved(index)),
    )


def as_molecules(a: Prepared, b: Prepared, settings: Settings, context: Context) -> Match | None:
    """None unless the points of both lie as atoms do."""
    if (bonds_a := _bonds(a, settings)) is None or (bonds_b := _bonds(b, settings)) is None:
        return None
    context.report("Following the bonds", 0.5)
    first, second = Chain.of(a.shape.points, bonds_a), Chain.of(b.shape.points, bonds_b)
    traits = Traits.of(a, b, settings["attributes"], skins=False)
    K, allowed = chain_affinity(first, second), _may_be_paired(a, b, traits, settings)
    rows = np.arange(len(K)), np.arange(K.shape[1])
    if traits:
        K += _TRAITS * traits.between(*rows)
    K[~allowed] = -_FORBIDDEN / np.clip(settings.lam, 1e-3, 1)
    answers, measures = [], []
    for solution in conformations(first, second, K, settings, context):
        pairs = solution.pairs[allowed[tuple(solution.pairs.T)]]
        scores, measured = kept(first, second, pairs)
        answers.append((pairs, scores, Solved(solution, *rows, lambda: by_appearance(K))))
        measures.append(measured)
        if measured["bonds_kept"] > 0.97 or (first.is_branched and measured["bonds_kept"] < 0.6):
            break
    return build_match(
        decide(measures, CRITERIA, lambda one, other: False),
        lambda index: of_atoms(a, b, *answers[index]),
        lambda index: refused(a, b, answers[index or 0][2]),
    )


def _body(side: Prepared, settings: Settings) -> Body:
    return side.cloud.memo.get(("body", settings.seed), lambda: body_of(side.shape, faces_of(side)))


def _bonds(side: Prepared, settings: Settings) -> sparse.csr_array | None:
    if side.cloud.faces is not None or len(side.shape.points) > MOST_ATOMS:
        return None
    return side.cloud.memo.get(("bonds", settings.seed), lambda: links.bonds(side.shape.points))


def _pins(a: Prepared, b: Prepared, settings: Settings) -> np.ndarray:
    """As rows of the shapes."""
    seeds = np.empty((0, 2), np.int64) if settings["seeds"] is None else settings["seeds"]
    sides = zip((a, b), seeds.T, strict=True)
    return np.column_stack([side.shape.row_of[np.searchsorted(side.cloud.rows, own)] for side, own in sides])


def _may_be_paired(a: Prepared, b: Prepared, traits: Traits | None, settings: Settings) -> np.ndarray:
    allowed = np.ones((len(a.shape.points), len(b.shape.points)), bool)
    if traits:
        allowed &= ~traits.forbid(np.arange(len(allowed))[:, None], np.arange(allowed.shape[1]))
    for row_a, row_b in _pins(a, b, settings):
        pair = allowed[row_a, row_b]
        allowed[row_a], allowed[:, row_b] = False, False
        allowed[row_a, row_b] = pair
    return allowed


def _measured(limbs: Limbs, stance: Stance) -> Measures:
    met = limbs.pins_met(stance)
    gap = "pinned_gap" if len(met) >= _FEWEST_BINDING_PINS else "posed_gap"
    relief = min(limbs.a.relief, limbs.b.relief)
    measures = {"fit": stance.fit, gap: stance.gap, "strain_over_relief": stance.strain / relief}
    return measures | ({"pins_met": float(met.mean())} if len(met) else {})
