import os

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.lab import NO_CHROMIUM, PATIENCE, Lab, find_chromium, serve

expect.set_options(timeout=PATIENCE)


@pytest.fixture(scope="package")
def browser():
    with sync_playwright() as playwright:
        path = find_chromium(playwright)
        if path is None:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(NO_CHROMIUM)
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture(scope="package")
def server(browser, tmp_path_factory):
    with serve(tmp_path_factory.mktemp("jupyter")) as running:
        yield running


@pytest.fixture
def lab(browser, server):
    """A JupyterLab tab. The test fails on any console error or outside request."""
    tab = Lab(browser, server)
    yield tab
    problems = list(tab.problems)
    tab.close()
    assert problems == []
