from playwright.sync_api import expect


def test_resamples_come_one_at_a_time_and_then_by_the_thousand(lab):
    panel = lab.card("Bootstrap viewer")
    reading, bars = panel.locator(".doe-reading"), panel.locator("[data-target=bar]")
    expect(panel.locator(".doe-figures")).to_contain_text("0.8902")

    panel.get_by_role("button", name="Start again").click()
    expect(bars).to_have_count(1)
    panel.get_by_role("button", name="Draw 1", exact=True).click()
    expect(bars).to_have_count(2)
    expect(reading).to_contain_text("Resample 2 missed")

    panel.get_by_role("button", name="Draw 1,000").click()
    expect(reading).to_contain_text("The middle 95 % of the replicates")
    expect(panel.locator(".doe-heading").first).to_contain_text("Resample 1,002")
    bars.first.press("Enter")
    expect(panel.locator(".doe-heading").first).not_to_contain_text("Resample 1,002")
