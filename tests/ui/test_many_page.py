"""The view of three or more files."""

import io
import zipfile

import numpy as np

import pfp
from tests.many.planted import posed_copies

_MARKER = """([name, meta]) => {
    const plot = document.querySelector(`.st-key-${name} .js-plotly-plot`);
    const trace = plot?._fullData?.find(trace => trace.meta === meta);
    if (!trace) return null;
    plot.scrollIntoView({block: 'center'});
    const rows = Array.from(trace.x.keys()), frame = plot.getBoundingClientRect();
    const apart = (i, j) => i === j ? Infinity : Math.hypot(trace.x[i] - trace.x[j], trace.y[i] - trace.y[j]);
    const room = rows.map(i => Math.min(...rows.map(j => apart(i, j))));
    const k = room.indexOf(Math.max(...room));
    const {xaxis: x, yaxis: y} = plot._fullLayout;
    return [frame.left + x._offset + x.d2p(trace.x[k]), frame.top + y._offset + y.d2p(trace.y[k]),
            Array.from(trace.customdata[k])];
}"""
_HOVERED = """name => {
    const point = document.querySelector(`.st-key-${name} .js-plotly-plot`)._hoverdata?.[0];
    return Object.values(point?.customdata ?? {});
}"""


def click(tab, name, meta):
    """On the marker with the most room, since others may hide each other. Returns what it stands for."""
    tab.settle()

    def pointed_at():
        """A click takes the marker that is hovered, which lags behind the mouse and may be one on its way."""
        if not (marker := tab.page.evaluate(_MARKER, [name, meta])):
            return None
        x, y, numbers = marker
        tab.page.mouse.move(x + 1, y)
        tab.page.mouse.move(x, y)
        tab.page.wait_for_timeout(150)
        is_still = tab.page.evaluate(_MARKER, [name, meta]) == marker
        return marker if is_still and tab.page.evaluate(_HOVERED, name) == numbers else None

    x, y, numbers = tab.until(pointed_at)
    tab.page.mouse.click(x, y)
    return numbers


def test_dropped_files_are_matched_together(tab):
    files = []
    for number, points in enumerate(posed_copies(3)[0]):
        np.savetxt(stream := io.BytesIO(), points, delimiter=",")
        files.append((f"<b>{number}.xyz", stream.getvalue()))
    tab.open("?example=karate", chart=None)
    tab.drop("a", *files, ("broken.ply", b"ply\n"))
    tab.sees("3 of the 4 inputs form 1 group")
    tab.sees("Left out broken.ply")
    assert len(tab.traces("together")) == 3

    (track,) = click(tab, "nodes", "nodes")
    tab.sees(f"Track {track} is in ")
    seen_in = (pfp.load(io.BytesIO(saved := tab.download("JSON"))).tracks[track] >= 0).sum()
    tab.sees(f"Track {track} is in {seen_in} of the 4 inputs")
    assert tab.part("sightings").locator("img").count() == seen_in >= 2
    assert pfp.load(io.BytesIO(saved)).groups == [[0, 1, 2], [3]]
    assert len(zipfile.ZipFile(io.BytesIO(tab.download("Matrices"))).namelist()) == 3

    first, second = click(tab, "web", "handles")
    tab.sees("Back to all 4 files")
    tab.sees(f"<b>{first}.xyz")
    assert tab.settings["pair"] == f"{first},{second}"
    tab.press("Back to all 4 files")
    tab.sees("3 of the 4 inputs form 1 group")

    tab.drop("a", ("all.json", saved))
    tab.sees("A saved result")
    click(tab, "web", "handles")
    tab.sees("Back to all 4 inputs")


def test_the_example_of_photographs_can_be_stopped_and_has_a_mosaic(tab):
    tab.open("?example=tiles", chart=None)
    tab.press("Stop")
    tab.press("Continue")
    tab.sees("6 of the 7 inputs form 1 group")
    tab.sees("The mosaic of 6 photographs")
    assert "colmap/matches.txt" in zipfile.ZipFile(io.BytesIO(tab.download("For COLMAP"))).namelist()
