from playwright.sync_api import expect


def test_a_card_opens_the_stepper_which_steps_edits_and_quizzes(lab):
    panel = lab.card("EMS rule stepper")
    reading = panel.locator(".doe-reading")
    expect(reading).to_contain_text("Cover column i")
    panel.get_by_role("button", name="Next").click()
    expect(panel).to_contain_text("Expected mean square of shore(recruitment)")

    panel.locator("[data-target=rule][data-key=F]").click()
    expect(panel).to_contain_text("7.184")
    panel.locator("[data-target=kind][data-index='1']").click()
    expect(panel).to_contain_text("18.8")
    panel.locator("th[data-target=term][data-index='2']").click()
    expect(reading).to_contain_text("treatment is tested against Residual")

    panel.locator("[data-target=rule][data-key='II.7']").click()
    panel.get_by_label("Quiz me").check()
    box = panel.get_by_label("shore(recruitment), df")
    box.fill("b-1")
    box.press("Enter")
    expect(reading).to_contain_text("Multiply by a")
    box.fill("ab - a")
    box.press("Tab")
    expect(reading).to_contain_text("1 of 6 done")
    with lab.page.expect_download() as download:
        panel.get_by_role("button", name="LaTeX").click()
    assert r"\begin{tabular}" in download.value.path().read_text(encoding="utf-8")
