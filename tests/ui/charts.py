"""Taking a chart away from Explore or Compare."""

import csv
import io
from xml.etree import ElementTree

import PIL.Image


def save_chart(tab, name):
    """Downloads the three files, checks that the pictures show something, and returns the table's rows."""
    files = {}
    for form in ("SVG", "PNG", "CSV"):
        with tab.page.expect_download() as arriving:
            tab.part(f"save_{name}").get_by_role("button", name=form).click()
        files[form] = arriving.value.path().read_bytes()
    assert len(ElementTree.fromstring(files["SVG"]).findall(".//{*}text")) > 5
    darkest, lightest = PIL.Image.open(io.BytesIO(files["PNG"])).convert("L").getextrema()
    assert lightest - darkest > 100
    return list(csv.DictReader(files["CSV"].decode("utf-8-sig").splitlines()))
