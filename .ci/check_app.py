"""Opens the app that an installed `pfp` command serves, to show that the package carries all of it."""

import os
import sys

from playwright.sync_api import sync_playwright

from tests.ui.driver import Tab, launch, serving

environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
with (
    sync_playwright() as playwright,
    serving(lambda *arguments: [sys.argv[1], *map(str, arguments)], environment) as address,
):
    tab = Tab(launch(playwright), address).open("learn", None)
    tab.sees("Your matching")
    tab.go("Match", "lines")
    assert tab.lines() and not tab.outside_requests
    assert not tab.page.get_by_text("Deploy").count(), "the configuration is missing"
    print(f"The installed app drew {len(tab.lines())} lines.")
