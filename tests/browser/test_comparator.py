from playwright.sync_api import expect


def test_a_card_opens_the_comparator_and_a_dragged_run_is_scored(lab):
    panel = lab.card("Criterion comparator")
    rows = panel.locator("tr[data-target=design]")
    expect(rows).to_have_count(7)
    expect(rows.nth(2).locator("td").nth(1)).to_have_text("96")  # the E design, under A
    before = rows.nth(6).text_content()

    run = panel.locator("[data-target=run][data-index='5']")
    lab.drag(run, -300, 0)
    lab.settle(panel)
    expect(run).to_have_attribute("data-x", "-1")
    expect(rows.nth(6)).not_to_have_text(before)

    rows.nth(2).click()
    expect(panel.locator(".doe-reading")).to_contain_text("E seeks the shortest longest axis")
    panel.get_by_role("button", name="Copy E").click()
    expect(rows.nth(6).locator("td").nth(2)).to_have_text("100")
