"""The acceptance criteria of a match between point clouds.

A registration takes one of four tests, and has only that test's measures: one cloud is a copy of the other,
points coincide, surfaces meet, or attributes agree. verify/ measures them. An articulation has those of
bodies or of molecules, and a part of a scan has its own. Each comment gives the reason for a rule, and the
right and wrong cases on the scoreboard that come nearest to it.

What is searched, and which test and model are preferred, is set apart from these: see `Registration.merit`,
pool.py and selection.py.
"""

from dataclasses import replace

from pfp._matching.criteria import Criteria, Rule

UNRELATED = "no pose or smooth deformation makes these clouds agree better than chance"
MIRRORED = "the clouds are mirror images of each other; allow reflections to match them as such"
_AGAINST_SEEDS = (
    "no pose or smooth deformation that keeps to the seeds makes these clouds agree; check the seeds"
)
_ASK = "give three or four pairs of points as seeds to settle it"
_SHIFTED = "In the overlap {overlap_inliers:.0%} are inliers; shifted by one spacing, {shifted_inliers:.0%}"
_TIED = f"the pose is ambiguous: several poses fit equally well, and they are the alternatives; {_ASK}"

# A search through the alignments of n points makes about exp(3 + this · ln n) tests. A significance is minus
# the log of the chance of so many inliers, over the log of that number: above 1, the NFA is under 1.
SEARCH_DIMENSIONS = {"rigid": 3.5, "affine": 5.0, "deformable": 5.0, "attributes": 3.5}
# A pose's fit is its support, over its conflict plus this much, which any two real scans have.
USUAL_CONFLICT = 0.06
# Each atom that a warp lays on one of another element leaves this much of its fit.
ELEMENT_PENALTY = 0.3

_OF_COPIES = (
    # Rounding in a file moves points a little. Right: 0.01 (a jittered cubic grid).
    Rule(
        name="copy_residual",
        needed=0.25,
        at_most=True,
        refutes=True,
        message="Every point has a partner, at {copy_residual:.0%} of the point spacing on average",
        refusal=UNRELATED,
    ),
)

_OF_POINTS = (
    # The a-contrario test, against scattered points.
    # Right: 1.8 (the House). Wrong: 0.89 (a plot of another cubic grid).
    Rule(
        name="significance",
        needed=1.0,
        refutes=True,
        message="{inliers:,.0f} of {tested:,.0f} points coincide (inliers), where chance gives "
        "{expected_inliers:,.0f}: significance {significance:.1f}",
        refusal=UNRELATED + ": at best {inliers:,.0f} of {tested:,.0f} points coincide",
    ),
    # Any grid fits any other. So chance is also what the same warp scores when shifted by one spacing.
    # Right: 1.1 (the House). Wrong: 0.7 (another cubic grid).
    Rule(
        name="shift_significance",
        needed=1.0,
        refutes=True,
        message=_SHIFTED + ": significance {shift_significance:.1f}",
        refusal=UNRELATED
        + ": the points are evenly spaced, and fit about as well when shifted by one spacing",
    ),
    # The same, where the grid is so regular that any of its shifts may be the right one.
    Rule(
        name="lattice_significance",
        needed=1.0,
        alternative_threshold=0.0,
        refutes=True,
        message=_SHIFTED + ": significance {lattice_significance:.1f}",
        refusal="the pose is ambiguous: the points repeat, as in a grid, and fit about as well when "
        f"shifted by one spacing, so the clouds may be unrelated; {_ASK}",
    ),
    # Where both clouds have looked, they should have seen the same things, give or take some that are missed.
    # Right: 0.52 (two samples of an outline). Wrong: 0.28 (palms of two plantations).
    Rule(
        name="overlap_inlier_ratio",
        needed=0.3,
        refutes=True,
        message="Beyond chance, {overlap_inlier_ratio:.0%} of the points in the overlap are inliers",
        refusal="some points agree better than chance, but most of those around them have no partner",
    ),
    # A non-rigid warp can lay a part of anything on a part of anything else.
    # Right: 0.71 (two samples of an outline).
    Rule(
        name="nonrigid_inlier_ratio",
        needed=0.5,
        refutes=True,
        message="After the deformation, {nonrigid_inlier_ratio:.0%} of one cloud's points are inliers",
        refusal=UNRELATED + ": a deformation accounts for only {nonrigid_inlier_ratio:.0%} of the points",
    ),
    # Laying scanner on scanner puts points on points wherever the floor or a wall is as far from both.
    # Right: 1 (a carton cut from its scene). Without this, a corridor is laid scanner on scanner.
    Rule(
        name="coincident_ratio",
        needed=0.9,
        refutes=True,
        message="{coincident_ratio:.0%} of one scan's points are also points of the other",
        refusal=UNRELATED + ": only the patterns of the scanners agree",
    ),
)

