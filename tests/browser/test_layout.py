from playwright.sync_api import expect


def test_the_controls_stay_beside_the_last_chart_of_a_narrow_panel(lab):
    panel = lab.show("dw.RegressionInspector()")
    lab.command("application:toggle-left-area")
    lab.page.set_viewport_size({"width": 700, "height": 800})
    lab.settle(panel)
    panel.locator(".doe-chart").last.scroll_into_view_if_needed()
    expect(panel.locator(".doe-chart").first).not_to_be_in_viewport()
    expect(panel.locator(".noUi-handle").first).to_be_in_viewport()


def test_a_short_axis_has_enough_ticks_to_give_a_scale(lab):
    chart = lab.show("dw.FactorialExplorer()").get_by_label("Main effects")
    expect(chart.locator("text").filter(has_text="50")).to_be_visible()
    assert sum(text.isdigit() for text in chart.locator("text").all_text_contents()) >= 2
