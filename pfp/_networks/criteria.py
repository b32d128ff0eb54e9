"""The acceptance criteria for an alignment of two networks.

An alignment is judged by one test, and has only that test's measures. verify/acceptance_tests.py takes the
first below that holds; if none does, the margin over the null model is what it failed. Each comment gives the
reason for a rule, and the nearest cases on the scoreboard, which is the data that the thresholds were set on.
SEED_CONSERVATION is no test of its own: it can veto an alignment that another test accepts.
"""

import math

from pfp._matching.criteria import Criteria, Rule

_UNRELATED = "the networks align no better than unrelated ones would"
_CONSERVATION = "{conserved:.0%} of the edges are conserved, against {null:.0%} by chance (the null model)"
UNPROVEN = f"These pairs may be wrong: {_CONSERVATION}."

# Recovering held-out seeds proves a relation, however few edges agree. The measure is their number over
# `bound_lucky_guesses`. Right: from 2.4 (informed/few-seeds).
CROSS_VALIDATION = Rule(
    name="cross_validation",
    needed=1.0,
    message="Cross-validation recovers {recovered:,.0f} of {held_out:,.0f} held-out known pairs, "
    "{cross_validation:.1f} times the most that guessing would",
    refusal=_UNRELATED,
)
MAX_GUESSING_POOL = 100  # degrees alone place a node among a few dozen, so that is the guess to beat
WARN_ACCURACY = 0.2  # a notice below it. Right: phone-email has 32%.


def bound_lucky_guesses(expected: float) -> float:
    """Bound a Poisson count from above: its mean, three standard deviations, and two more."""
    return 2 + expected + 3 * math.sqrt(expected)


# Near copies need no null model: where it would do as well, they are symmetric and both alignments are right.
# The measure is the share of edges lost, over `bound_copy_loss`. Right: up to 0.76 (knit/clustered-40).
# Unrelated: from 2.3 (unrelated/small-world-40).
NEAR_COPY = Rule(
    name="edge_difference",
    needed=1.0,
    at_most=True,
    message="The networks are copies, or nearly: {lost_in_1000:.0f} edges in 1,000 differ, "
    "{edge_difference:.2f} times the tolerance",
    refusal=_UNRELATED,
)


def bound_copy_loss(degree: float, density: float) -> float:
    """Give the share of the edges by which near copies may differ.

    Trees and lattices can slip at the cost of a few edges, and in a dense network most are conserved anyway.
    """
    return (0.1 if degree >= 4 else 0.02) * (1 - density) ** 2


# Unrelated networks conserve up to nine edges in ten, so only what the null model cannot conserve counts.
# Right: from 0.38 (large/acm-dblp-attributes). Unrelated: up to 0.14 (unrelated/random-categories).
NULL_MARGIN = Rule(
    name="null_margin",
    needed=0.2,
    alternative_threshold=0.15,
    message=f"{_CONSERVATION}: a relative margin, net of noise, of {{null_margin:.0%}}",
    refusal=f"{_UNRELATED}; they may yet be related, with too few edges in common to tell by",
)
# From this margin the first null alignment is no competing hypothesis. C. elegans mirrored has under 0.2.
MIN_CONCLUSIVE_MARGIN = 0.5
# Among competing hypotheses. A mirror image holds a seed too, but loses most of its edges.
SEED_CONSERVATION = Rule(
    name="seed_conservation",
    needed=0.75,
    refutes=True,
    message="At the known pairs it conserves {seed_conservation:.0%} as many edges as any alignment does",
    refusal="the alignment that fits best goes against the known pairs",
)

# No alignment beats a subgraph embedding, though the null model may equal it, as in the set networks/fitting.
EMBEDDING = Rule(
    name="embedded_edges",
    needed=1.0,
    warn_threshold=math.inf,
    message="{embedded_edges:.0%} of the edges of one network land on edges of the other",
    warning="One network fits the other perfectly, but so do other pairs, or nearly. This is one of many; "
    "if only one is true, these pairs may be wrong.",
    refusal=_UNRELATED,
)

# Attributes that single out partners need no edges.
# Right: from 0.55 (informed/words). Unrelated: up to 0.07 (unrelated/random-categories).
IDENTIFIED = Rule(
    name="identified_nodes",
    needed=0.1,
    warn_threshold=math.inf,
    message="The attributes alone single out a partner for {identified_nodes:.0%} of the nodes",
    warning=f"These pairs rest mostly on the attributes, so trust those that score high: {_CONSERVATION}.",
    refusal=_UNRELATED,
)
MIN_IDENTIFYING_NATS = 4.0  # by which the nearest neighbour by attributes must lead the second nearest

# Any two small graphs fit each other so well that no test could tell, so they get a notice and no refusal.
TOO_SMALL_TO_TEST = Rule(
    name="unseeded_nodes",
    needed=24,
    at_most=True,
    warn_threshold=0,
    message="With {unseeded_nodes:.0f} nodes to find, there are too few to test against chance",
    warning=UNPROVEN,
    refusal=_UNRELATED,
)

# A hypothesis's fit is its objective, less the null model's. Between worms the mirror image leads the truth
# as often as not, by up to 1.15 (worms/1-2), and the truth leads by up to 1.21 (worms/1-3).
CRITERIA = Criteria(
    rules=(
        CROSS_VALIDATION,
        NEAR_COPY,
        NULL_MARGIN,
        SEED_CONSERVATION,
        EMBEDDING,
        IDENTIFIED,
        TOO_SMALL_TO_TEST,
    ),
    min_lead=1.25,
    clear_lead=3.0,
)
MIN_SHARED_PAIRS = 0.5  # the share from which two alignments count as one; mirror images share under 0.2

# The paper preset has no null model. It warns by the edge conservation, and by the ratio of the edge counts.
PAPER_MIN_CONSERVATION, PAPER_MAX_EDGE_RATIO = 0.7, 1.5