_OF_SURFACES = (
    # Two scans of one object touch cleanly; a bent copy does not. Rooms and streets have clutter, and are
    # spared this. Right: 0.053 (bunny scans). Wrong: 0.083 (fish, cat).
    Rule(
        name="conflict_ratio",
        needed=0.06,
        at_most=True,
        refutes=True,
        message="{overlap:.0%} of one cloud lies on the other; the conflicting surface is "
        "{conflict_ratio:.1%} of the overlap",
        refusal=UNRELATED + ": where the surfaces come closest, they run just off each other or cross",
    ),
    # What one scanner saw, the other should have. Right: 0.25 (bunny scans). Wrong: 0.30 (bunny scans).
    Rule(
        name="conflict_to_support",
        needed=0.3,
        at_most=True,
        refutes=True,
        message="The conflicting surface is {conflict_to_support:.0%} of the matching surface",
        refusal=UNRELATED + ": at best, {overlap:.0%} of one lies on the other, and much cuts through it",
    ),
    # A floor and two walls can outvote the few cars that show a street to be slid along itself.
    # Right: 0.51 (bunny scans). Wrong: 1.5 (a street swept by 8 beams).
    Rule(
        name="worst_axis_conflict",
        needed=0.8,
        at_most=True,
        refutes=True,
        message="Along the worst direction, the conflicting surface is {worst_axis_conflict:.0%} of the "
        "matching surface",
        refusal=UNRELATED + ": the large surfaces fit, but those across them do not",
    ),
    # A pose that can slide is no pose. Right: 0.76 (a cropped street). Wrong: 0.64 (one swept by 8 beams).
    Rule(
        name="stability",
        needed=0.75,
        alternative_threshold=0.0,
        message="Geometric stability, the overlap's resistance to sliding or turning, is {stability:.2f}",
        refusal="the pose is ambiguous: the surfaces that agree can slide or turn on each other, as in a "
        f"corridor, so several poses fit equally well, by chance or not; {_ASK}",
    ),
    # Any floor fits any other, and five planes may agree at the ends of any two rooms.
    # Right: 6.8 (cropped rooms). Wrong: 5.1 (a floor plan, turned end for end).
    Rule(
        name="surface_support",
        needed=5.8,
        alternative_threshold=3.5,
        message="{overlap:.0%} of one cloud lies on the other, with a support of {surface_support:.1f} (a "
        "plane counts as 1)",
        refusal="the pose is ambiguous: the overlap is small or plain, with a support of "
        "{surface_support:.1f}, which chance can give between unrelated scans; " + _ASK,
    ),
    # Less will do for an object that lies wholly on the other cloud, whose surfaces end where its own do.
    # Right: 5.9 (a bracket).
    Rule(
        name="contained_support",
        needed=2.7,
        message="One cloud lies wholly on the other, with a support of {contained_support:.1f} (a plane "
        "counts as 1)",
        refusal=f"the pose is ambiguous: one cloud is so plain that it could fit the other by chance; {_ASK}",
    ),
    # But if both end in the same place, they may only have been cropped alike: two rooms' corners give 4.4.
    Rule(
        name="mutual_support",
        needed=4.7,
        message="The clouds lie wholly on each other, with a support of {mutual_support:.1f} (a plane "
        "counts as 1)",
        refusal=f"the pose is ambiguous: the clouds are so plain that they could fit by chance; {_ASK}",
    ),
    # Seeds say that the clouds belong together, and fix the pose. The surfaces need only confirm that.
    Rule(
        name="seeded_support",
        needed=3.0,
        message="At the seeds' pose the surfaces match, with a support of {seeded_support:.1f} (a plane "
        "counts as 1)",
        refusal=_AGAINST_SEEDS,
    ),
)

