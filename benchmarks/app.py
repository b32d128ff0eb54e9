"""Waiting in the app, in Chromium, and a whole class at once. Run: python -m benchmarks.app DATA"""

from __future__ import annotations

import io
import re
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import PIL.Image
import psutil
from playwright.sync_api import sync_playwright

from benchmarks.common import main, print_table
from pfp._examples.catalogue import EXAMPLES
from tests.command import ENVIRONMENT, run_pfp
from tests.ui.driver import Tab, launch, serving
from tests.ui.visitor import Visitor

_PEOPLE = 30
_UPLOADED = "viewpoint", "partial", "novel", "deformed", "creature", "unrelated"
# Timed in the page, because asking it from outside takes the time of the cores that it needs.
_WATCH = """event => { window.waited = new Promise((done, fail) => {
    setTimeout(() => fail(new Error("the figure did not change")), 20000);
    const traces = key => document.querySelector(`.st-key-${key} .js-plotly-plot`)?._fullData;
    const sum = values => Array.from(values ?? []).reduce((total, value) => total + (value || 0), 0);
    const drawn = key => traces(key)?.map(trace => sum(trace.x) + sum(trace.y)).join();
    const overlay = () => document.querySelector('.st-key-overlay:not([hidden])')?.dataset.drawn ?? '';
    const read = () => [drawn('lines'), drawn('convergence'), overlay()], before = read();
    const watch = ({timeStamp}) => {
        const timer = setInterval(() => {
            if (read().every((now, k) => [undefined, before[k]].includes(now))) return;
            clearInterval(timer);
            const painted = then => requestAnimationFrame(() => setTimeout(then));
            painted(() => done((performance.now() - timeStamp) / 1000));
        }, 10);
    };
    event ? addEventListener(event, watch, {once: true, capture: true}) : watch({timeStamp: 0});
})}"""


@contextmanager
def _chromium() -> Iterator[Any]:
    with sync_playwright() as playwright:
        yield launch(playwright)


def _wait_until_idle() -> None:
    """Wait for the server to finish getting ready."""
    time.sleep(3)
    while _find_server().cpu_percent(1) > 5:
        pass


def _find_server() -> psutil.Process:
    return next(child for child in psutil.Process().children() if "--no-browser" in child.cmdline())


def _time_action(tab: Tab, event: str, action: Callable[[], object]) -> float:
    tab.settle()
    tab.page.wait_for_timeout(400)
    tab.page.evaluate(_WATCH, event)
    action()
    return tab.page.evaluate("window.waited")


def _open_tab(browser: Any, address: str) -> tuple[Tab, float]:
    """A tab with an empty cache, and the seconds until it had painted the figure."""
    tab = Tab(browser, address)
    tab.page.add_init_script(f"({_WATCH})()")
    tab.page.goto(address)
    return tab, tab.page.evaluate("window.waited")


def _summarise(seconds: list[float]) -> str:
    return f"{statistics.median(seconds):.2f} ({max(seconds):.2f})"


def _time_clicks(browser: Any, address: str, example: str) -> list[str]:
    tab = _open_tab(browser, f"{address}?example={example}&stage=solver")[0]

    def clicks(key: str, *titles: str) -> str:
        buttons = (
            tab.page.locator(f'[class*="st-key-{key}"] button:visible', has_text=one) for one in titles
        )
        return _summarise([_time_action(tab, "pointerup", button.first.click) for button in buttons])

    cells = [
        clicks("control_share", "100%", "10%", "100%", "20%"),
        clicks("stages", "Appearance", "The solver", "Appearance", "The solver"),
        clicks("control_view", "Colours", "Lines", "Colours", "Lines"),
        clicks("control_view", "Graphs", "Lines", "Graphs", "Lines"),
        "",
        "",
    ]
    if tab.control("overlay").count():
        cells[-2] = clicks("control_view", "Overlay", "Lines", "Overlay")
        cells[-1] = clicks("control_overlay", "Checkerboard", "Difference", "Blink", "Wipe", "Difference")
        tab.press("Lines")
    moves = [
        _time_action(tab, "keydown", partial(tab.slide, *move)) for move in [("alpha", -1), ("lambda", 1)] * 3
    ]
    tab.page.close()
    return [example, *cells, _summarise(moves)]


def clicks(data: Path) -> None:
    """Median (and longest) seconds from a click or a key press until Chromium has painted the new figure."""
    with _chromium() as browser, serving() as address:
        Visitor(address).start().finish().close()
        _wait_until_idle()
        rows = (_time_clicks(browser, address, example) for example in ("galaxies", "attributes", "pose"))
        header = ["Example", "Share", "Stage", "Colours", "Graphs", "Overlay", "Its modes", "α or λ"]
        print_table(header, rows)


