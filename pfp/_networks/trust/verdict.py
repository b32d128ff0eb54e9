"""Whether an alignment is real, or one of the many that any two such networks allow.

The yardstick is a decoy: the best alignment that avoids the pairs found. Between unrelated networks it
conserves as many edges. A rewired copy would keep only their degrees; this keeps clusters and attributes too.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from pfp._networks.alignment import align
from pfp._networks.attempt import STANDARD, Recipe, Report, for_a_trial, is_standard
from pfp._networks.graphs.edges import degrees, density, tempered
from pfp._networks.networks import Networks
from pfp._networks.trust.conservation import overlap, pattern
from pfp._networks.trust.withheld import estimate
from pfp._solver import Tuning

_FEWEST_TO_JUDGE = 25  # nodes to be found; fewer fit one another by chance too often
_REAL, _DOUBTFUL = 0.2, 0.1  # leads over the decoy, as shares of the edges that it loses
_NEAR_COPY_LOSES, _WELL_CONNECTED = 0.1, 4.0  # a share of the edges, given this mean degree
_DENSE = 0.25
_HUBS = 0.03  # share of the pairs that the decoy may keep, since hubs go with hubs in any alignment
_FEW_COME_BACK = 0.2
_NAMED_BY_ATTRIBUTES, _MARGIN = 0.1, 4.0  # share of the nodes, and nats over the next likest


@dataclass(frozen=True)
class Verdict:
    reason: str = ""  # why there is no reliable match
    notices: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Share:
    """Of the edges that do not join two given nodes."""

    conserved: float  # of the network with fewer
    both_ways: float  # of the matched nodes' edges in the network that has more there, if that is less
    edges: float

    def lead_over(self, decoy: _Share) -> float:
        """Less what two runs may differ by anyway."""
        lost = max(1 - decoy.conserved, 0.02)
        return (self.conserved - decoy.conserved - math.sqrt(3 * lost * (1 - lost) / self.edges)) / min(
            lost, max(decoy.conserved, 0.1)
        )


@dataclass(frozen=True, eq=False)
class _Yardsticks:
    """What the default settings make of the networks."""

    partners: np.ndarray
    usual: _Share
    decoy: _Share
    named: float  # the share of the nodes for which the attributes alone leave one partner


def judge(networks: Networks, recipe: Recipe, pairs: np.ndarray, tuning: Tuning, report: Report) -> Verdict:
    """Only networks are refused: where the default settings would align them, poor ones get a notice."""
    own, free = _share(networks, pairs), min(networks.shape) - len(networks.known)
    withheld = estimate(networks, recipe, STANDARD, report)
    if _beats_guessing(withheld, free):
        back = estimate(networks, recipe, tuning, report)
        doubt = f"Only {back.sum():,} of {len(back):,} withheld pairs came back, so most pairs may be wrong."
        return Verdict(notices=(doubt,) * bool(back.mean() < _FEW_COME_BACK))
    if not free or _is_near_copy(networks, own):
        return Verdict()

    def measured() -> _Yardsticks:
        usual = pairs if is_standard(tuning) else align(networks, recipe, STANDARD, report).finished.pairs
        decoy, named = _decoy(networks, recipe, usual, report), _named(networks, recipe, report)
        return _Yardsticks(networks.partners(usual), _share(networks, usual), decoy, named)

    by = networks.memo.get("yardsticks", measured)
    # A run that heeds the attributes less than the decoy did conserves more edges for that alone.
    lead = own.lead_over(by.decoy) if tuning.lam >= 1 or not networks.columns else 0.0
    if lead >= _REAL:
        return Verdict()
    usual_lead = 1.0 if _is_near_copy(networks, by.usual) else by.usual.lead_over(by.decoy)
    found = pairs[~networks.is_given(pairs)]
    shared = np.count_nonzero(by.partners[found[:, 0]] == found[:, 1]) / max(len(found), 1)
    figures = f"{own.conserved:.0%} of the edges are conserved, and {by.decoy.conserved:.0%} by other pairs"
    doubt = f"These pairs may be wrong: {figures}."
    if usual_lead >= _REAL or by.named >= _NAMED_BY_ATTRIBUTES:
        if shared < 0.5:
            doubt = f"These pairs may be wrong: the default settings agree with only {shared:.0%} of them."
            return Verdict(notices=(doubt,))
        resting = f"These pairs rest mostly on the attributes, so trust those that score high: {figures}."
        return Verdict(notices=(resting,) * bool(usual_lead < _REAL))
    refuted = withheld.sum() < _FEW_COME_BACK * len(withheld)
    if (max(lead, usual_lead) >= _DOUBTFUL and not refuted) or free < _FEWEST_TO_JUDGE:
        return Verdict(notices=(doubt,))
    advice = (
        f"if they are related, {'more ' * bool(len(networks.known))}known pairs or attributes may show it"
    )
    return Verdict(f"the networks align no better than unrelated ones would; {advice}", (doubt,))


def _beats_guessing(back: np.ndarray, free: int) -> bool:
    """Degrees alone place a node among a few dozen, so that is the guess to beat."""
    expected = len(back) / min(free + 1, 100)
    return bool(back.sum() >= 2 + expected + 3 * math.sqrt(expected))


def _share(networks: Networks, pairs: np.ndarray) -> _Share:
    """By weight in dense networks, where nearly any edge lands on an edge."""
    A, B = map(tempered if _density(networks) > _DENSE else pattern, (networks.A, networks.B))
    given = overlap(A, B, networks.known)
    kept, *matched = overlap(A, B, pairs) - given
    edges = max(min(abs(A).sum() - given[1], abs(B).sum() - given[2]), 1)
    return _Share(kept / edges, kept / max(edges, *matched), edges)


def _density(networks: Networks) -> float:
    return max(density(networks.A), density(networks.B))


def _is_near_copy(networks: Networks, share: _Share) -> bool:
    """Then no decoy is needed. Where it would do as well, the networks are symmetric and both are right."""
    well_connected = share.edges >= _WELL_CONNECTED * min(networks.shape)
    allowed = (_NEAR_COPY_LOSES if well_connected else 0.02) * (1 - _density(networks)) ** 2
    return 1 - share.both_ways <= allowed + 1e-9


def _decoy(networks: Networks, recipe: Recipe, pairs: np.ndarray, report: Report) -> _Share:
    found = pairs[~networks.is_given(pairs)]
    barred = found[np.argsort(-degrees(networks.A)[found[:, 0]], kind="stable")[int(_HUBS * len(found)) :]]
    tuning = replace(for_a_trial(STANDARD), alpha=0.7, polish=True)
    share = _share(networks, align(networks, recipe, tuning, report, barred=barred).finished.pairs)
    if not recipe.grown:
        return share
    # A decoy may never start to grow, whereas any pair that was grown brought edges with it.
    by_choice = _entries_by_choice(networks, pairs) * len(found) / share.edges
    return replace(share, conserved=max(share.conserved, min(by_choice, 0.75)))


def _entries_by_choice(networks: Networks, pairs: np.ndarray) -> float:
    """The entries of A that one pair conserves by chance.

    The best of m partners meets a coincidence of up to 1 in m, and an edge between hubs is little of one.
    """
    sides = list(zip((networks.A, networks.B), pairs.T, strict=True))
    first, second = (pattern(G[nodes][:, nodes]) for G, nodes in sides)
    kept = first.multiply(second)
    if not kept.nnz:
        return 0.0
    ends = np.array(kept.nonzero())
    chance = np.min([degrees(G)[nodes[ends]].prod(axis=0) / G.nnz for G, nodes in sides], axis=0)
    edges = math.log(min(networks.shape)) / np.log1p(1 / chance).mean()
    return max(1.5, edges * 2 * kept.nnz / (kept + kept.T).nnz)


def _named(networks: Networks, recipe: Recipe, report: Report) -> float:
    if not networks.columns:
        return 0.0
    n, m = networks.shape
    best, second = replace(recipe, grown=False).evidence(networks).of_lookalikes(lambda: report(0))[:, :2].T
    return np.count_nonzero((best > math.log(m) - 1) & (best > second + _MARGIN)) / min(n, m)


def judge_unchecked(networks: Networks, pairs: np.ndarray) -> Verdict:
    """By rules of thumb, for the preset that runs nothing but the paper's method."""
    share = _share(networks, pairs)
    if len(networks.known) == len(pairs):
        return Verdict()
    if share.conserved < 0.7:  # unrelated sparse networks reach about half
        doubt = f"Only {share.conserved:.0%} of the edges are conserved, so many of these pairs may be wrong."
        return Verdict(notices=(doubt,))
    if (excess := share.conserved / share.both_ways) > 1.5:
        doubt = (
            f"The matched nodes have {excess:.1f} times as many edges in one graph as in the other. "
            "A sparse graph fits into a dense one in many ways, so these pairs may be wrong."
        )
        return Verdict(notices=(doubt,))
    return Verdict()