# A sparse or bent cloud has no normals to trust, so its points are held to the other's surface.
_OF_POINTS_ON_SURFACES = (
    # Less than this could be anything. Right: 0.84 (samples of a bent bunny).
    Rule(
        name="surface_inlier_ratio",
        needed=0.25,
        refutes=True,
        message="{surface_inlier_ratio:.0%} of one cloud's points lie on the other's surface (inliers)",
        refusal=UNRELATED + ": at best, {surface_inlier_ratio:.0%} of one lies on the other",
    ),
    # Blobs and planes fit about as well anywhere, and a small, plain shape fits somewhere on any large one.
    # Right: 0.53 (a sparse bunny). Wrong: 0.85 (a worm's cells in an embryo).
    Rule(
        name="perturbed_inlier_ratio",
        needed=0.8,
        at_most=True,
        refutes=True,
        message="After a small shift, {perturbed_inlier_ratio:.0%} of the inliers still lie on the surface",
        refusal=UNRELATED + ": they fit about as well after a small shift",
    ),
    # Alike shapes run close beside each other. Right: 0.28 (a bent bunny). Wrong: 0.84 (fish, cat).
    Rule(
        name="near_miss_ratio",
        needed=0.36,
        at_most=True,
        refutes=True,
        message="The points that narrowly miss the surface are {near_miss_ratio:.0%} of the inliers that "
        "fix the alignment",
        refusal=UNRELATED + ": many points of one lie just off the other's surface",
    ),
    # A warp can lay a part of anything on anything. Right: 0.81 (a bent duck). Wrong: 0.53 (bunny, duck).
    Rule(
        name="nonrigid_overlap",
        needed=0.75,
        refutes=True,
        message="The deformation lays {nonrigid_overlap:.0%} of each cloud on the other",
        refusal=UNRELATED + ": a deformation fits only a part of them",
    ),
    # With more stretching than this, a warp can lay one shape on another that is unrelated.
    # Right: 0.19 (a bent duck). Wrong: 0.41 (bunny, duck).
    Rule(
        name="strain",
        needed=0.25,
        at_most=True,
        refutes=True,
        message="The deformation changes short distances by about {strain:.0%} (strain)",
        refusal=UNRELATED + ": one has to be stretched too far to fit the other",
    ),
)

