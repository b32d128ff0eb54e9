"""All that is asked of a match between networks.

An answer rests on one ground, and has only that ground's measures. trust/grounds.py takes the first below
that holds; if none does, the margin over chance is what it failed. Each comment gives the reason for a rule,
and the nearest cases on the scoreboard.
"""

import math

from pfp._matching.criteria import Criteria, Rule

_UNRELATED = "the networks align no better than unrelated ones would"
_FIGURES = "{conserved:.0%} of the edges are conserved, and {chance:.0%} by other pairs"
UNPROVEN = f"These pairs may be wrong: {_FIGURES}."

# Known pairs that come back when withheld prove a relation, however few edges agree. The measure is their
# number over `by_guessing_at_most`. Right: from 2.4 (informed/few-seeds).
WITHHELD = Rule(
    name="beyond_guessing",
    needed=1.0,
    message="{came_back:,.0f} of {withheld:,.0f} withheld pairs came back; guessing gives {guessed:.1f}",
    refusal=_UNRELATED,
)
GUESSED_AMONG = 100  # degrees alone place a node among a few dozen, so that is the guess to beat
FEW_COME_BACK = 0.2  # a share below which there is a notice: informed/faint-seeds, but not phone-email (32%)


def by_guessing_at_most(expected: float) -> float:
    return 2 + expected + 3 * math.sqrt(expected)


# Near copies need no decoy: where one would do as well, they are symmetric and both answers are right. The
# measure is the share of edges lost, over `copy_may_lose`. Right: up to 0.76 (knit/clustered-40).
# Unrelated: from 2.3 (unrelated/small-world-40).
COPY = Rule(
    name="unlike_a_copy",
    needed=1.0,
    at_most=True,
    message="The networks are copies, or nearly: {lost:.1%} of the edges differ",
    refusal=_UNRELATED,
)


def copy_may_lose(degree: float, density: float) -> float:
    """Trees and lattices can slip at the cost of a few edges, and in a dense network most land anyway."""
    return (0.1 if degree >= 4 else 0.02) * (1 - density) ** 2


# Unrelated networks conserve up to nine edges in ten, so only what a decoy cannot conserve counts.
# Right: from 0.38 (large/acm-dblp-attributes). Unrelated: up to 0.14 (unrelated/random-categories).
MARGIN = Rule(
    name="margin",
    needed=0.2,
    alternative_threshold=0.15,
    message=_FIGURES,
    refusal=f"{_UNRELATED}; they may yet be related, with too few edges in common to tell by",
)
BEYOND_RIVALS = 0.5  # a margin over the first decoy at which it is no rival; a worm's mirror leaves under 0.2
# Among rivals. A mirror image holds a known pair too, but loses most of its edges.
AT_KNOWN_PAIRS = Rule(
    name="at_known_pairs",
    needed=0.75,
    refutes=True,
    message="At the known pairs it conserves {at_known_pairs:.0%} as many edges as any answer does",
    refusal="the answer that fits best goes against the known pairs",
)

# Nothing can be more right than a perfect fit, although a decoy may equal it: the set "fitting".
PERFECT = Rule(
    name="edges_placed",
    needed=1.0,
    warn_threshold=math.inf,
    message="{edges_placed:.0%} of the edges of one network land on edges of the other",
    warning="One network fits the other perfectly, but so do other pairs, or nearly. This is one of many; "
    "if only one is true, these pairs may be wrong.",
    refusal=_UNRELATED,
)

# Attributes that single out partners need no edges.
# Right: from 0.55 (informed/words). Unrelated: up to 0.07 (unrelated/random-categories).
NAMED = Rule(
    name="named",
    needed=0.1,
    warn_threshold=math.inf,
    message="The attributes alone single out a partner for {named:.0%} of the nodes",
    warning=f"These pairs rest mostly on the attributes, so trust those that score high: {_FIGURES}.",
    refusal=_UNRELATED,
)
NAMING_NATS = 4.0  # by which the likest partner must lead the next

# Any two small graphs fit each other so well that no test could tell, so they get a notice and no refusal.
SMALL = Rule(
    name="nodes_to_find",
    needed=24,
    at_most=True,
    warn_threshold=0,
    message="With {nodes_to_find:.0f} nodes to find, there are too few to test against chance",
    warning=UNPROVEN,
    refusal=_UNRELATED,
)

# An answer's fit is its objective, less the decoy's. Between worms the mirror image leads the truth as often
# as not, by up to 1.15 (worms/1-2), and the truth leads by up to 1.21 (worms/1-3).
CRITERIA = Criteria(
    rules=(WITHHELD, COPY, MARGIN, AT_KNOWN_PAIRS, PERFECT, NAMED, SMALL), min_lead=1.25, clear_lead=3.0
)
ALIKE = 0.5  # a share of the pairs, from which two answers count as one; mirror images share under 0.2

# The paper preset runs no decoy, and warns below this share of the edges or above this ratio of their counts.
UNCHECKED_CONSERVES, UNCHECKED_EXCESS = 0.7, 1.5
