"""The report page, in headless Chromium."""

import dataclasses
import os
import shutil

import pytest
from pictured import (
    NAMES,
    dispatched_front,
    front_of,
    hitting,
    knapsack_front,
    many_front,
    named_front,
    sixty_orders,
    waiting_front,
    workshop,
)
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.wait import WebDriverWait
from support import run_cli

import milp_sched as ms
from milp_sched.shop.dispatch import first_schedule
from milp_sched.shop.power_curve import power_curve, power_unit
from milp_sched.shop.schedule import Schedule

WIDER = {
    "flow-shop/6x3": "shared,speeds,finite-buffers,setups,restarts",
    "job-shop/4x3": "flexible,factories,speeds,blocking,transport",
}
OFFLINE = [
    *["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"],
    *["--disable-background-networking", "--disable-component-update", "--window-size=1300,1100"],
]


@pytest.fixture(scope="module")
def browser():
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        end = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        end("chromium and chromedriver are not on the PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for argument in OFFLINE + ["--no-sandbox"] * as_root:
        options.add_argument(argument)
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


@pytest.fixture
def show(browser, tmp_path):
    def show(results, **options):
        ms.write_report(results, tmp_path / "page.html", **options)
        browser.get((tmp_path / "page.html").as_uri())

    yield show
    assert browser.get_log("browser") == []  # no error, and no attempt to load anything


def find(browser, selector):
    return browser.find_elements("css selector", selector)


def texts(browser, selector):
    script = "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)"
    return browser.execute_script(script, selector)


def click(browser, element):
    ActionChains(browser).move_to_element(element).click().perform()


def test_a_click_shows_that_points_gantt_chart_and_jobs(browser, show):
    front = named_front()
    show({"<i>mine": front}, title="<u>Plan")
    assert len(front) > 1
    for k in reversed(range(len(front))):
        click(browser, find(browser, ".point")[k])
        point, operations = front[k], list(front[k].schedule)
        assert texts(browser, "#chosen") == [
            f"<i>mine, point {k + 1} of {len(front)}: "
            f"makespan {point.makespan}, weighted tardiness {point.cost}, not proven"
        ]
        bars = [f"{op.job}: {op.start} to {op.end}" for op in operations]
        assert sorted(texts(browser, ".bar")) == sorted(bars)
        assert len(find(browser, ".setup")) == len(bars)
        assert sorted(texts(browser, "#jobs td:first-child")) == sorted(NAMES)
        assert sum(map(int, texts(browser, "#jobs td:last-child"))) == point.cost
    assert texts(browser, "h1") == ["<u>Plan"]
    assert not find(browser, "i, u, #jobs b, #indicators")
    click(browser, find(browser, "#jobs tbody tr")[0])
    assert len(find(browser, '.bar[opacity="1"]')) == 3


def test_the_keyboard_reaches_each_of_thousands_of_points(browser, show, tmp_path):
    show(waiting_front(2999))
    assert (tmp_path / "page.html").stat().st_size < 100_000
    for keys, number in [
        (Keys.TAB + Keys.RIGHT + Keys.RIGHT, 3),
        (Keys.END + Keys.RIGHT + Keys.LEFT, 2999),
        (Keys.HOME + Keys.PAGE_DOWN, 301),
    ]:
        ActionChains(browser).send_keys(keys).perform()
        assert f"point {number} of 3000" in texts(browser, "#chosen")[0]
        assert texts(browser, ".bar")[-1] == f"J1: {number} to {number + 2}"
        assert texts(browser, "#jobs td:last-child") == [str(3000 - number)]


def test_several_results_add_the_indicators(browser, show):
    exact = waiting_front(3)
    some = dataclasses.replace(exact, points=exact.points[2:], status="partial", lower=((3, 0),))
    show({"some": some, "exact": exact, "theirs": [[9, 9]]})
    table = dict(
        zip(texts(browser, "#indicators th"), texts(browser, "#indicators td"), strict=False)
    )
    assert (table["name"], table["onvgr"], table["er"]) == ("some", "0.5", "0")
    assert len(find(browser, ".gap")) == 1
    find(browser, "#front")[0].send_keys(Keys.DOWN)
    assert texts(browser, "#chosen")[0].startswith("exact, point 3 of 4")


def test_a_flow_shop_shows_its_rules_names_and_shares(browser, show):
    show(workshop())
    assert "flow time 38 min, tardy jobs 1.5" in texts(browser, "#chosen")[0]
    assert {"Weighted flow time (min)", "Weighted tardy jobs"} <= set(texts(browser, "#front text"))
    assert {"$Saw^$ · <slow>", "Stage 2", "Time (min)"} <= set(texts(browser, "#gantt text"))
    assert texts(browser, ".bar")[0] == "a: 3 to 9"
    assert texts(browser, ".setup") == ["setup for a: 2", "setup for c: 3"]
    assert texts(browser, ".blocked, .down")[::2] == ["down: 9 to 10", "a blocked: 9 to 11"]
    assert (len(find(browser, ".release")), len(find(browser, ".window"))) == (1, 2)
    times = ["release", "completion", "due from", "due", "early", "late", "flow time"]
    assert texts(browser, "#jobs th") == ["job", *(f"{time} (min)" for time in times), "tardy jobs"]
    assert texts(browser, "#jobs td") == [
        *("c", "0", "9", "12", "", "3", "", "9", "0"),
        *("b", "0", "12", "10", "10", "", "2", "18", "1.5"),
        *("a", "3", "14", "15", "18", "1", "", "11", "0"),
    ]


def test_the_address_holds_the_chosen_point(browser, show):
    front = waiting_front(8)
    show({"a": front, "b": front})
    page = browser.current_url
    find(browser, "#front")[0].send_keys(Keys.RIGHT + Keys.RIGHT + Keys.DOWN)
    WebDriverWait(browser, 10).until(lambda b: b.current_url == f"{page}#result=2&point=3")
    browser.refresh()
    assert texts(browser, "#chosen")[0].startswith("b, point 3 of 9")
    for end, words in [("point=knee", "a, point 5 "), ("result=7&point=x", "a, point 1 ")]:
        browser.get(f"{page}#{end}")
        WebDriverWait(browser, 10).until(lambda b, w=words: texts(b, "#chosen")[0].startswith(w))


@pytest.mark.parametrize("name", ["names", "workshop", "shop-assembly", "shop-everything", *WIDER])
def test_the_download_is_the_file_that_schedule_writes(browser, show, tmp_path, name):
    made = {"names": named_front, "workshop": workshop}
    if name in WIDER:
        front = front_of(first_schedule(ms.generate(name, rules=WIDER[name])))
    else:
        front = made[name]() if name in made else dispatched_front(name)
    show(front)
    where = {"behavior": "allow", "downloadPath": str(tmp_path)}
    browser.execute_cdp_cmd("Browser.setDownloadBehavior", where)
    find(browser, "#front")[0].send_keys(Keys.END)
    find(browser, "#download")[0].click()
    ms.write_schedule(front[-1], tmp_path / "written.csv")
    file, written = tmp_path / f"schedule-point-{len(front)}.csv", tmp_path / "written.csv"
    WebDriverWait(browser, 10).until(lambda _: file.exists() and file.stat().st_size)
    assert file.read_bytes() == written.read_bytes()


def test_a_phone_shows_whole_tables_and_names_every_job(browser, show):
    phone = {"width": 375, "height": 700, "deviceScaleFactor": 1, "mobile": True}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    overflowing = """return [document.documentElement, ...document.querySelectorAll("table")]
        .filter(e => e.scrollWidth > 375).length"""
    try:
        for front in workshop(), sixty_orders():
            show({"one": front, "two": front})
            assert browser.execute_script(overflowing) == 0
            assert set(texts(browser, "#gantt .name")) == set(front.instance.shop.names)
        assert len(find(browser, "#gantt circle")) > 60
        browser.execute_script("document.getElementById('dates').click()")
        assert len(find(browser, "#gantt circle")) < 60
    finally:
        browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


@pytest.mark.parametrize("count", [1, 2, 3])
def test_a_heuristics_markers_leave_the_proven_points_visible(browser, show, count):
    show({"exact": many_front(count), "lucky": hitting(many_front(count))})
    fills = [marker.get_attribute("fill") for marker in find(browser, ".point")]
    assert set(fills) == {"none", "#0072b2"} and fills[-1] == "#0072b2"


def test_a_click_on_either_chart_of_three_objectives_shows_the_schedule(browser, show):
    front = many_front(3)
    show(front)
    k = max(range(len(front)), key=lambda k: front[k].objectives[2])
    click(browser, max(find(browser, ".point"), key=lambda m: m.rect["x"] - m.rect["y"] / 1e3))
    latest = max(front, key=lambda point: point.objectives[1])
    assert f"flow time {latest.objectives[1]}," in texts(browser, "#chosen")[0]
    chart = find(browser, "#parallel")[0]  # at the top of its last axis
    across, up = chart.size["width"] // 3, chart.size["height"] // 2 - 3
    ActionChains(browser).move_to_element_with_offset(chart, across, -up).click().perform()
    assert f"point {k + 1} of" in texts(browser, "#chosen")[0]
    bars = [f"{op.job}: {op.start} to {op.end}" for op in front[k].schedule]
    assert sorted(texts(browser, ".bar")) == sorted(bars)


def test_a_point_of_a_model_shows_its_variables(browser, show):
    show(knapsack_front())
    find(browser, "#front")[0].send_keys(Keys.END)
    assert texts(browser, "#chosen") == ["highs, point 2 of 2: gain 5, b 1, c 7, proven optimal"]
    assert texts(browser, "#jobs td") == ["x[2]", "2.5"]
    assert "proven by the solver highs" in texts(browser, "#statements p")[0]


def test_a_notebook_shows_the_same_pictures_in_frames(browser, tmp_path):
    page = tmp_path / "cells.html"
    cells = workshop()[0].schedule._repr_html_() + waiting_front(3)._repr_html_()
    page.write_text(f'<meta charset="utf-8">{cells}', encoding="utf-8")
    browser.get(page.as_uri())
    gantt, front = find(browser, "iframe")
    WebDriverWait(browser, 10).until(lambda _: gantt.size["height"] < 300)
    browser.switch_to.frame(gantt)
    assert texts(browser, ".blocked, .down")[::2] == ["down: 9 to 10", "a blocked: 9 to 11"]
    assert "$Saw^$ · <slow>" in texts(browser, "#gantt text")
    browser.switch_to.default_content()
    browser.switch_to.frame(front)
    assert len(find(browser, ".point")) == 4
    browser.switch_to.default_content()
    assert browser.get_log("browser") == []


def test_a_result_with_no_points(browser, show):
    show(dataclasses.replace(waiting_front(1), points=(), status="partial"))
    assert texts(browser, "#chosen") == ["No schedule was found."]


def test_the_command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ms.save(named_front(), "a.json")
    ms.save(waiting_front(1), "b.json")
    assert run_cli(capsys, "report", "a.json", "-o", "page.html").code == 0
    page = (tmp_path / "page.html").read_bytes()
    refused = run_cli(capsys, "report", "a.json", "b.json", "-o", "page.html")
    assert refused.code == 2 and "different instances" in refused.err
    assert (tmp_path / "page.html").read_bytes() == page


def test_factories_speeds_deadlines_and_energy(browser, show):
    rules = "factories,flexible,speeds,restarts,tariff,release"
    schedule = first_schedule(ms.generate("job-shop/6x3", rules=rules))
    late = [job.model_copy(update={"deadline": 500}) for job in schedule.instance.jobs]
    instance = ms.JobShop(**schedule.instance.to_dict() | {"jobs": late})
    schedule, curve = Schedule(instance, *schedule.tables), power_curve(schedule)
    show(front_of(schedule))
    assert texts(browser, "#labels > text")[2:4] == ["Factory 1 · M3", "Factory 2 · M1"]
    tips = [f"{op.job}: {op.start} to {op.end}, speed {op.speed}" for op in schedule]
    assert sorted(texts(browser, ".speed")) == sorted(tips)
    assert len(find(browser, ".deadline")) == 6
    assert len(find(browser, ".restart")) == (curve.off > 0).sum() > 0
    peak = max(float(tip.split()[1][:-1]) for tip in texts(browser, ".power title"))
    assert peak == curve.power.max() * power_unit(instance)
    assert texts(browser, ".price title")[0].startswith(f"Price {instance.tariff[0][1]:g}: 0 to")
