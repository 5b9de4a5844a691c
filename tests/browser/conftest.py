import os

import pytest
from playwright.sync_api import sync_playwright

from tests.browser.driving import Tab, dashboard, find_chromium, launch
from tralfm_core.workspace import Workspace


@pytest.fixture(scope="package")
def browser():
    if not find_chromium():
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("The browser tests need Chromium. Install it, or name it in TRALFM_CHROMIUM.")
    with sync_playwright() as playwright:
        yield launch(playwright)


@pytest.fixture(scope="package")
def workspace(tmp_path_factory):
    """Empty at first. The first visit fills it with the sample city."""
    return Workspace(tmp_path_factory.mktemp("browser") / "home")


@pytest.fixture(scope="package")
def shared_tab(browser, workspace):
    """A new tab would compile the page's scripts again. Each visit is a new session all the same."""
    with dashboard(workspace.root) as address:
        yield Tab(browser, address)


@pytest.fixture(scope="package")
def first_visit(shared_tab):
    """What a link to Patterns showed as the server's very first request."""
    shared_tab.page.goto(f"{shared_tab.address}/factors")
    welcome = shared_tab.page.get_by_test_id("stToast").inner_text()
    shared_tab.sees("Busiest times")
    menu = shared_tab.page.get_by_test_id("stTopNavLink").all_inner_texts()
    return {"welcome": welcome, "then": shared_tab.text(), "url": shared_tab.page.url, "menu": menu}


@pytest.fixture
def sample(first_visit, workspace):
    return workspace.models.load(workspace.models.id_of("Sample city patterns"))


@pytest.fixture
def tab(shared_tab, first_visit):
    yield shared_tab
    assert not shared_tab.outside and not shared_tab.errors
