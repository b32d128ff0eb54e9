"""The presets and options for images, and their wording. It must not load OpenCV."""

from __future__ import annotations

from pfp._images.extractors import EXTRACTORS
from pfp._images.inputs.annotations import (
    parse_box,
    parse_landmarks,
    parse_pins,
    read_boxes,
    read_landmarks,
    read_pins,
)
from pfp._images.inputs.channels import parse_channel, read_channel
from pfp._images.inputs.descriptors import read_descriptors
from pfp._images.models import MODELS
from pfp._images.pretrained import weights
from pfp._matching.kind import AUTO, PAPER, Description, NextStep, Preset
from pfp._matching.option import Option
from pfp._matching.result import Match
from pfp._matching.settings import MAX_NODES, Settings

_PLENTY_OF_NODES = 5000
_SIMILAR = "Different objects of one kind, by learned features. Unchecked: it matches unrelated things too."


def read_features(settings: Settings) -> str:
    """Read the `features` option from settings that may not have been prepared yet."""
    features = dict(settings.options).get("features")
    return _FEATURES.default if features is None else _FEATURES.convert(features)


def _describe_download(settings: Settings) -> str:
    """Say what these settings would download first, or nothing."""
    features = read_features(settings)
    learned = settings.preset == "similar" or (settings.preset == "auto" and features == "learned")
    return weights.WHAT if learned and weights.on_disk() is None else ""


def _suggest_next_steps(match: Match) -> tuple[NextStep, ...]:
    """Suggest what to try after a refusal, by the rules that failed."""
    failed = {row.name for row in match.evidence if not row.holds}
    pins = NextStep("Pin a place that both show", "seeds")
    settings = match.settings
    if failed & {"landmark_inliers", "landmark_inlier_ratio"}:
        return (NextStep("Match them as similar objects", "preset", "similar"),)
    if not failed or failed & {"hypotheses", "landmark_pairs"}:
        return ()
    has_inliers = not failed & {"effective_inliers", "weighted_inliers", "template_inliers"}
    if has_inliers or settings.get("descriptors"):
        return (pins,)
    steps = []
    if settings["features"] != "learned":
        steps.append(NextStep("Try learned features", "features", "learned"))
    if settings["nodes"] < _PLENTY_OF_NODES:
        nodes = min(3 * settings["nodes"], MAX_NODES)
        steps.append(NextStep(f"Try {nodes:,} keypoints", "nodes", nodes))
    return *steps, pins


def _refuse_text(text: str) -> None:
    raise ValueError(text)


_FEATURES = Option(
    name="features",
    label="Features",
    help=f"What describes a place: {'; '.join(EXTRACTORS)}; structure, for different sensors; or learned, "
    "for another season, light and viewpoint at once, which downloads 88 MB. "
    f"With auto: {EXTRACTORS[0]}, and then structure if need be.",
    presets=("auto", "similar"),
    default="auto",
    choices=("auto", *EXTRACTORS, "structure", "learned"),
)

IMAGES = Description(
    name="image",
    noun="keypoints",
    appearance="how its patch looks",
    unit=" px",
    pipeline="pfp._images.registration",
    models=MODELS,
    download=_describe_download,
    next_steps=_suggest_next_steps,
    presets={
        # The last close candidates take more than 30 iterations to settle, and sparse ones are cheap.
        # A node has so few candidates that the sums even out in a few sweeps.
        "auto": Preset(summary=AUTO, checked=True, nodes=2000, parameters={"max_iter": 100, "sweeps": 8}),
        "paper": Preset(summary=PAPER, checked=False, nodes=1000),
        "similar": Preset(summary=_SIMILAR, checked=False, nodes=900, parameters={"max_iter": 60}),
    },
    options=(
        _FEATURES,
        Option(
            name="model",
            label="Model",
            help="What the matches are checked against. With auto, the data decides.",
            presets=("auto",),
            default="auto",
            choices=("auto", *MODELS),
        ),
        Option(
            name="seeds",
            label="Pins",
            help="Places known to correspond, in pixels. A click's precision is enough.",
            presets=("auto", "similar"),
            form="XA,YA,XB,YB",
            files=True,
            parse=parse_pins,
            read=read_pins,
        ),
        Option(
            name="regions",
            label="Box",
            help="The part of an image to keep to, in pixels.",
            presets=("auto", "paper", "similar"),
            form="X0,Y0,X1,Y1 or all",
            per_side=True,
            parse=parse_box,
            read=read_boxes,
        ),
        Option(
            name="landmarks",
            label="Landmarks",
            help="Your own nodes for each image, in pixels. Their numbers may differ.",
            presets=("auto", "paper", "similar"),
            form="X,Y;X,Y;…",
            files=True,
            per_side=True,
            parse=parse_landmarks,
            read=read_landmarks,
            record=lambda sides: [[list(point) for point in side.points] for side in sides],
        ),
        Option(
            name="descriptors",
            label="Descriptors",
            help="Your own descriptor of each landmark, such as ORB's, as a row of an array.",
            presets=("auto",),
            files=True,
            per_side=True,
            parse=_refuse_text,
            read=read_descriptors,
            record=lambda sides: [side.digest for side in sides],
        ),
        Option(
            name="channel",
            label="Channel",
            help="The channel or page of a stack to match on, from 0. By default, any that matches.",
            presets=("auto", "paper", "similar"),
            form="N, or N,M for A and B",
            parse=parse_channel,
            read=read_channel,
        ),
        Option(
            name="dense",
            label="Dense registration",
            help="Also refine the alignment on the pixels, and keep that map in the result.",
            presets=("auto", "paper", "similar"),
            default=False,
        ),
    ),
)
