"""The page in a real browser."""

import csv
import os
import re

import pytest

expect = pytest.importorskip("playwright.sync_api", reason="playwright is not installed").expect

pytestmark = pytest.mark.slow

PLOTTED = "Bokeh.documents[0].get_model_by_name('{}').data.{}"
PHONE = {"width": 360, "height": 640}


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def state(page):
    return page.locator(".showing .state").first


def download(page, name, folder):
    with page.expect_download() as started:
        press(page, name)
    started.value.save_as(path := folder / "downloads" / started.value.suggested_filename)
    return path


def test_a_newcomers_charge_from_flat_to_a_fault_and_its_log(open_panel, visit, cli, tmp_path):
    panel = open_panel("--port", "sim")
    page = visit(panel)
    press(page, "Start")
    expect(state(page)).to_have_text("cc")

    page.reload()
    expect(page.locator("#events")).to_contain_text("trickle")
    expect(page.get_by_label("Chip")).to_be_disabled()
    expect(page.locator(".gauge", has_text="Cell too hot")).to_contain_text("45.0 °C")
    expect(state(page)).to_have_text("done", timeout=120_000)
    expect(page.locator("[data-pin=STDBY]")).to_have_attribute("data-level", "low")
    expect(page.locator("#diagram .lit")).to_have_text("done")
    page.wait_for_function(f"() => {PLOTTED.format('bands', 'state')}.includes('done')")
    assert {"trickle", "cc", "cv"} <= set(page.evaluate(PLOTTED.format("bands", "state")))
    volts = page.evaluate(PLOTTED.format("lines", "volts"))
    assert (volts[0], max(volts)) == pytest.approx((2.7, 4.2), abs=0.02)

    page.get_by_label("The cell is").select_option(label="pulled")
    expect(state(page)).to_have_text("no_battery")
    for level in ("low", "hiz", "low"):  # the datasheet's blink
        page.wait_for_selector(f"[data-pin=CHRG][data-level={level}]")
    page.get_by_label("The cell is").select_option("connected")
    expect(state(page)).not_to_have_text("no_battery")

    page.get_by_label("Inject a fault").select_option("ntc_open")
    expect(page.locator(".alert.fault")).to_contain_text("thermistor is open: connect it")
    expect(page).to_have_title(re.compile("FAULT"))
    expect(page.get_by_role("button", name="Start")).to_be_disabled()
    press(page, "Clear fault")
    expect(page.locator(".alert.fault")).to_have_count(0)

    log = download(page, "Download log", tmp_path)
    assert [log.read_bytes()] == [path.read_bytes() for path in panel.logs()]
    rows = list(csv.DictReader(log.read_text().splitlines()))
    assert {"trickle", "cc", "cv", "done", "no_battery"} <= {row["State"] for row in rows}
    assert "fault ntc_open" in rows[-1]["Event"]
    assert [row["Event"] for row in rows if "gap" in row["Event"]] == []
    assert cli("report", log).status == 0
    assert "ntc_open" in download(page, "Download report", tmp_path).read_text(encoding="utf-8")

    press(page, "Start")
    expect(state(page)).to_have_text(re.compile("trickle|cc"))
    press(page, "Stop")
    expect(page.locator("#status")).to_contain_text("Off: stopped")
    assert len(panel.logs()) == 2


