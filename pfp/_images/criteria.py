"""All that is asked of a match between photographs.

An answer rests on keypoints, on templates or on landmarks, and has only those measures. Each comment gives
the reason for a rule, and the nearest cases on the scoreboard. A match's preference is near 1 if its
descriptors have no close rival. An answer's fit is its matches' total preference, or its clear templates.
"""

from pfp._matching.criteria import Criteria, Rule

FEWEST_PLACES = 12
FEWEST_TEMPLATES = 20
# With this total preference, this share of the keypoints or so many templates, an answer ends the search.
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
_PATTERN = "The photographs are unrelated, or show a pattern that repeats. A pin would choose a pose"
_SEVERAL_POSES = f"the structure fits in several poses about equally well. {_PATTERN}"


def _agreeing(name: str, needed: float, warn_threshold: float, refutes: bool = False) -> Rule:
    return Rule(
        name=name,
        needed=needed,
        warn_threshold=warn_threshold,
        alternative_threshold=0.0,
        refutes=refutes,
        message="{agreeing_share:.0%} of the detail that both pictures should show agrees",
        refusal="{confirmed:,.0f} matches agree, but nearly all else that both pictures should show differs, "
        "so they may only look alike. If that part should match, pin it or put a box around it",
        warning="Only part of the pictures agrees: {agreeing_share:.0%} of the detail that both should show. "
        "They may show things that only look alike, or one thing in other surroundings.",
    )


_OF_OVERLAYS = (
    # A stamp agrees in any two pictures from one camera. Only an answer that lies on one has this measure.
    Rule(
        name="off_overlay",
        needed=10,
        refutes=True,
        message="{off_overlay:,.0f} matches lie outside what is fixed in the frame",
        refusal="only something fixed in the frame agrees, such as a date stamp or a watermark. "
        "If that is what should match, pin it or put a box around it",
    ),
)

_OF_KEYPOINTS = (
    # A match counts half under a model with more freedom, and half again if several views can repeat it.
    # Right: room-0711 has 17. Wrong: two different maps with one legend reach 11.
    Rule(
        name="places",
        needed=FEWEST_PLACES,
        message="{confirmed:,.0f} pairs agree, where chance gives {by_chance:,.0f}; they count as "
        "{places:,.0f} separate places",
        refusal=_TOO_FEW,
    ),
    # Stripes and plain walls form groups of matches that all look alike.
    # Right: a faint room can have 4.6. Wrong: the carpets of room-0721 reach 1.8, with 12 places.
    Rule(
        name="distinct_places",
        needed=4.0,
        message="Counted by how distinct each is, they are worth {distinct_places:,.1f} that have no rival",
        refusal=_TOO_FEW,
    ),
    # A dome or a row of windows fits from several sides. What the answer leaves over then fits one scene too.
    # Right: church 6058-9334 leaves 55%. Wrong: church 0292-3280 leaves 92%.
    Rule(
        name="left_over",
        needed=0.67,
        alternative_threshold=3.0,
        at_most=True,
        message="Another scene, made of the matches that it leaves over, fits {left_over:.0%} as well",
        refusal="different parts of the pictures suggest different answers, as when something repeats. "
        "A pin would choose one",
    ),
    # A thing that is unchanged says what the rest of the pictures should show. It can be in other
    # surroundings, so little is needed. Ordinary: over 90%. Doubted: the mug 61%, a shared frame 67%.
    _agreeing("agreeing_detail", needed=0.02, warn_threshold=0.72, refutes=True),
    # Matches that are less alike need more behind them. Right: church 3280-5109 has 18%. Wrong: the dome in
    # church 0292-3280 has 14%. Doubted: mat-opposite has 38%. Not doubted: infrared2 has 62%.
    _agreeing("agreeing_overall", needed=0.16, warn_threshold=0.55),
    # From another side much differs anyway, so an ample answer with depth is doubted less.
    _agreeing("agreeing_in_depth", needed=0.16, warn_threshold=0.25),
    # The fit, times that share: few matches will do if much else agrees, and little else if they are many.
    # Right: church 1729-6058 has 7.2. Wrong: the dome has 5.2 in church 3280-5109, and 4.1 in 0292-3280.
    Rule(
        name="borne_out",
        needed=6.5,
        alternative_threshold=0.0,
        message="Weighed by that share, the matches are worth {borne_out:,.1f} that have no rival",
        refusal="{confirmed:,.0f} matches agree, but too little else does, so the pictures may only look "
        "alike. If that part should match, pin it or put a box around it",
    ),
)

_OF_TEMPLATES = (
    # Of about 250, each counted by how clear its peak is. Right: rovenki has 24. Unrelated: under 14.
    Rule(
        name="templates",
        needed=FEWEST_TEMPLATES,
        refutes=True,
        message="{templates:,.0f} templates of the structure agree clearly on one plane",
        refusal=f"no pose of one photograph on the other brings their structure into line. {_LITTLE}",
    ),
    # Bricks, print and windows agree in many poses, even in unrelated pictures. The mat's rival has 78%.
    Rule(
        name="rival_votes",
        needed=0.555,
        at_most=True,
        message="The next pose won {rival_votes:.0%} as many votes",
        refusal=_SEVERAL_POSES,
    ),
    # In a pattern the pose fits as well when slid by one period. Right: depth2 keeps 37%.
    Rule(
        name="rival_templates",
        needed=0.55,
        at_most=True,
        message="Slid to where it fits next best, the pose keeps {rival_templates:.0%} of its templates",
        refusal=_SEVERAL_POSES,
    ),
    # A model that the person named may not fit what was proven.
    Rule(
        name="fitting_templates",
        needed=FEWEST_PLACES,
        refutes=True,
        message="{fitting_templates:,.0f} of the solver's matches fit the model",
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
        message="The photographs' own match brings {landmarks_met:,.0f} pairs of landmarks together",
        refusal="the photographs match, but no landmark of one lies on a landmark of the other",
    ),
    # If the photographs do not match, the landmarks' layout must. Any four points fit a homography.
    Rule(
        name="landmarks_on_plane",
        needed=FEWEST_PLACES,
        message="{landmarks_on_plane:,.0f} pairs of landmarks fit one homography",
        refusal=_NO_SCENE,
    ),
    Rule(
        name="share_on_plane",
        needed=0.7,
        message="That is {share_on_plane:.0%} of the solver's pairs",
        refusal=_NO_SCENE,
    ),
)

# Wrong: the windows of steep-cafe lead by 1.5. Right: church 0292-1026 leads by 2.7.
CRITERIA = Criteria(
    rules=(*_OF_OVERLAYS, *_OF_KEYPOINTS, *_OF_TEMPLATES, *_OF_LANDMARKS), min_lead=1.7, clear_lead=2.0
)
