import urllib.request

from playwright.sync_api import expect

from doe_widgets.lab._cards import PANELS
from tests.browser.lab import Lab, serve


def size(element):
    return element.evaluate("(node) => parseFloat(getComputedStyle(node).fontSize)")


def test_the_gallery_and_a_lesson_are_served_large_offline_and_without_code(browser, tmp_path):
    with serve(tmp_path, "present") as server:
        lab = Lab(browser, server, width=1920, height=1080)
        lab.page.goto(f"{lab.address}/?token={lab.token}")
        panel = lab.panel()
        assert size(panel) >= 20
        lab.drag(panel.locator("[data-target=vertex][data-index='1']"), -40, 0)
        expect(panel.locator(".doe-figures")).not_to_contain_text("0.001502")
        for card in PANELS:
            lab.page.get_by_role("button", name=card.title).click()
            expect(lab.page.locator(".doe-title b")).to_have_text(card.title)
            expect(lab.page.locator(".doe-reading")).not_to_be_empty()

        lab.page.get_by_role("link", name="06 constrained regions").click()
        expect(lab.panel().locator(".doe-figures")).to_contain_text("0.001502")
        assert size(lab.page.get_by_text("A chemist wants")) >= 24
        expect(lab.page.locator("mjx-container").first).to_be_visible()
        assert "import numpy" not in lab.page.locator("body").inner_text()
        assert lab.problems == []
        lab.close()

        opener = urllib.request.OpenerDirector()  # follows no redirect to a login page
        opener.add_handler(urllib.request.HTTPHandler())
        assert opener.open(f"{lab.address}/voila/render/00_start_here.ipynb").status in (302, 403)
