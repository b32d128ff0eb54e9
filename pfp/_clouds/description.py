"""What can be set when matching point clouds, and the words for it."""

from pfp._clouds.options import parse_scale, parse_seeds, read_scale, read_seeds
from pfp._matching.attributes.clouds import list_shared_columns, read_cloud_attributes
from pfp._matching.attributes.columns import parse_names, record_attributes
from pfp._matching.kind import AUTO, PAPER, Description, NextStep, Preset
from pfp._matching.option import Option
from pfp._matching.result import Match

_MODELS = {
    "rigid": "a rigid motion with one scale",
    "deformable": "a smooth deformation (deformable)",
    "articulated": "a moving of limbs (articulated)",
}


def _suggest_next_steps(match: Match) -> tuple[NextStep, ...]:
    """List what may help after this refusal, likeliest first."""
    given = match.settings
    steps = {
        NextStep("Allow mirror images", "reflection", True): any(
            row.name == "mirrored" for row in match.evidence
        ),
        NextStep("Let the scale be found", "scale", "auto"): given.get("scale", "auto") != "auto",
        NextStep("Let the data choose the model", "model", "auto"): given.get("model", "auto") != "auto",
        NextStep("Check the pins" if given.get("seeds") else "Pin three or four points", "seeds"): True,
    }
    return tuple(step for step, may_help in steps.items() if may_help)


CLOUDS = Description(
    name="cloud",
    noun="points",
    appearance="its attributes and the shape around it",
    pipeline="pfp._clouds.pipeline",
    models=_MODELS | {"affine": "a rigid motion with a stretch (affine)"},
    next_steps=_suggest_next_steps,
    presets={
        "auto": Preset(summary=AUTO, checked=True, nodes=2000),
        "paper": Preset(summary=PAPER, checked=False, attributes=False, nodes=2000),
    },
    options=(
        Option(
            name="model",
            label="Model",
            help="What the matches are checked against. With auto, the data decides.",
            presets=("auto",),
            default="auto",
            choices=("auto", *_MODELS),
        ),
        Option(
            name="reflection",
            label="Allow mirror images",
            help="Let a cloud match its mirror image.",
            presets=("auto",),
            default=False,
        ),
        Option(
            name="scale",
            label="Scale",
            help="B's units for one of A's, held exactly. With auto, 1 and the usual unit ratios come first.",
            presets=("auto",),
            default="auto",
            form="auto or a positive number",
            parse=parse_scale,
            read=read_scale,
        ),
        Option(
            name="seeds",
            label="Seeds",
            help="Rows of points known to correspond, from 0. Three or four pairs settle an ambiguous pose.",
            presets=("auto",),
            form="ROW_A,ROW_B;ROW_A,ROW_B",
            files=True,
            parse=parse_seeds,
            read=read_seeds,
        ),
        Option(
            name="attributes",
            label="Point attributes",
            help="Columns that both files have, such as an element, a colour or a brightness.",
            presets=("auto",),
            form="NAME,NAME",
            parse=parse_names,
            read=read_cloud_attributes,
            record=record_attributes,
            offered=list_shared_columns,
        ),
    ),
)
