"""A `Many` in words, for the command and the page."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pfp._formats.errors import format_count
from pfp._matching.many import Many, get_members


def _list_singletons(many: Many) -> list[str]:
    """List the names of the inputs that could be read, and match no other."""
    return [many.names[k] for k, *others in many.groups if not others and get_members(many)[k].side]


def describe_collection(many: Many) -> str:
    """Say in one sentence how many groups and tracks there are."""
    count = len(many.names)
    groups = [group for group in many.groups if len(group) > 1]
    if not groups:
        return f"No reliable match between any two of the {count} inputs."
    grouped = sum(map(len, groups))
    who = f"All {count}" if grouped == count else f"{grouped} of the {count}"
    longer = np.count_nonzero((many.tracks >= 0).sum(axis=1) > 2)
    return (
        f"{who} inputs form {format_count(len(groups), 'group')}, "
        f"with {format_count(len(many.tracks), 'track')}; "
        f"{longer:,} pass through three inputs or more."
    )


def describe_groups(many: Many) -> Iterator[str]:
    """Yield a line with the names in each group, and one with the inputs that are alone."""
    for number, group in enumerate(many.groups, 1):
        if len(group) > 1:
            yield f"Group {number}: {', '.join(many.names[k] for k in group)}"
    if alone := _list_singletons(many):
        yield f"Alone: {', '.join(alone)}"
