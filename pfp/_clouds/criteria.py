"""All that is asked of a match between point clouds.

An answer rests on one ground, and has only that ground's measures: one cloud is a copy of the other, points
fall on points, surfaces lie on surfaces, or attributes agree. checking/ takes them. Each comment gives the
reason for a rule, and the right and wrong answers on the scoreboard that come nearest to it.
"""

from dataclasses import replace

from pfp._matching.criteria import Criteria, Rule

UNRELATED = "no pose or smooth deformation makes these clouds agree better than chance"
MIRRORED = "the clouds are mirror images of each other; allow reflections to match them as such"
_AGAINST_SEEDS = (
    "no pose or smooth deformation that keeps to the seeds makes these clouds agree; check the seeds"
)
_ASK = "give three or four pairs of points as seeds to settle it"
_SLID = "In the overlap {close:.0%} of the points have a close partner; slid by one step, {slid:.0%}"
_TIED = f"the pose is ambiguous: several poses fit equally well, and they are the alternatives; {_ASK}"

# A search through the alignments of n points turns up a surprise of 3 + this · ln n by luck alone.
CHOICES = {"rigid": 3.5, "affine": 5.0, "deformable": 5.0, "attributes": 3.5}
# A pose's fit is what agrees, over what contradicts plus this much, which any two real scans have.
USUAL_CONTRADICTION = 0.06
# Each atom that an answer lays on one of another element leaves this much of its fit.
OTHER_ELEMENT = 0.3

_OF_COPIES = (
    # Rounding in a file moves points a little. Right: 0.01 (a jittered cubic grid).
    Rule(
        name="copy_gap",
        needed=0.25,
        at_most=True,
        refutes=True,
        message="Every point has a partner, about {copy_gap:.0%} of the way to its neighbours",
        refusal=UNRELATED,
    ),
)

_OF_POINTS = (
    # The surprise at so many points on points, over what luck turns up among scattered points.
    # Right: 1.8 (the House). Wrong: 0.89 (a plot of another cubic grid).
    Rule(
        name="beyond_luck",
        needed=1.0,
        refutes=True,
        message="{on_points:,.0f} of {tried:,.0f} points fall on points, where chance gives {by_luck:,.0f}",
        refusal=UNRELATED + ": at best {on_points:,.0f} of {tried:,.0f} points fall on points",
    ),
    # Any grid fits any other. So chance is also what the same answer scores when slid by one step.
    # Right: 1.1 (the House). Wrong: 0.7 (another cubic grid).
    Rule(
        name="beyond_repetition",
        needed=1.0,
        refutes=True,
        message=_SLID,
        refusal=UNRELATED + ": the points are evenly spaced, and fit about as well when slid by one step",
    ),
    # The same, where the grid is so regular that any of its steps may be the right one.
    Rule(
        name="beyond_grid",
        needed=1.0,
        alternative_threshold=0.0,
        refutes=True,
        message=_SLID,
        refusal="the pose is ambiguous: the points repeat, as in a grid, and fit about as well when slid by "
        f"one step, so the clouds may be unrelated; {_ASK}",
    ),
    # Where both clouds have looked, they should have seen the same things, give or take some that are missed.
    # Right: 0.52 (two samples of an outline). Wrong: 0.28 (palms of two plantations).
    Rule(
        name="shared_points",
        needed=0.3,
        refutes=True,
        message="Beyond chance, {shared_points:.0%} of the points in the overlap are in both clouds",
        refusal="some points agree better than chance, but most of those around them have no partner",
    ),
    # A spline can lay a part of anything on a part of anything else.
    # Right: 0.71 (two samples of an outline).
    Rule(
        name="bent_onto_points",
        needed=0.5,
        refutes=True,
        message="The deformation accounts for {bent_onto_points:.0%} of one cloud",
        refusal=UNRELATED + ": a deformation accounts for only {bent_onto_points:.0%} of the points",
    ),
    # Laying scanner on scanner puts points on points wherever the floor or a wall is as far from both.
    # Right: 1 (a carton cut from its scene). Without this, a corridor is laid scanner on scanner.
    Rule(
        name="same_scan",
        needed=0.9,
        refutes=True,
        message="{same_scan:.0%} of one scan's points are the other's own",
        refusal=UNRELATED + ": only the patterns of the scanners agree",
    ),
)

