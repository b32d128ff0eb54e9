import pytest
from playwright.sync_api import sync_playwright

from tests.command import ENVIRONMENT
from tests.conftest import unavailable
from tests.ui.driver import Tab, launch, serving


@pytest.fixture(scope="package")
def browser():
    with sync_playwright() as playwright:
        if (chromium := launch(playwright)) is None:
            unavailable("Chromium is not on PATH; install it, or run `playwright install chromium`")
        yield chromium
        chromium.close()


@pytest.fixture(scope="package")
def first_visit(browser, tmp_path_factory):
    """The one server, offline and with no weights, and the one tab. It is opened on a deep link."""
    empty = str(tmp_path_factory.mktemp("no_weights"))
    environment = ENVIRONMENT | {"HF_HOME": empty, "HF_HUB_CACHE": empty, "HF_HUB_OFFLINE": "1"}
    environment.pop("PFP_WEIGHTS", None)
    with serving(environment=environment) as address:
        tab = Tab(browser, address).open("explore?example=karate&sweep=lambda", "sweep")
        yield tab, tab.traces("sweep")


@pytest.fixture(scope="package")
def address(first_visit):
    return first_visit[0].address


@pytest.fixture
def tab(first_visit, request):
    tab, failures = first_visit[0], request.session.testsfailed
    yield tab
    shown, outside, errors = tab.page.inner_text("body"), tab.outside_requests, tab.script_errors
    tab.hand_on(spoiled=request.session.testsfailed > failures)
    assert not outside and not errors
    assert "Something went wrong" not in shown and "Traceback" not in shown
