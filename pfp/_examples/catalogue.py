"""Every example, and how to write them out as files."""

from __future__ import annotations

import io
from collections.abc import Iterator

from scipy import sparse

from pfp._core.inputs import Cloud, Graph, Image, Input
from pfp._examples import clouds, images, networks
from pfp._examples.collections import MANY_EXAMPLES
from pfp._formats.output import encode_csv, encode_ply

EXAMPLES = {example.key: example for module in (images, clouds, networks) for example in module.EXAMPLES}


def generate_example_files() -> Iterator[tuple[str, bytes]]:
    """Yield, as names and bytes, each example's files, a pair list for `pfp batch`, and the credits."""
    pairs = []
    for key, example in EXAMPLES.items():
        pair = example.build()
        names = []
        for side, item in (("a", pair.a), ("b", pair.b)):
            extension, data = _encode_input(item)
            names.append(f"{key}_{side}.{extension}")
            yield names[-1], data
        for side, item in (("a", pair.a), ("b", pair.b)):
            columns = pair.options.get("attributes")
            names.append(f"{key}_nodes_{side}.csv" if columns else "")
            if columns and isinstance(item, Graph):
                rows = zip(item.labels, *(item._attributes[name] for name in columns), strict=True)
                yield names[-1], encode_csv(["node", *columns], rows)
        pairs.append(names)
    yield "pairs.csv", encode_csv(["a", "b", "attributes_a", "attributes_b"], pairs)
    for collection in MANY_EXAMPLES.values():
        yield from ((file.name, file.data) for file in collection.files())
    credits = (f"- `{key}`: {one.description}\n" for key, one in (*EXAMPLES.items(), *MANY_EXAMPLES.items()))
    yield "README.md", "".join(credits).encode()


def _encode_input(item: Input) -> tuple[str, bytes]:
    """Encode an input as a file, and return its extension and bytes."""
    if isinstance(item, Image):
        import PIL.Image

        stream = io.BytesIO()
        PIL.Image.fromarray(item.pixels).save(stream, "PNG")
        return "png", stream.getvalue()
    if isinstance(item, Cloud):
        flat = item.points.shape[1] == 2
        return (
            ("csv", encode_csv(["x", "y"], item.points.tolist()))
            if flat
            else ("ply", encode_ply(item.points, faces=item.faces))
        )
    edges = sparse.triu(item.adjacency)
    rows = zip(edges.row, edges.col, edges.data.tolist(), strict=True)
    return "csv", encode_csv(
        ["source", "target", "weight"], ([item.labels[i], item.labels[j], w] for i, j, w in rows)
    )