def test_a_refused_knob_holds_up_start_and_buttons_show_that_they_are_at_work(open_panel, visit):
    panel = open_panel("--port", "sim")
    page = visit(panel)
    supply, refusal = page.get_by_label("Supply", exact=True), page.locator("#refusal")
    start = page.get_by_role("button", name="Start")
    expect(start).to_be_enabled()
    supply.fill("3,5")
    with page.expect_response(re.compile("/start")) as answer:
        start.click()
    assert answer.value.status == 400
    with page.expect_response(re.compile("/set")):
        page.get_by_label("Corner").select_option("min")
    expect(page.locator("#preview")).to_contain_text("517.5 mA")
    expect(refusal).to_contain_text(re.compile("Supply: .*decimal point"))
    expect(supply).to_have_value("3,5")
    expect(supply).to_have_attribute("aria-invalid", "true")
    assert (panel.now()["mood"], panel.logs()) == ("idle", [])

    tap_open = page.locator("option[value=tap_open]")
    expect(tap_open).to_have_count(0)
    page.get_by_label("Chip").select_option("hm8211")
    expect(tap_open).to_have_count(1)

    starts = []
    page.on("request", lambda request: "/start" in request.url and starts.append(request))
    supply.fill("13.2")
    start.dblclick()
    expect(page.locator("#status")).to_contain_text("Running")
    expect(supply).to_have_value("13.2 V")
    press(page, "Stop")
    expect(page.locator("#status")).to_contain_text("Off: stopped")
    expect(refusal).to_be_hidden()
    assert len(starts) == 1

    held = []
    page.route(re.compile("/report"), lambda route: held.append(route))
    press(page, "Download report")
    expect(page.get_by_role("button", name="Drawing report")).to_be_disabled()
    while not held:
        page.wait_for_timeout(20)
    held[0].fulfill(status=409, body="No report could be drawn.")
    expect(refusal).to_contain_text("No report")
    expect(page.get_by_role("button", name="Download report")).to_be_enabled()


def test_the_chart_zooms_pans_and_reads_out_by_mouse_keyboard_and_touch(open_panel, visit, tmp_path):
    scenario = 'chip = "hx8355"\nduration = 20\n[cell]\nmodel = "fixed"\nvoltage = 3.7\n[[at]]\ntime = 10\nvcc = 0\n'
    (tmp_path / "s.toml").write_text(scenario)
    panel = open_panel("s.toml", "--port", "sim")
    panel.do("set", speed="3")
    panel.do("start")
    panel.until(mood="idle")
    page = visit(panel)
    chart, readings = page.locator("#chart"), page.locator("#cursor-readings")

    def shows(condition):
        """Waits until the time axis, from `start` to `end`, meets it."""
        axis = "const {start, end} = Bokeh.documents[0]?.get_model_by_name('time') ?? {}"
        page.wait_for_function(f"() => {{ {axis}; return {condition}; }}")

    def point(share):
        box = chart.bounding_box()
        return box["x"] + share * box["width"], box["y"] + 100

    shows("end > 19.9")
    page.mouse.move(*point(0.3))
    expect(readings).to_contain_text(re.compile(r"0:00:0.*cc.*3\.[67]\d\d V.*0\.57\d A.* Ah.*°C.*VCC [45]\.\d\d V"))
    page.mouse.down()
    page.mouse.up()
    page.mouse.wheel(0, -600)
    shows("end - start < 6 && start < 5")
    page.mouse.move(*point(0.95))
    page.mouse.down()
    page.mouse.move(*point(0.15))
    page.mouse.up()
    shows("end - start < 6 && start > 6")
    page.keyboard.press("Escape")
    shows("end - start > 19.9")

    page.locator("#events tr", has_text="sleep").first.click()
    expect(page.get_by_label("Time shown")).to_have_value("zoomed")
    expect(readings).to_contain_text(re.compile(r"0:00:10\.00\dsleep"))
    for _ in range(3):
        page.keyboard.press("ArrowLeft")
    expect(readings).to_contain_text(re.compile(r"0:00:0[7-9]\.\d+cc"))
    page.get_by_label("Time shown").select_option(label="Whole run")
    shows("end - start > 19.9")

    fingers = page.context.new_cdp_session(page)

    def touch(kind, *shares):
        points = [dict(zip("xy", point(share), strict=True), id=n) for n, share in enumerate(shares)]
        fingers.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

    chart.scroll_into_view_if_needed()
    touch("touchStart", 0.8)
    touch("touchEnd")
    expect(readings).to_contain_text(re.compile(r"0:00:1.*VCC 0\.0\d V"))
    touch("touchStart", 0.45, 0.55)
    touch("touchMove", 0.25, 0.75)
    touch("touchEnd")
    shows("end - start < 6")


