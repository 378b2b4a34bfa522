from playwright.sync_api import expect


def test_a_card_opens_the_inspector_and_the_fit_follows_clicks_and_drags(lab):
    panel = lab.card("Regression inspector")
    figures, reading = panel.locator(".doe-figures"), panel.locator(".doe-reading")
    expect(figures).to_contain_text("172.1")

    run = panel.locator("[data-target=run][data-index='28']").nth(1)
    run.hover()
    expect(panel.locator(".doe-lit")).to_have_count(4)
    run.click()
    expect(panel.get_by_label("Runs left out")).to_have_value("29")
    expect(figures).to_contain_text("F(4, 26)")

    panel.locator("[data-target=term][data-key=pressure]").click()
    expect(figures).to_contain_text("F(3, 27)")
    lab.drag(panel.locator("[data-target=power]"), -25, 0)
    expect(reading).to_contain_text("yield^")
    panel.get_by_label("Colour by").select_option("crude")
    expect(panel.get_by_text("Data by crude")).to_be_visible()
