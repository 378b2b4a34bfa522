from playwright.sync_api import expect


def test_a_card_opens_the_stepper_and_the_steps_follow(lab):
    panel = lab.card("Scoring stepper")
    reading = panel.locator(".doe-reading")
    expect(reading).to_contain_text("runs 2, 7 are beyond the fold")
    lab.settle(panel)
    expect(panel.get_by_label("Example")).to_have_value("Vessels, as printed")
    panel.get_by_role("button", name="Next").click()
    expect(reading).to_contain_text("lowers the log-likelihood to -4.521")

    panel.locator(".noUi-handle").first.focus()
    lab.page.keyboard.press("Home")
    expect(reading).to_contain_text("step 0 has log-likelihood -10.64")
    panel.get_by_label("Natural search").select_option("Stay in range")
    lab.settle(panel)
    panel.get_by_role("button", name="Next").click()
    expect(reading).to_contain_text("turned along it")

    expect(panel).to_contain_text("(separation)")
    panel.locator("[data-target=flip][data-index='6']").first.click()
    expect(panel).not_to_contain_text("(separation)")