def test_earlier_runs_and_a_capture_are_opened_laid_over_and_downloaded(open_panel, visit, tmp_path):
    name, rows = '<b>&amp; "ü".csv', "".join(f"{t},3.6,0.25,cc,{'hx8355 cc: <i>' * (t == 40)}\n" for t in range(90))
    name = name if os.name != "nt" else "&amp; ü.csv"
    (tmp_path / name).write_text("Test Time / s,Voltage / V,Current / A,State,Event\n" + rows)
    (tmp_path / "prices.csv").write_text("name,price\n")
    page = visit(open_panel("--port", "sim", "--board", "pico"))
    shown, readings = page.get_by_label("Run shown"), page.locator("#cursor-readings")
    shown.select_option("prices.csv")
    expect(page.locator("#refusal")).to_contain_text("prices.csv is not a log")
    expect(shown).to_have_value("")

    shown.select_option(label=name)
    page.locator("#events tr", has_text="<i>").click()
    expect(readings).to_contain_text(re.compile(r"0:00:40\.000cc.*3\.600 V.*0\.250 A$"))
    expect(page.locator("#refusal")).to_be_hidden()
    assert download(page, "Download log", tmp_path).read_bytes() == (tmp_path / name).read_bytes()
    assert page.locator("b, #events i").count() == 0

    page.get_by_label("Laid over it").select_option(name)
    page.get_by_label("Trigger").fill("vcc < 1")
    press(page, "Start")
    expect(shown).to_have_value("")
    expect(page.locator("#events")).to_contain_text("trickle")
    page.wait_for_function(f"() => {PLOTTED.format('over', 'volts')}.includes(3.6)")
    page.locator("#chart").hover()
    expect(page.locator("#over-readings")).to_contain_text("3.600 V")
    expect(readings).to_contain_text("not running")

    page.get_by_label("Laid over it").select_option("")
    page.get_by_label("Supply", exact=True).fill("0")
    page.get_by_label("Supply", exact=True).press("Enter")
    press(page, "Show")
    page.wait_for_function(f"() => {PLOTTED.format('lines', 't')}.length === 512")
    expect(page.locator("#events")).to_contain_text("vcc < 1")
    press(page, "Arm")
    expect(page.get_by_role("button", name="Show", exact=True)).to_have_count(2)
    press(page, "Back to live")
    expect(page.locator("#events")).to_contain_text("trickle")


def test_a_phone_keeps_stop_in_view_and_users_text_stays_text(open_panel, visit):
    markup = '"><img src=x></textarea><b>bold'
    page = visit(open_panel("--port", "sim"))
    page.set_viewport_size(PHONE)
    page.get_by_label("Resistor").fill(markup)
    page.get_by_text("Other figures and limits").click()
    page.get_by_label("Limits", exact=True).fill(markup)
    press(page, "Start")
    expect(page.locator("#refusal")).to_contain_text("<img")
    page.reload()
    expect(page.get_by_label("Resistor")).to_have_value(markup)
    expect(page.get_by_label("Limits", exact=True)).to_have_value(markup)
    expect(page.locator("#preview")).to_contain_text("<img")
    assert page.locator("img, b").count() == 0
    expect(state(page)).to_have_text("off")

    page.locator("#diagram").scroll_into_view_if_needed()
    expect(page.get_by_role("button", name="Stop")).to_be_in_viewport(ratio=1)
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


def test_a_lost_board_and_a_lost_panel_are_shown_as_lost(open_panel, visit, cable):
    panel = open_panel("--port", cable.port)
    page = visit(panel)
    expect(page.get_by_label("Inject a fault")).to_have_count(0)
    page.get_by_label("Kind of cell").select_option("virtual")
    expect(page.get_by_label("Supply", exact=True)).to_have_value("5 V")
    expect(page.get_by_label("Chemistry")).to_be_hidden()
    page.get_by_label("Kind of cell").select_option(label="real")
    expect(page.get_by_label("Supply", exact=True)).to_have_count(0)
    expect(page.get_by_label("Chemistry")).to_be_enabled()
    page.get_by_label("Cell capacity").fill("2900mAh")
    press(page, "Start")
    expect(state(page)).to_have_text("cc")
    cable.pull()
    expect(page.locator("#alerts")).to_contain_text("The board is lost")
    cable.plugged = True
    expect(page.locator("#status")).to_contain_text("Running")
    panel.process.kill()
    expect(page.get_by_text("The panel is lost")).to_be_visible()