_OF_SURFACES = (
    # Two scans of one object touch cleanly; a bent copy does not. Rooms and streets have clutter, and are
    # spared this. Right: 0.053 (bunny scans). Wrong: 0.083 (fish, cat).
    Rule(
        name="hovering",
        needed=0.06,
        at_most=True,
        refutes=True,
        message="{touching:.0%} of one cloud lies on the other, and {hovering:.1%} as much hovers or crosses",
        refusal=UNRELATED + ": where the surfaces come closest, they hover over each other or cross",
    ),
    # What one scanner saw, the other should have. Right: 0.25 (bunny scans). Wrong: 0.30 (bunny scans).
    Rule(
        name="contradiction",
        needed=0.3,
        at_most=True,
        refutes=True,
        message="What hovers over the other surface or cuts through it is {contradiction:.0%} of what agrees",
        refusal=UNRELATED + ": at best, {touching:.0%} of one lies on the other, and much cuts through it",
    ),
    # A floor and two walls can outvote the few cars that show a street to be slid along itself.
    # Right: 0.51 (bunny scans). Wrong: 1.5 (a street swept by 8 beams).
    Rule(
        name="dissent",
        needed=0.8,
        at_most=True,
        refutes=True,
        message="In the direction where they agree least, {dissent:.0%} as much contradicts as agrees",
        refusal=UNRELATED + ": the large surfaces fit, but those across them do not",
    ),
    # A pose that can slide is no pose. Right: 0.76 (a cropped street). Wrong: 0.64 (one swept by 8 beams).
    Rule(
        name="grip",
        needed=0.75,
        alternative_threshold=0.0,
        message="The loosest turn or shift is held by {grip:.1f} planes' worth of surface",
        refusal="the pose is ambiguous: the surfaces that agree can slide or turn on each other, as in a "
        f"corridor, so several poses fit equally well, by chance or not; {_ASK}",
    ),
    # Any floor fits any other, and five planes may agree at the ends of any two rooms.
    # Right: 6.8 (cropped rooms). Wrong: 5.1 (a floor plan, turned end for end).
    Rule(
        name="planes",
        needed=5.8,
        alternative_threshold=3.5,
        message="{planes:.1f} planes' worth of surface agrees, and {touching:.0%} of one lies on the other",
        refusal="the pose is ambiguous: only {planes:.1f} planes' worth of surface agrees, which chance can "
        f"give between unrelated scans; {_ASK}",
    ),
    # Less will do for an object that lies wholly on the other cloud, whose surfaces end where its own do.
    # Right: 5.9 (a bracket).
    Rule(
        name="object_planes",
        needed=2.7,
        message="One cloud lies wholly on the other, with {object_planes:.1f} planes' worth of surface",
        refusal=f"the pose is ambiguous: one cloud is so plain that it could fit the other by chance; {_ASK}",
    ),
    # But if both end in the same place, they may only have been cropped alike: two rooms' corners give 4.4.
    Rule(
        name="twin_planes",
        needed=4.7,
        message="The clouds lie wholly on each other, with {twin_planes:.1f} planes' worth of surface",
        refusal=f"the pose is ambiguous: the clouds are so plain that they could fit by chance; {_ASK}",
    ),
    # Seeds say that the clouds belong together, and fix the pose. The surfaces need only bear that out.
    Rule(
        name="seeded_planes",
        needed=3.0,
        message="At the seeds' pose, {seeded_planes:.1f} planes' worth of surface agrees",
        refusal=_AGAINST_SEEDS,
    ),
)

