"""The acceptance criteria for a match between images.

A hypothesis rests on keypoints, on templates or on landmarks, and has only those measures. Each comment gives
the reason for a rule, and the nearest cases on the scoreboard, by their names in benchmarks/scoreboard.
A match's weight is its dual-softmax
confidence, which is near 1 if no second neighbour is close. A hypothesis's "fit" is its inliers' total
weight, or its number of template inliers.
"""

from __future__ import annotations

from pfp._matching.criteria import Criteria, Rule

MIN_INLIERS = 12
MIN_TEMPLATE_INLIERS = 20
# An accepted hypothesis ends the cascade with this total weight, this share of the keypoints, or so many
# template inliers.
CONCLUSIVE_WEIGHT, CONCLUSIVE_SHARE, CONCLUSIVE_TEMPLATES = 30, 0.25, 30
# A symmetric object matches its mirror image too, so a flipped hypothesis must fit this much better.
FLIP_PENALTY = 1.2
# What a hypothesis must lead a plainer one by, beyond that, for each assumption that it gives up.
MIN_LEADS = {"handedness": 1.7, "polarity": 1.7, "sensor": 4.0}
# The rest of the cascade multiplies a plainer hypothesis's fit by up to about 5, so it runs unless the lead
# is this. Less will do where next to no detail contradicts, as between a picture and its own mirror image.
SAFE_LEAD, SAFE_LEAD_IF_FLAWLESS, MIN_FLAWLESS_SHARE = 8.0, 2.0, 0.95
# Two like windows give many matches, and little else to check. So a fit counts in proportion to the share of
# a picture that agrees, up to this. Wrong: courtyard 14-2 has 5%. Right: courtyard 10-14 has 7%.
FULL_FIT_AREA = 0.09
# The pixels confirm a hypothesis if this share of the detail agrees, over that area. Right, among like
# windows: courtyard 14-16 has 80%. Wrong: courtyard 8-16 has 60%.
MIN_CONFIRMING_SHARE = 0.72
# With less mean confidence the inliers lie on things that repeat. Right: church 3280-4412 has 0.38.
# Wrong: courtyard 8-17 has 0.31.
MIN_DISTINCT_CONFIDENCE = 0.35
# Inliers with this mean confidence show an object unchanged, in the same light and from about the same side.
MIN_UNCHANGED_CONFIDENCE = 0.68

_UNRELATED = "The photographs may be unrelated, or too different in view or light for these features"
_TOO_FEW = (
    "of {putative:,.0f} candidate matches, {inliers:,.0f} agree with their neighbours and fit one geometric "
    f"model, which chance can give. {_UNRELATED}"
)
_AMBIGUOUS = (
    "the edges line up about equally well under several alignments. The photographs are unrelated, or show a "
    "pattern that repeats. A pin would choose an alignment"
)
_PIN_IT = "If that part should match, pin it or put a box around it"


def _build_photometric_rule(name: str, needed: float, warn_threshold: float, refutes: bool = False) -> Rule:
    """Build a rule on the share of the overlap that agrees. Such rules differ only in their thresholds."""
    return Rule(
        name=name,
        needed=needed,
        warn_threshold=warn_threshold,
        alternative_threshold=0.0,
        refutes=refutes,
        message="After alignment, {photometric_share:.0%} of the detail in the overlap agrees",
        refusal="{inliers:,.0f} matches agree, but nearly all else that both pictures should show differs, "
        f"so they may only look alike. {_PIN_IT}",
        warning="Only part of the pictures agrees: {photometric_share:.0%} of the detail that both should "
        "show. They may show things that only look alike, or one thing in other surroundings.",
    )


_WATERMARK_RULES = (
    # A stamp agrees in any two pictures from one camera. Only a hypothesis that lies on one has this measure.
    Rule(
        name="off_watermark",
        needed=10,
        refutes=True,
        message="{off_watermark:,.0f} inliers lie outside the watermark",
        refusal="only something fixed in the frame agrees, such as a date stamp or a watermark. "
        "If that is what should match, pin it or put a box around it",
    ),
)

