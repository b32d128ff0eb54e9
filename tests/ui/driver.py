"""The app in a real browser: a server on loopback, and a tab that knows the app's controls."""

import base64
import os
import re
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit
from xml.etree import ElementTree

from playwright.sync_api import expect
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

from tests.command import ENVIRONMENT, free_port, pfp_command, wait_until

PATIENCE = 90_000  # milliseconds
_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    "--use-fake-device-for-media-stream",
    "--use-fake-ui-for-media-stream",
    "--enable-unsafe-swiftshader",  # WebGL with no graphics card, for the 3-D views
]
_TRACES = """key => document.querySelector(`.st-key-${key} .js-plotly-plot`)?._fullData?.map(trace => ({
    type: trace.type, colours: trace.vertexcolor, name: trace.name, meta: trace.meta,
    x: Array.from(trace.x ?? []),
    y: Array.from(trace.y ?? []), text: trace.text, z: JSON.stringify(trace.z ?? null),
    depth: trace.type === 'scatter3d' ? Array.from(trace.z) : [],
}))"""
_PAINTED_LINES = """plot => [...plot.querySelectorAll('.shapelayer path')]
    .filter(path => (plot.layout.shapes[path.dataset.index] ?? {name: 'lines'}).name === 'lines')
    .reduce((count, path) => count + path.getAttribute('d').split('M').length - 1, 0)"""
_PICTURE = """async key => {
    const paths = [...document.querySelectorAll(`.st-key-${key} svg.still path.lines`)];
    if (paths.length) return {lines: paths.flatMap(path => path.getAttribute('d').split('M').slice(1))};
    const picture = document.querySelector(`.st-key-${key} img`);
    return picture && picture.decode().then(() => picture.src, () => null);
}"""
_ON_SCREEN = """position => {
    const plot = document.querySelector('.st-key-lines .js-plotly-plot'), layout = plot?._fullLayout;
    if (!layout || !('hoveredPoint' in plot)) return null;  // until the app listens to it
    if (!layout.scene) {
        const frame = plot.getBoundingClientRect(), {xaxis: x, yaxis: y} = layout;
        return [frame.left + x._offset + x.d2p(position[0]), frame.top + y._offset + y.d2p(position[1])];
    }
    const {glplot, dataScale} = layout.scene._scene, frame = glplot.canvas.getBoundingClientRect();
    const times = (M, v) => v.map((_, i) => v.reduce((sum, x, j) => sum + M[4 * j + i] * x, 0));
    const {model, view, projection} = glplot.cameraParams;
    const scaled = [...position.map((x, k) => x * dataScale[k]), 1];
    const [x, y, , w] = times(projection, times(view, times(model, scaled)));
    return [frame.left + frame.width * (1 + x / w) / 2, frame.top + frame.height * (1 - y / w) / 2];
}"""

_SETTLED = """async () => {
    const frame = () => new Promise(done => setTimeout(() => requestAnimationFrame(done), 15));
    const idle = () => document.querySelector('[data-testid=stApp][data-test-script-state=notRunning]')
        && !document.querySelector('.viewer[aria-busy=true], [data-testid=stSkeleton]');
    await frame();
    return idle() && (await frame(), !!idle());
}"""
_AS_WITH_BACK = """address => {
    History.prototype.pushState.call(history, {}, '', address);
    dispatchEvent(new PopStateEvent('popstate'));
    document.querySelector('[data-testid=stMain]').scrollTo(0, 0);
}"""
_TEXT = r"document.querySelector('[data-testid=stMain]')?.textContent.replace(/\s+/g, ' ') ?? ''"
_SCREEN = {"width": 1280, "height": 720}

expect.set_options(timeout=PATIENCE)


