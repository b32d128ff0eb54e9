"""What can be set when matching networks, and the words for it."""

from dataclasses import dataclass

from pfp._matching.attributes.columns import Attributes, parse_names, record_attributes
from pfp._matching.kind import PAPER, Description, NextStep, Preset
from pfp._matching.option import Option
from pfp._matching.result import Match
from pfp._networks.given.attributes import list_shared_names, read_attributes
from pfp._networks.given.known import KnownPairs, parse_known_pairs, read_known_pairs, record_known_pairs

METHOD = "softassign"


@dataclass(frozen=True, kw_only=True)
class GraphOptions:
    """The options below, once read and checked."""

    attributes: Attributes | None = None
    seeds: KnownPairs | None = None

    @property
    def notices(self) -> tuple[str, ...]:
        """What reading them had to say."""
        return tuple(text for given in (self.attributes, self.seeds) if given for text in given.notices)

    @property
    def is_informed(self) -> bool:
        """Whether anything is known besides the edges."""
        return bool((self.attributes and self.attributes.columns) or (self.seeds and self.seeds.labels))


def _suggest_next_steps(match: Match) -> tuple[NextStep, ...]:
    """Suggest what to give after a refusal."""
    if "solver" not in match.stages:  # a graph had no edges
        return ()
    pairs = NextStep(f"Give {'more' if match.settings.get('seeds') else 'a few'} known pairs", "seeds")
    attributes = NextStep("Give node attributes", "attributes")
    return (pairs,) if match.settings.get("attributes") else (pairs, attributes)


NETWORKS = Description(
    name="graph",
    noun="nodes",
    appearance="its attributes and its degree",
    pipeline="pfp._networks.pipeline",
    models={},
    next_steps=_suggest_next_steps,
    presets={
        "auto": Preset(
            summary="A successor of FastPFP on better graphs, then a check. Not the paper's pipeline.",
            checked=True,
            method=METHOD,
            polish=True,
        ),
        "paper": Preset(summary=PAPER, checked=False, attributes=False, polish=False),
    },
    options=(
        Option(
            name="attributes",
            label="Node attributes",
            help="A node table for each graph, with the labels first, or attributes inside the graphs.",
            presets=("auto",),
            form="NAME,NAME",
            files=True,
            per_side=True,
            parse=parse_names,
            read=read_attributes,
            record=record_attributes,
            offered=list_shared_names,
        ),
        Option(
            name="seeds",
            label="Known pairs",
            help="Nodes that are known to correspond, by their labels. A file has them in two columns.",
            presets=("auto", "paper"),
            form="LABEL_A,LABEL_B;...",
            files=True,
            parse=parse_known_pairs,
            read=read_known_pairs,
            record=record_known_pairs,
        ),
    ),
)