# A sparse or bent cloud has no normals to trust, so its points are held to the other's surface.
_OF_DRAPED_POINTS = (
    # Less than this could be anything. Right: 0.84 (samples of a bent bunny).
    Rule(
        name="draped",
        needed=0.25,
        refutes=True,
        message="{draped:.0%} of one cloud lies on the other's surface",
        refusal=UNRELATED + ": at best, {draped:.0%} of one lies on the other",
    ),
    # Blobs and planes fit about as well anywhere, and a small, plain shape fits somewhere on any large one.
    # Right: 0.53 (a sparse bunny). Wrong: 0.85 (a worm's cells in an embryo).
    Rule(
        name="after_a_nudge",
        needed=0.8,
        at_most=True,
        refutes=True,
        message="After a nudge, {after_a_nudge:.0%} of those points still do",
        refusal=UNRELATED + ": they fit about as well after a nudge",
    ),
    # Alike shapes run close beside each other. Right: 0.28 (a bent bunny). Wrong: 0.84 (fish, cat).
    Rule(
        name="just_off",
        needed=0.36,
        at_most=True,
        refutes=True,
        message="The points just off the surface are {just_off:.0%} of those that hold the answer in place",
        refusal=UNRELATED + ": many points of one lie just off the other's surface",
    ),
    # A spline can lay a part of anything on anything. Right: 0.81 (a bent duck). Wrong: 0.53 (bunny, duck).
    Rule(
        name="bent_onto_surface",
        needed=0.75,
        refutes=True,
        message="The deformation lays {bent_onto_surface:.0%} of each cloud on the other",
        refusal=UNRELATED + ": a deformation fits only a part of them",
    ),
    # With more stretching than this, a spline can lay one shape on another that is unrelated.
    # Right: 0.19 (a bent duck). Wrong: 0.41 (bunny, duck).
    Rule(
        name="strain",
        needed=0.25,
        at_most=True,
        refutes=True,
        message="It changes short distances by about {strain:.0%}",
        refusal=UNRELATED + ": one has to be stretched too far to fit the other",
    ),
)

_OF_ATTRIBUTES = (
    # Against the partners' neighbours, since an attribute that changes slowly agrees under any rough answer.
    # Right: 1.3 (two worms).
    Rule(
        name="alike_attributes",
        needed=1.0,
        refutes=True,
        message="Partners are more alike than neighbours, by {alike_attributes:.1f} times what luck turns up",
        refusal=UNRELATED + ", in their places or in their attributes",
    ),
    # The shapes may agree and the pairs still be guesses. Right: 0.53 (two worms).
    Rule(
        name="likely_right",
        needed=0.3,
        warn_threshold=0.9,
        message="By their places and attributes, about {likely_right:.0%} of the pairs are right",
        refusal="the shapes agree, but neither places nor attributes tell a point from its neighbours",
        warning="Partners are about as far apart as neighbours, so many pairs are unsure; see their scores.",
    ),
    # A few atoms may have been swapped; with more, these are two molecules of one shape.
    Rule(
        name="same_element",
        needed=0.7,
        refutes=True,
        message="{same_element:.0%} of the atoms that meet are of the same element",
        refusal="the shapes agree, but only {same_element:.0%} of the atoms that meet are of one element",
    ),
)

_UNMIRRORED = Rule(
    name="mirrored",
    needed=0.0,
    alternative_threshold=1.0,
    at_most=True,
    refutes=True,
    message="This answer is a mirror image",
    refusal=MIRRORED,
)

CRITERIA = Criteria(
    rules=(*_OF_COPIES, *_OF_POINTS, *_OF_SURFACES, *_OF_DRAPED_POINTS, *_OF_ATTRIBUTES, _UNMIRRORED),
    # A street swept by 8 beams leads by 1.95 when it is wrong. No right answer leads by less than 3.6.
    min_lead=2.5,
    clear_lead=3.5,
    tie_reason=_TIED,
)
# Where seeds have ruled out every other pose, the same is asked, and a failure is laid at their door.
UNDER_SEEDS = replace(
    CRITERIA,
    rules=tuple(
        rule if rule is _UNMIRRORED else replace(rule, refusal=_AGAINST_SEEDS) for rule in CRITERIA.rules
    ),
    empty_reason=_AGAINST_SEEDS,
)
