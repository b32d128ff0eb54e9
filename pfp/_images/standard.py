"""All that is asked of a match between photographs.

An answer rests on keypoints, on templates or on landmarks, and has only those measures. Each comment gives
the reason for a rule, and the nearest cases on the scoreboard.
"""

from pfp._matching.evidence import Rule, Standard

FEWEST_PLACES = 12
FEWEST_TEMPLATES = 20
# With so many places, or this share of the keypoints, an accepted answer ends the search.
AMPLE_WEIGHT, AMPLE_SHARE, AMPLE_TEMPLATES = 30, 0.25, 30
# A symmetric thing matches its mirror image too, so a mirrored or inverted answer must fit this much better.
FLIP_HANDICAP = 1.2
# Matches with this mean preference show a thing unchanged, in the same light and from about the same side.
UNCHANGED = 0.68

_LITTLE = "The photographs may be unrelated, or too different in view or light for these features"
_TOO_FEW = (
    "of {proposed:,.0f} candidate matches, {confirmed:,.0f} agree with their neighbours and fit one scene, "
    f"which chance can give. {_LITTLE}"
)
_AGREEING = "{agreeing_share:.0%} of the detail that both pictures should show agrees"
_CONTRADICTED = (
    "{confirmed:,.0f} matches agree, but nearly all else that both pictures should show differs, so they may "
    "be of things that only look alike. If that part should match, pin it or put a box around it"
)
_ONLY_PART = (
    "Only part of the pictures agrees: {agreeing_share:.0%} of the detail that both should show. "
    "They may show things that only look alike, or one thing in other surroundings."
)
_PATTERN = "The photographs are unrelated, or show a pattern that repeats. A pin would choose a pose"
_SEVERAL_POSES = f"the structure fits in several poses about equally well. {_PATTERN}"

_OF_OVERLAYS = (
    Rule(
        name="off_overlay",
        needed=10,
        refutes=True,
        says="{off_overlay:,.0f} matches lie outside what is fixed in the frame",
        refusal="only something fixed in the frame agrees, such as a date stamp or a watermark. "
        "If that is what should match, pin it or put a box around it",
    ),
)

_OF_KEYPOINTS = (
    Rule(
        name="places",
        needed=FEWEST_PLACES,
        says="{confirmed:,.0f} pairs agree, where chance gives {by_chance:,.0f}; they count as "
        "{places:,.0f} separate places",
        refusal=_TOO_FEW,
    ),
    Rule(
        name="distinct_places",
        needed=4.0,
        says="Counted by how distinct each is, they are worth {distinct_places:,.1f} that have no rival",
        refusal=_TOO_FEW,
    ),
    Rule(
        name="wrong_handed",
        needed=0.4,
        at_most=True,
        refutes=True,
        says="{wrong_handed:.0%} of the triangles of matches swap left and right against their descriptors",
        refusal="the matches that agree are mirrored, but their descriptors are not",
    ),
    Rule(
        name="agreeing_detail",
        needed=0.02,
        clear=0.72,
        refutes=True,
        says=_AGREEING,
        refusal=_CONTRADICTED,
        doubt=_ONLY_PART,
    ),
    Rule(
        name="agreeing_in_depth",
        needed=0.1,
        clear=0.2,
        refutes=True,
        says=_AGREEING,
        refusal=_CONTRADICTED,
        doubt=_ONLY_PART,
    ),
)

_OF_TEMPLATES = (
    Rule(
        name="templates",
        needed=FEWEST_TEMPLATES,
        refutes=True,
        says="{templates:,.0f} templates of the structure agree clearly on one plane, where chance gives 12",
        refusal=f"no pose of one photograph on the other brings their structure into line. {_LITTLE}",
    ),
    Rule(
        name="rival_votes",
        needed=0.555,
        at_most=True,
        says="The next pose won {rival_votes:.0%} as many votes",
        refusal=_SEVERAL_POSES,
    ),
    Rule(
        name="rival_templates",
        needed=0.55,
        at_most=True,
        says="Slid to where it fits next best, the pose keeps {rival_templates:.0%} of its templates",
        refusal=_SEVERAL_POSES,
    ),
    Rule(
        name="fitting_templates",
        needed=FEWEST_PLACES,
        refutes=True,
        says="{fitting_templates:,.0f} of the solver's matches fit the model",
        refusal="the structure agrees, but only {fitting_templates:,.0f} matches fit the model",
    ),
)

_NO_SCENE = (
    "neither the photographs nor the landmarks' layout fit one scene. "
    "For different objects of one kind, use the similar preset"
)
_OF_LANDMARKS = (
    Rule(
        name="landmarks_met",
        needed=1,
        says="The photographs' own match brings {landmarks_met:,.0f} pairs of landmarks together",
        refusal="the photographs match, but no landmark of one lies on a landmark of the other",
    ),
    # If the photographs do not match, the landmarks' layout must. Any four points fit a homography.
    Rule(
        name="landmarks_on_plane",
        needed=FEWEST_PLACES,
        says="{landmarks_on_plane:,.0f} pairs of landmarks fit one homography",
        refusal=_NO_SCENE,
    ),
    Rule(
        name="share_on_plane",
        needed=0.7,
        says="That is {share_on_plane:.0%} of the solver's pairs",
        refusal=_NO_SCENE,
    ),
)

STANDARD = Standard(
    rules=(*_OF_OVERLAYS, *_OF_KEYPOINTS, *_OF_TEMPLATES, *_OF_LANDMARKS), tie=1.5, clear_lead=2.0
)