def launch(playwright):
    """The Chromium on PATH, or else the one that `playwright install chromium` fetched."""
    names = ("chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), playwright.chromium.executable_path)
    return playwright.chromium.launch(executable_path=path, args=_FLAGS) if Path(path).exists() else None


@contextmanager
def serving(command=pfp_command, environment=ENVIRONMENT):
    """Yields the address of a new server, started outside the checkout. It must log no traceback."""
    port = free_port()
    with tempfile.TemporaryDirectory() as folder, (Path(folder) / "log").open("w+") as log:
        arguments = command("app", "--port", port, "--no-browser")
        server = subprocess.Popen(arguments, env=environment, cwd=folder, stdout=log, stderr=log)

        def listening():
            assert server.poll() is None, Path(log.name).read_text()
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", port)) == 0

        try:
            wait_until(listening)
            yield f"http://127.0.0.1:{port}/"
        finally:
            server.kill()
            server.wait()
        assert "Traceback" not in (text := Path(log.name).read_text()), text


class Tab:
    def __init__(self, browser, address, **device):
        self.page = browser.new_page(**{"viewport": _SCREEN} | device)
        self.page.set_default_timeout(PATIENCE)
        self.address, self.outside_requests, self.script_errors = address, [], []
        self.reruns, self.running, self.is_clean = 0, False, False
        self.page.on("request", self._note)
        # Pausing one of Plotly's animations rejects a promise, with no error.
        self.page.on("pageerror", lambda error: error.stack and self.script_errors.append(error.stack))
        self.page.on("websocket", self._listen)
        self.main = self.page.get_by_test_id("stMain")

    def _note(self, request):
        if request.url.startswith("http") and not request.url.startswith(self.address):
            self.outside_requests.append(request.url)

    def _listen(self, connection):
        def sent(frame):
            if BackMsg.FromString(frame).HasField("rerun_script"):
                self.reruns, self.running = self.reruns + 1, True

        def received(frame):
            message = ForwardMsg.FromString(frame)
            if message.WhichOneof("type") in ("new_session", "script_finished"):
                cut_short = message.script_finished == ForwardMsg.FINISHED_EARLY_FOR_RERUN
                self.running = message.HasField("new_session") or cut_short

        connection.on("framesent", sent)
        connection.on("framereceived", received)

    def open(self, path="", chart="lines", afresh=False):
        """Loading the page takes seconds, so a tab that holds no files goes there as Back would."""
        reruns, same_page = self.reruns, urlsplit(self.page.url).path[1:] == path.partition("?")[0]
        if self.is_clean and not afresh and (same_page or "?" in path):
            self.page.evaluate(_AS_WITH_BACK, self.address + path)
        else:
            self.page.goto(self.address + path)
        self.is_clean = True
        self.until(lambda: self.reruns > reruns)
        if chart:
            self.settle()
            self.traces(chart)
        return self

    def hand_on(self, spoiled):
        """To the next test."""
        self.outside_requests, self.script_errors = [], []
        self.is_clean &= not (spoiled or self.running) and self.page.url.startswith(self.address)
        if not self.is_clean:
            self.page.goto("about:blank")
        self.page.set_viewport_size(_SCREEN)

    def until(self, condition):
        return wait_until(lambda: self.page.wait_for_timeout(10) or condition(), PATIENCE / 1000)

    def settle(self):
        self.until(lambda: not self.running and self.page.evaluate(_SETTLED) and not self.running)

    def sees(self, text):
        """Not by `expect`, which describes the whole page at every miss, and so slows it."""
        pattern = re.compile(re.escape(text)) if isinstance(text, str) else text
        try:
            self.until(lambda: pattern.search(self.page.evaluate(_TEXT)))
        except AssertionError:
            raise AssertionError(f"{text!r} is not in {self.page.evaluate(_TEXT)!r}") from None
        self.settle()

    def part(self, key):
        return self.page.locator(f".st-key-{key}")

    def control(self, name):
        return self.page.locator(f'[class*="st-key-control_{name}-"]')

    def press(self, name):
        content = self.main.or_(self.page.get_by_test_id("stSidebar"))  # the toolbar has a Stop button too
        content.get_by_text(name, exact=True).filter(visible=True).first.click()

    def go(self, page, chart):
        self.page.get_by_test_id("stTopNavLink").filter(has_text=page).filter(visible=True).first.click()
        self.traces(chart)
        self.settle()

    def unfold(self, title):
        """Opens the expander whose title has these words."""
        summary = self.page.get_by_test_id("stExpander").locator("summary", has_text=title)
        if not summary.evaluate("summary => summary.parentNode.open"):
            summary.click()
            self.settle()

    def drop(self, zone, *files):
        """Each file is a path, or a name and its bytes."""
        self.is_clean = False
        named = [(file.name, file.read_bytes()) if isinstance(file, os.PathLike) else file for file in files]
        payload = [
            {"name": name, "mimeType": "application/octet-stream", "buffer": data} for name, data in named
        ]
        self.page.locator(f'[class*="st-key-drop_{zone}-"] input[type=file]').set_input_files(payload)
        return named[0][0]

    def upload(self, zone, file):
        name = self.drop(zone, file)
        self.until(lambda: name in "".join(self.part(f"held_{zone}").all_text_contents()))

    def stage(self, name):
        """The large figure on its card."""
        return int(self.part(f"stage_{name}").locator("strong").first.inner_text().replace(",", ""))

    def choose_stage(self, name):
        self.part(f"stage_{name}").click()
        expect(self.part(f"stage_{name}")).to_have_attribute("aria-pressed", "true")
        self.settle()

    def _on_screen(self, position):
        self.settle()
        self.part("lines").scroll_into_view_if_needed()
        return self.until(lambda: self.page.evaluate(_ON_SCREEN, list(map(float, position))))

    def click_at(self, position):
        """A click on the large figure, in its own coordinates."""
        self.page.mouse.move(*self._on_screen(position))
        if len(position) == 3:
            self.until(
                lambda: self.part("lines").locator(".js-plotly-plot").evaluate("plot => plot.hoveredPoint")
            )
        self.page.mouse.down()
        self.page.mouse.up()

    def drag(self, start, end):
        self.page.mouse.move(*self._on_screen(start))
        self.page.mouse.down()
        self.page.mouse.move(*self._on_screen(end), steps=4)
        self.page.mouse.up()

    def marked(self, meta, key="lines"):
        """The points of the traces with this mark."""
        traces = [trace for trace in self.traces(key) if trace.get("meta") == meta]
        points = [
            zip(*(trace[axis] for axis in ("x", "y", "depth") if trace[axis]), strict=True)
            for trace in traces
        ]
        return [point for group in points for point in group if point[0] is not None and point[0] == point[0]]

    def slide(self, name, steps):
        self.control(name).get_by_role("slider").focus()
        for _ in range(abs(steps)):
            self.page.keyboard.press("ArrowRight" if steps > 0 else "ArrowLeft")

    def select(self, name, option):
        box = self.control(name).get_by_role("combobox")
        box.click()
        box.fill(option)
        self.page.get_by_role("option", name=option).first.click()

    def download(self, label):
        """The file of the button with these words, from Match's menu if none is in view."""
        button = self.page.get_by_test_id("stDownloadButton").filter(has_text=label).get_by_role("button")
        if is_in_menu := self.part("download_menu").count() and not button.count():
            self.part("download_menu").get_by_role("button").click()
        with self.page.expect_download() as arriving:
            button.first.click()
        if is_in_menu:
            self.page.keyboard.press("Escape")
            expect(self.part("download_list")).to_be_hidden()
        return arriving.value.path().read_bytes()

    @property
    def settings(self):
        return dict(parse_qsl(urlsplit(self.page.url).query))

    def metric(self, label):
        box = self.page.locator("[data-testid=stMetric], .st-key-figures > div").filter(has_text=label)
        return box.locator("[data-testid=stMetricValue], dd > span").inner_text()

    def traces(self, key):
        """What Plotly has drawn in a chart."""
        return self.until(lambda: self.page.evaluate(_TRACES, key))

    def lines(self, key="lines"):
        """The x of both ends of every correspondence line."""
        drawn = [trace["x"] for trace in self.traces(key) if trace.get("meta") == "lines"]
        return [ends for x in drawn for ends in zip(x[::3], x[1::3], strict=True)]

    def painted_lines(self):
        """How many correspondence lines the large flat figure has on the screen."""
        return self.part("lines").locator(".js-plotly-plot").evaluate(_PAINTED_LINES)

    def thumbnail(self, key):
        """The correspondence lines of a still picture, once the browser has decoded it."""
        source = self.until(lambda: self.page.evaluate(_PICTURE, key))
        if isinstance(source, dict):  # drawn by the viewer
            return source["lines"]
        picture = ElementTree.fromstring(base64.b64decode(source.partition(",")[2]))
        return [line.get("d") for line in picture.iterfind("*[@class='lines']/*")]

    def curves(self, key="convergence"):
        return [trace["y"] for trace in self.traces(key) if trace.get("meta") != "previous"]

    @contextmanager
    def changing(self, *readings):
        """Every reading must come to differ from what it was before the block."""
        before = [reading() for reading in readings]
        yield
        for reading, old in zip(readings, before, strict=True):
            self.until(lambda reading=reading, old=old: reading() != old)
        self.settle()
