"""All that is asked of a match between two poses. Each comment has the nearest cases on the scoreboard."""

from pfp._matching.criteria import Criteria, Rule

_ASK = "pin a point on one or two limbs to settle it"
_TIED = f"several ways of pairing the limbs fit equally well, and they are the alternatives; {_ASK}"
_NOT_ONE_MOLECULE = "these are not one molecule in two conformations"

# A rough answer with a gap beyond this is not worth improving: those that end well start below 0.33.
HOPELESS_GAP = 0.36

_OF_BODIES = (
    # One body in two poses leaves at most 0.226, mostly from sampling. A horse on a lion leaves 0.255.
    Rule(
        name="posed_gap",
        needed=0.238,
        at_most=True,
        refutes=True,
        message="With its limbs moved, one shape lies {posed_gap:.2f} of a sample's spacing from the other",
        refusal="no moving of limbs lays one shape on the other, so they are not one body in two poses",
    ),
    # Pins say that the shapes belong together, even as two animals. A person on a horse leaves 0.33.
    Rule(
        name="pinned_gap",
        needed=0.31,
        at_most=True,
        refutes=True,
        message="Held by the pins, one shape lies {pinned_gap:.2f} of a sample's spacing from the other",
        refusal="no moving of limbs that keeps to the seeds lays one shape on the other; check the seeds",
    ),
    Rule(
        name="pins_met",
        needed=0.75,
        refutes=True,
        message="The answer keeps to {pins_met:.0%} of the pins",
        refusal="no moving of limbs that keeps to the seeds lays one shape on the other; check the seeds",
    ),
    # A sheet can be bent onto any other. Bodies have at most 0.78, and unrelated hills 1.6.
    Rule(
        name="strain_over_relief",
        needed=1.2,
        at_most=True,
        refutes=True,
        message="Small patches change shape by {strain_over_relief:.0%} of how far they are from flat",
        refusal="the surfaces are too flat to show which part is which once they may bend freely",
    ),
    # Any tube or potato can be laid on another, in many ways: 1.3 at most, where bodies have 2.1 or more.
    Rule(
        name="beyond_other_poses",
        needed=1.7,
        message="It fits {beyond_other_poses:.1f} times as well as answers that share no pair with it",
        refusal=f"the shapes are so plain that quite different answers fit about as well; {_ASK}",
    ),
)

_OF_MOLECULES = (
    # A protein's backbone keeps 0.92, where a contact passes for a bond here and there; unrelated chains 0.3.
    Rule(
        name="bonds_kept",
        needed=0.88,
        refutes=True,
        message="Of the atoms within four bonds of each other, {bonds_kept:.0%} stay as many bonds apart",
        refusal=_NOT_ONE_MOLECULE + ": at best {bonds_kept:.0%} of their bonding agrees",
    ),
    # Any two plain chains have the same bonds. A protein that closes keeps 0.78; read backwards, under 0.45.
    Rule(
        name="contacts_kept",
        needed=0.6,
        refutes=True,
        message="Of the contacts between distant parts of the chain, {contacts_kept:.0%} are in both",
        refusal=_NOT_ONE_MOLECULE + ": the chains are alike, but fold differently",
    ),
)

# Two legs are a small part of a body, so exchanging them changes the fit little: by 1 to 30%.
CRITERIA = Criteria(rules=(*_OF_BODIES, *_OF_MOLECULES), min_lead=1.02, clear_lead=1.12, tie_reason=_TIED)