def opening(data: Path) -> None:
    """Seconds until the figure is painted, on a server that has never compiled anything."""

    def visit(address: str) -> float:
        tab, seconds = _open_tab(browser, address)
        tab.page.close()
        return seconds

    with _chromium() as browser, tempfile.TemporaryDirectory() as no_kernels_yet:
        environment, began = ENVIRONMENT | {"NUMBA_CACHE_DIR": no_kernels_yet}, time.perf_counter()
        with serving(environment=environment) as address:
            visit(address)
            first = time.perf_counter() - began
            _wait_until_idle()
            later = [visit(address) for _ in range(3)]
    print_table(["From the command", "Match, running server"], [[f"{first:.1f}", _summarise(later)]])


def first_matches(data: Path) -> None:
    """The server's seconds for a first and a second upload of a pair, 30 s after its very first page."""

    def upload(key: str) -> float:
        visitor = Visitor(address).start().finish()
        visitor.drop(*((path.name, path.read_bytes()) for path in sorted(Path(folder).glob(f"{key}_[ab].*"))))
        began = time.perf_counter()
        assert " ↔ " in visitor.start().finish().text, visitor.text
        seconds = time.perf_counter() - began
        visitor.close()
        return seconds

    with tempfile.TemporaryDirectory() as folder:
        run_pfp("examples", folder, check=True)
        with serving(environment=ENVIRONMENT | {"NUMBA_CACHE_DIR": f"{folder}/no kernels yet"}) as address:
            Visitor(address).start().finish().close()
            time.sleep(30)
            rows = [[key, *(f"{upload(key):.1f}" for _ in range(2))] for key in _UPLOADED]
    print_table(["Files of the example", "First", "Second"], rows)


def _make_photographs(count: int) -> Iterator[list[tuple[str, bytes]]]:
    """For each person, two JPEG files of 12 megapixels that nobody else has, as large as a phone's."""
    pair, files = EXAMPLES["stereo"].build(), []
    grain = np.random.default_rng(0).integers(-6, 7, (3000, 4000, 1), np.int16)
    for image in (pair.a, pair.b):
        large = np.asarray(PIL.Image.fromarray(vars(image)["pixels"]).resize((4000, 3000))) + grain
        PIL.Image.fromarray(large.clip(0, 255).astype(np.uint8)).save(
            stream := io.BytesIO(), "JPEG", quality=92
        )
        files.append(stream.getvalue())
    for person in range(count):
        yield [
            (f"{person}{side}.jpg", data + bytes([person])) for side, data in zip("ab", files, strict=True)
        ]


def whole_class(data: Path) -> None:
    """Everyone drops two photographs at once, while one more person moves α on the first example."""

    def wait_for(visitor: Visitor) -> float:
        assert ".jpg ↔ " in visitor.finish().text, visitor.text
        return time.perf_counter() - began

    with serving() as address, ThreadPoolExecutor(_PEOPLE) as pool:
        teacher, *people = (Visitor(address).start().finish() for _ in range(_PEOPLE + 1))
        for visitor, files in zip(people, _make_photographs(_PEOPLE), strict=True):
            visitor.drop(*files)
        _wait_until_idle()
        began, moves = time.perf_counter(), []
        waits = [pool.submit(wait_for, visitor.start()) for visitor in people]
        for step in range(1, 6):
            time.sleep(2)
            moved = time.perf_counter()
            teacher.slide("alpha", 0.5 + step / 20).start().finish()
            moves.append(time.perf_counter() - moved)
        served = sorted(wait.result() for wait in waits)
        told = sum(any("in the queue" in text for _, text in visitor.progress) for visitor in people)
        status = Path(f"/proc/{_find_server().pid}/status").read_text()  # Linux only
        peak, held = (int(re.findall(rf"{name}:\s*(\d+)", status)[0]) * 1024 for name in ("VmHWM", "VmRSS"))
        for visitor in people:
            visitor.close()
        time.sleep(4)
        after = _find_server().memory_info().rss
    times = " / ".join(f"{seconds:.0f}" for seconds in (served[0], served[_PEOPLE // 2], served[-1]))
    print_table(
        ["First / middle / last (s)", "Shown a place", "Slider (s)", "Peak GB", "All served", "Tabs closed"],
        [[times, told, _summarise(moves), *(f"{size / 1e9:.2f}" for size in (peak, held, after))]],
    )


if __name__ == "__main__":
    main(__doc__, {section.__name__: section for section in (clicks, opening, first_matches, whole_class)})
