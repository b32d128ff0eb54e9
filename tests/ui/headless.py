"""The app with no browser and no server, through Streamlit's AppTest."""

import sys
from unittest import mock

from streamlit.testing.v1 import AppTest
from streamlit.util import calc_hash

from pfp._ui import browser, many_page, prefetch, state, tab
from pfp._ui.controls import CONTROLS
from pfp._ui.result import viewer


class Headless:
    """A tab. After each action, `match` or `many` is the result on screen, or None."""

    def __init__(self, page="home", **address):
        self.tab = tab.Tab("")  # every AppTest has the same session id, and would share one tab's caches
        self.app = AppTest.from_string("from pfp._ui.shell import run; run()", default_timeout=300)
        self.app.query_params = address
        self.history = []
        self.go(page)

    def run(self, is_back=False):
        main = sys.modules["__main__"]
        with (
            mock.patch.object(state, "is_history_navigation", lambda: is_back),
            mock.patch.object(tab, "get_tab", lambda: self.tab),
            mock.patch.object(prefetch, "start_warm_up"),
            mock.patch.object(browser, "fetch_plotly"),
            mock.patch.object(browser, "load_component"),  # the scripts in assets/ need a browser
            mock.patch.object(viewer, "show") as pair,
            mock.patch.object(viewer, "send_other_views"),
            mock.patch.object(many_page, "_show_result", wraps=many_page._show_result) as many,
        ):
            try:
                self.app.run()
            finally:  # Streamlit leaves its script there, and the workers of a later test would run it
                sys.modules["__main__"] = main
        assert not self.app.exception
        assert "Something went wrong" not in self.text
        self.shown = pair.call_args.args[0] if pair.called else None
        self.match = self.shown and self.shown.match
        self.many = many.call_args.args[0] if many.called else None
        if self.history[-1:] != [(self.page, self.address)]:
            self.history.append((self.page, self.address))
        return self

    @property
    def session(self):
        return self.app.session_state["session"]

    @property
    def address(self):
        return dict(self.app.query_params)

    @property
    def text(self):
        app = self.app
        said = [one.value for kind in (app.text, app.info, app.warning, app.error) for one in kind]
        return "\n".join([*said, *(button.label for button in app.button)])

    def go(self, page, is_back=False):
        self.page, self.app._page_hash = page, calc_hash(page)  # switch_page takes only pages that are files
        return self.run(is_back)

    def follow(self, page="home", **address):
        """As Back or Forward does."""
        self.app.query_params = address
        return self.go(page, is_back=True)

    def back(self):
        self.history.pop()
        page, address = self.history.pop()
        return self.follow(page, **address)

    def widget(self, prefix):
        (found,) = (one for one in self.app if (getattr(one, "key", None) or "").startswith(prefix))
        return found

    def drop(self, zone, *files):
        """Each file is a name and its bytes."""
        self.widget(f"drop_{zone}-").set_value([(*file, "application/octet-stream") for file in files])
        return self.run()

    def set(self, name, value):
        self.widget(f"control_{name}-").set_value(value)
        return self.run()

    def annotate(self, name, value):
        """As a click on the figure does."""
        self.session.set(CONTROLS[name], value)
        return self.run()

    def press(self, name):
        """The button with this label or key."""
        next(button for button in self.app.button if name in (button.label, button.key)).click()
        return self.run()
