"""A result in words, shared by the command, the page and the HTML export."""

from __future__ import annotations

import math
import re

from pfp._api.run import KINDS
from pfp._api.stages import TITLES, count_stages, make_reference_judge
from pfp._formats.errors import format_count, truncate_text
from pfp._images.criteria import CRITERIA as IMAGE_CRITERIA
from pfp._matching.criteria import Evidence
from pfp._matching.many import Many
from pfp._matching.result import Match, get_rank, get_sides, is_checked


def describe_check(match: Match) -> str:
    """Say what verified the matches, with the main metrics."""
    if (conserved := match.metrics.get("edges_conserved")) is not None:
        return f"{format_percent(conserved)} of the edges are conserved."
    if match.model is None:
        return "Not checked: every pair that the solver gives is kept."
    kind = KINDS[match.kind]
    parts = [f"Checked against {kind.models.get(match.model, match.model)}"]
    if (overlap := match.metrics.get("overlap")) is not None:
        parts.append(f"overlap {format_percent(overlap)}")
    if (scale := match.metrics.get("scale", 1)) != 1:
        parts.append(f"scale {scale:.5g}")
    if (residual := match.metrics.get("residual")) is not None:
        parts.append(f"residual {residual:.3g}{kind.unit} at the matches")
    return f"{'; '.join(parts)}. {describe_dense_alignment(match)}".rstrip()


def describe_dense_alignment(match: Match) -> str:
    """Say how well the dense map aligns the pictures; empty if there is none, or no texture to judge by."""
    metrics = match.metrics
    if "pixel_inlier_ratio" not in metrics:
        return ""
    return (
        f"Refined on the pixels: {metrics['pixel_inlier_ratio']:.0%} of the overlap's detail lines up "
        f"(local correlation {metrics['ncc_before']:.2f} before, {metrics['ncc']:.2f} after)."
    )


def describe_headline(match: Match) -> str:
    """Word the verdict for someone who knows none of the field's terms, with one count."""
    if not match.found:
        return "No reliable match"
    if not is_checked(match):
        return f"Not checked: {format_count(len(match.pairs), 'pair')}, which may be wrong"
    count = format_count(len(match.pairs), "matching node" if match.kind == "graph" else "matching point")
    if get_rank(match):
        return f"The alternative that you chose: {count}"
    if match.alternatives:
        return f"These match in more than one way: {count}"
    if match.kind == "graph":
        return f"These graphs match: {count}"
    if match.model == "articulated":
        return f"These show one shape in two poses: {count}"
    if match.kind == "cloud":
        return f"These fit together: {count}"
    if _agrees_in_part(match):
        return f"These agree only in part: {count}"
    return f"These show the same scene: {count}"


def _agrees_in_part(match: Match) -> bool:
    """Say whether two pictures passed a rule so narrowly that it warns."""
    measures = {row.name: row.value for row in match.evidence}
    return any(
        rule.warn_threshold is not None and not rule.reaches(measures, rule.warn_threshold)
        for rule in IMAGE_CRITERIA.select_rules(measures)
    )


def describe_evidence(row: Evidence) -> str:
    """Word a row of evidence with its threshold, as a percentage if the row gives its value as one."""
    if not math.isfinite(row.needed):
        return row.text
    percentages = re.findall(r"-?[\d.]+%", row.text)
    if row.needed <= 1 and {f"{row.value:.0%}", f"{row.value:.1%}"} & set(percentages):
        threshold = f"{100 * row.needed:.3g}%"
    else:
        threshold = f"{row.needed:,.0f}" if abs(row.needed) >= 100 else f"{row.needed:.3g}"
    return f"{row.text} ({threshold} {'allowed' if row.at_most else 'needed'})"


def describe_refusal(match: Match) -> str:
    """Word a refusal's reason, to follow the words "no reliable match" and a colon."""
    return f"{match.reason.rstrip('.')}."


def describe_verdict(match: Match) -> str:
    """Word the verdict in one line, with the inputs' names."""
    a, b = get_sides(match)
    if not match.found:
        return f"No reliable match between {a.name} and {b.name}: {describe_refusal(match)}"
    return f"{len(match.pairs):,} matches between {a.name} and {b.name}. {describe_check(match)}"


def format_percent(share: float) -> str:
    """Format a share, never rounding a miss up to 100%."""
    return "100%" if share >= 1 else f"{min(share, 0.999):.1%}"


def describe_stages(match: Match) -> str:
    """Say how many pairs of each earlier stage agree with the checked result, if that is known."""
    counts = count_stages(match, make_reference_judge(match))
    parts = [
        f"{TITLES[name].lower()} {count.good:,} of {count.pairs:,}"
        for name, count in counts.items()
        if name != "checked" and count.good is not None
    ]
    return f"Pairs that agree with the checked result: {'; '.join(parts)}." if parts else ""


def list_settings(match: Match | Many) -> list[str]:
    return [
        f"{name} = {truncate_text(str(value), 60)}"
        for name, value in match.settings.items()
        if value is not None
    ]
