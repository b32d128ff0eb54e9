"""All that is asked of a match between networks.

An answer rests on one ground, and has only that ground's measures. trust/grounds.py takes the first below
that holds; if none does, the margin over chance is what it failed. Each comment gives the reason for a rule,
and the nearest cases on the scoreboard.
"""

import math

from pfp._matching.evidence import Rule, Standard

UNRELATED = "the networks align no better than unrelated ones would"
_FIGURES = "{conserved:.0%} of the edges are conserved, and {chance:.0%} by other pairs"
UNPROVEN = f"These pairs may be wrong: {_FIGURES}."

WITHHELD = Rule(
    name="beyond_guessing",
    needed=1.0,
    says="{came_back:,.0f} of {withheld:,.0f} withheld pairs came back; guessing gives {guessed:.1f}",
    refusal=UNRELATED,
)
FEW_COME_BACK = 0.2
GUESSED_AMONG = 100


def by_guessing_at_most(expected: float) -> float:
    return 2 + expected + 3 * math.sqrt(expected)


COPY = Rule(
    name="unlike_a_copy",
    needed=1.0,
    at_most=True,
    says="The networks are copies, or nearly: {lost:.1%} of the edges differ",
    refusal=UNRELATED,
)


def copy_may_lose(degree: float, density: float) -> float:
    return (0.1 if degree >= 4 else 0.02) * (1 - density) ** 2


MARGIN = Rule(
    name="margin",
    needed=0.2,
    offered=0.15,
    says=_FIGURES,
    refusal=f"{UNRELATED}; they may yet be related, with too few edges in common to tell by",
)
BEYOND_RIVALS = 0.5
AT_KNOWN_PAIRS = Rule(
    name="at_known_pairs",
    needed=0.75,
    refutes=True,
    says="At the known pairs it conserves {at_known_pairs:.0%} as many edges as any answer does",
    refusal="the answer that fits best goes against the known pairs",
)

PERFECT = Rule(
    name="edges_placed",
    needed=1.0,
    clear=math.inf,
    says="{edges_placed:.0%} of the edges of one network land on edges of the other",
    doubt="One network fits the other perfectly, but so do other pairs, or nearly. This is one way of many, "
    "so if only one is true, these pairs may be wrong.",
    refusal=UNRELATED,
)

NAMED = Rule(
    name="named",
    needed=0.1,
    clear=math.inf,
    says="The attributes alone single out a partner for {named:.0%} of the nodes",
    doubt=f"These pairs rest mostly on the attributes, so trust those that score high: {_FIGURES}.",
    refusal=UNRELATED,
)
NAMING_NATS = 4.0

SMALL = Rule(
    name="nodes_to_find",
    needed=24,
    at_most=True,
    clear=0,
    says="With {nodes_to_find:.0f} nodes to find, there are too few to test against chance",
    doubt=UNPROVEN,
    refusal=UNRELATED,
)

NETWORK_STANDARD = Standard(
    rules=(WITHHELD, COPY, MARGIN, AT_KNOWN_PAIRS, PERFECT, NAMED, SMALL), tie=1.25, clear_lead=3.0
)
ALIKE = 0.5

UNCHECKED_CONSERVES, UNCHECKED_EXCESS = 0.7, 1.5