_KEYPOINT_RULES = (
    # An inlier counts half under a model with more freedom, and half again if synthetic views can repeat it.
    # Right: room-0711 has 17. Wrong: two different maps with one legend reach 11.
    Rule(
        name="effective_inliers",
        needed=MIN_INLIERS,
        message="{inliers:,.0f} matches fit the model (inliers), and {second_inliers:,.0f} of the rest fit a "
        "second one. Discounted for repeats and for a flexible model, they count as {effective_inliers:,.0f}",
        refusal=_TOO_FEW,
    ),
    # Stripes and plain walls form clusters of matches that all look alike.
    # Right: a faint room can have 4.6. Wrong: the carpets of room-0721 reach 1.8, with 12 effective inliers.
    Rule(
        name="weighted_inliers",
        needed=4.0,
        message="Inliers weighted by how unambiguous each is: {weighted_inliers:,.1f}",
        refusal=_TOO_FEW,
    ),
    # A dome or a row of windows fits from several sides. The outliers then fit a model of their own.
    # Right: church 6058-9334 has 55%. Wrong: church 0292-3280 has 92%.
    Rule(
        name="second_model_ratio",
        needed=0.67,
        alternative_threshold=3.0,
        at_most=True,
        message="A second model, fitted to the outliers, has {second_model_ratio:.0%} as much support",
        refusal="different parts of the pictures suggest different alignments, as when something repeats. "
        "A pin would choose one",
    ),
    # An unchanged object says what the rest of the pictures should show. It can be in other surroundings, so
    # little is needed. Ordinary: over 90%. With a warning: the mug 61%, a shared frame 67%.
    _build_photometric_rule(
        "photometric_consistency_unchanged", needed=0.02, warn_threshold=0.72, refutes=True
    ),
    # Matches that are less alike need more behind them. Right: church 3280-5109 has 18%. Wrong: the dome in
    # church 0292-3280 has 14%. With a warning: mat-opposite has 38%. Without: infrared2 has 62%.
    _build_photometric_rule("photometric_consistency", needed=0.16, warn_threshold=0.55),
    # From another side much differs anyway, so a well supported model with depth is warned of less.
    _build_photometric_rule("photometric_consistency_3d", needed=0.16, warn_threshold=0.25),
    # The fit, times that share: few inliers will do if much else agrees, and little else if they are many.
    # Right: church 1729-6058 has 7.2. Wrong: the dome has 5.2 in church 3280-5109, and 4.1 in 0292-3280.
    Rule(
        name="combined_support",
        needed=6.5,
        alternative_threshold=0.0,
        message="Weighted inliers times the share of the overlap that agrees: {combined_support:,.1f}",
        refusal="{inliers:,.0f} matches agree, but too little else does, so the pictures may only look "
        f"alike. {_PIN_IT}",
    ),
    # Only a weak or multimodal hypothesis in a scene that repeats has this; see verify/repetition.py.
    # Wrong: courtyard 8-17 leads by 3.4, and 6-14 by 2.2.
    Rule(
        name="repetition_lead",
        needed=4.0,
        alternative_threshold=0.0,
        message="It fits {repetition_lead:.3g} times as well as any other alignment of what repeats",
        refusal="something repeats, such as windows, so several alignments fit, and too little else confirms "
        "the best one. A pin would choose one",
    ),
)

_TEMPLATE_RULES = (
    # Of about 250, each weighted by how distinct its peak is. Right: rovenki has 24. Unrelated: under 14.
    Rule(
        name="template_inliers",
        needed=MIN_TEMPLATE_INLIERS,
        refutes=True,
        message="{template_inliers:,.0f} edge templates fit one homography, each with a distinct peak",
        refusal=f"no alignment of the photographs brings their edges into line. {_UNRELATED}",
    ),
    # Bricks, print and windows agree under many alignments, even in unrelated pictures. The mat has 78%.
    Rule(
        name="runner_up_votes",
        needed=0.555,
        at_most=True,
        message="The second-best alignment won {runner_up_votes:.0%} as many votes",
        refusal=_AMBIGUOUS,
    ),
    # A pattern fits as well when shifted by one period. Right: depth2 keeps 37%.
    Rule(
        name="runner_up_templates",
        needed=0.55,
        at_most=True,
        message="Shifted to where it fits next best, the alignment keeps {runner_up_templates:.0%} of its "
        "templates",
        refusal=_AMBIGUOUS,
    ),
    # A model that the user named may not fit the homography that was verified.
    Rule(
        name="model_inliers",
        needed=MIN_INLIERS,
        refutes=True,
        message="{model_inliers:,.0f} of the solver's matches fit the model (inliers)",
        refusal="the edges line up, but only {model_inliers:,.0f} matches fit the model",
    ),
)

_NO_SCENE = (
    "neither the photographs nor the landmarks' layout fit one scene. "
    "For different objects of one kind, use the similar preset"
)
_LANDMARK_RULES = (
    Rule(
        name="landmark_pairs",
        needed=1,
        message="The photographs' own match brings {landmark_pairs:,.0f} pairs of landmarks together",
        refusal="the photographs match, but no landmark of one lies on a landmark of the other",
    ),
    # If the photographs do not match, the landmarks' layout must. Any four points fit a homography.
    Rule(
        name="landmark_inliers",
        needed=MIN_INLIERS,
        message="{landmark_inliers:,.0f} pairs of landmarks fit one homography",
        refusal=_NO_SCENE,
    ),
    Rule(
        name="landmark_inlier_ratio",
        needed=0.7,
        message="{landmark_inlier_ratio:.0%} of the solver's pairs fit that homography",
        refusal=_NO_SCENE,
    ),
)

# Wrong: the windows of steep-cafe lead by 1.5. Right: church 0292-1026 leads by 2.7.
CRITERIA = Criteria(
    rules=(*_WATERMARK_RULES, *_KEYPOINT_RULES, *_TEMPLATE_RULES, *_LANDMARK_RULES),
    min_lead=1.7,
    clear_lead=2.0,
)