_OF_ATTRIBUTES = (
    # Against the partners' neighbours, since an attribute that changes slowly agrees under any rough warp.
    # Right: 1.3 (two worms).
    Rule(
        name="attribute_significance",
        needed=1.0,
        refutes=True,
        message="Partners have more alike attributes than neighbours do: significance "
        "{attribute_significance:.1f}",
        refusal=UNRELATED + ", in their positions or in their attributes",
    ),
    # The shapes may agree and the pairs still be guesses. Right: 0.53 (two worms).
    Rule(
        name="expected_precision",
        needed=0.3,
        warn_threshold=0.9,
        message="By positions and attributes, about {expected_precision:.0%} of the pairs are expected to "
        "be right",
        refusal="the shapes agree, but neither positions nor attributes tell a point from its neighbours",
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
    message="This alignment is a mirror image",
    refusal=MIRRORED,
)

CRITERIA = Criteria(
    rules=(*_OF_COPIES, *_OF_POINTS, *_OF_SURFACES, *_OF_POINTS_ON_SURFACES, *_OF_ATTRIBUTES, _UNMIRRORED),
    # A street swept by 8 beams leads by 1.95 when it is wrong. No right pose leads by less than 3.6.
    min_lead=2.5,
    clear_lead=3.5,
    tie_reason=_TIED,
)
# Where seeds have ruled out every other pose, the same is asked, and a failure is laid at their door.
SEEDED_CRITERIA = replace(
    CRITERIA,
    rules=tuple(
        rule if rule is _UNMIRRORED else replace(rule, refusal=_AGAINST_SEEDS) for rule in CRITERIA.rules
    ),
    empty_reason=_AGAINST_SEEDS,
)

_NOTHING_MOVED = "no part is shown to have moved"

# Where these fail, the pose of the whole stands.
_OF_PARTS = (
    # Shadows and clutter fit some other pose by chance. Moved: 0.13 (a small slide). Not: 0.07 (a street).
    Rule(
        name="moved_share",
        needed=0.1,
        refutes=True,
        message="{moved_share:.0%} of the overlap fits a second pose, and not this one",
        refusal=_NOTHING_MOVED,
    ),
    # A scanner's distortion is a smooth bend, and any pose fits a little of that.
    # Moved: 0.44 (the smaller side of a hill). Not: 0.36 (cropped rooms).
    Rule(
        name="stable_share",
        needed=0.4,
        refutes=True,
        message="{stable_share:.0%} of the overlap fits this pose to within the noise",
        refusal=_NOTHING_MOVED,
    ),
    # Two poses leave much of a bend, and nothing of a step. Moved: 3.7 (a slide that fades towards its edge).
    # Not: 2.4 (bunny scans).
    Rule(
        name="motion_to_residual",
        needed=3.0,
        refutes=True,
        message="The part that moved is off by {motion_to_residual:.1f} times the residual of the two poses",
        refusal=_NOTHING_MOVED,
    ),
    # One pose stands unless two fit clearly better. Moved: 1.67 (two slides). Not: 1.43 (rooms).
    Rule(
        name="split_gain",
        needed=1.55,
        refutes=True,
        message="One pose for the whole leaves {split_gain:.1f} times the error of two",
        refusal=_NOTHING_MOVED,
    ),
)
# The larger part is taken to have stayed. If the other is nearly as large, it is the alternative.
PART_CRITERIA = Criteria(rules=_OF_PARTS, min_lead=1.0, clear_lead=1.25)

_ASK_LIMBS = "pin a point on one or two limbs to settle it"
_TIED_LIMBS = f"several pairings of the limbs fit equally well, and they are the alternatives; {_ASK_LIMBS}"
_NOT_ONE_MOLECULE = "these are not one molecule in two conformations"

_OF_BODIES = (
    # One body in two poses leaves at most 0.226, mostly from sampling. A horse on a lion leaves 0.255.
    Rule(
        name="articulated_residual",
        needed=0.238,
        at_most=True,
        refutes=True,
        message="With the limbs moved, the mean residual is {articulated_residual:.2f} of the sample spacing",
        refusal="no moving of limbs lays one shape on the other, so they are not one body in two poses",
    ),
    # Seeds say that the shapes belong together, even as two animals. A person on a horse leaves 0.33.
    Rule(
        name="seeded_residual",
        needed=0.31,
        at_most=True,
        refutes=True,
        message="With the limbs moved to the seeds, the mean residual is {seeded_residual:.2f} of the "
        "sample spacing",
        refusal="no moving of limbs that keeps to the seeds lays one shape on the other; check the seeds",
    ),
    Rule(
        name="seeds_met",
        needed=0.75,
        refutes=True,
        message="The alignment keeps to {seeds_met:.0%} of the seeds",
        refusal="no moving of limbs that keeps to the seeds lays one shape on the other; check the seeds",
    ),
    # A sheet can be bent onto any other. Bodies have at most 0.78, and unrelated hills 1.6.
    Rule(
        name="strain_to_curvature",
        needed=1.2,
        at_most=True,
        refutes=True,
        message="The strain of small patches is {strain_to_curvature:.0%} of their curvature",
        refusal="the surfaces are too flat to show which part is which once they may bend freely",
    ),
    # Any tube or potato can be laid on another, in many ways: 1.3 at most, where bodies have 2.1 or more.
    Rule(
        name="fit_over_null",
        needed=1.7,
        message="It fits {fit_over_null:.1f} times as well as matchings that share no pair with it",
        refusal=f"the shapes are so plain that quite different matchings fit about as well; {_ASK_LIMBS}",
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
ARTICULATED_CRITERIA = Criteria(
    rules=(*_OF_BODIES, *_OF_MOLECULES), min_lead=1.02, clear_lead=1.12, tie_reason=_TIED_LIMBS
)
