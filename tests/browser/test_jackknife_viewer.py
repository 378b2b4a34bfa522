from playwright.sync_api import expect


def test_pointing_links_three_pictures_and_all_follows_a_drag(lab):
    panel = lab.card("Jackknife viewer")
    figures, sums = panel.locator(".doe-figures"), panel.locator(".doe-sums")
    expect(figures).to_contain_text("25.129")

    var = panel.locator("[data-target=point][data-index='8']")
    var.hover()
    expect(panel.locator(".doe-lit")).to_have_count(3)
    expect(sums).to_contain_text("10 × 25.2063 − 9 × 22.9402")

    lab.drag(var, 0, 60, release=False)
    expect(figures).not_to_contain_text("25.129")
    expect(sums).not_to_contain_text("25.2063")
    expect(sums).to_contain_text("22.940")  # the estimate without it cannot move
    lab.page.mouse.up()
    lab.settle(panel)

    panel.get_by_label("Example").select_option("Uniform: the median")
    expect(panel.locator(".doe-reading")).to_contain_text("2 df in place of 10")
