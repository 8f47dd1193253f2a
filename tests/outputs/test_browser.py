import json
import os
import shutil
from pathlib import Path

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By

from tests.commands.test_designs import DESIGNS, FILES, designed_study
from tests.outputs.test_report import HOSTILE, hostile_run
from tests.support import EXAMPLE, GROUPS, LEUKEMIA, MODULES, sled, table, write

pytestmark = pytest.mark.browser


@pytest.fixture
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = (
        shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    )
    flags = [
        "headless",
        "disable-gpu",
        "disable-quic",
        "no-first-run",
        "disable-background-networking",
        "disable-component-update",
        "disable-sync",
    ]
    if os.geteuid() == 0:
        flags.append("no-sandbox")
    for flag in flags:
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver
        assert driver.get_log("browser") == []
        events = [json.loads(entry["message"])["message"] for entry in driver.get_log("performance")]
        requests = [event["params"] for event in events if event["method"] == "Network.requestWillBeSent"]
        addresses = [request["request"]["url"] for request in requests if request["documentURL"].startswith("file:")]
        assert [address for address in addresses if not address.startswith("data:")] == [report_address()]


def report_address():
    return Path("sled_results/report.html").resolve().as_uri()


def column(browser, number):
    return [cell.text for cell in browser.find_elements(By.CSS_SELECTOR, f"#modules td:nth-child({number})")]


def test_a_table_can_be_sorted_and_searched(browser):
    sled(f"run {LEUKEMIA} {MODULES} --permutations 99 --report-modules 1")
    browser.get(report_address())
    modules = table("modules")
    assert column(browser, 1) == modules.sort_values("p_value", kind="stable").module.tolist()
    headings = browser.find_elements(By.CSS_SELECTOR, "#modules th button")
    headings[1].click()
    assert column(browser, 2) == [str(size) for size in sorted(modules.n_genes)]
    headings[0].click()
    headings[0].click()
    assert column(browser, 1) == sorted(modules.module, reverse=True)
    browser.find_element(By.CSS_SELECTOR, "#modules input").send_keys("BLUE")
    assert column(browser, 1) == ["blue"]
    assert set(browser.execute_script("return [...document.images].map(image => image.naturalWidth > 0)")) == {True}


def test_search_reaches_rows_beyond_the_first_page(browser, quick_figures):
    genes = table("modules", EXAMPLE).gene.tolist()
    write("sets.gmt", "".join("\t".join([f"set{number}", "", *genes[5 * number :][:5]]) + "\n" for number in range(40)))
    sled(f"run {LEUKEMIA} --modules sets.gmt --permutations 19 --report-modules 1")
    browser.get(report_address())
    shown = column(browser, 1)
    browser.find_element(By.CSS_SELECTOR, "#modules .paging button").click()
    everything = column(browser, 1)
    assert len(shown) == 15
    assert len(everything) == 40
    browser.find_element(By.CSS_SELECTOR, "#modules input").send_keys(everything[-1])
    assert everything[-1] in column(browser, 1)


def test_hostile_names_are_shown_as_text(browser, study):
    hostile_run(study[0])
    browser.get(report_address())
    assert sorted(column(browser, 1)) == sorted(f"{name} {name}?" for name in HOSTILE)


@pytest.mark.parametrize("design", [GROUPS, *DESIGNS.values()])
def test_every_design_fits_a_phone_and_a_desk(browser, design):
    designed_study()
    sled(f"run {FILES} {design} --method adaptive,sled --sparsity 0.6 --permutations 99 --workers 1")
    browser.get(report_address())
    for width in (400, 1400):
        screen = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
        assert browser.execute_script("return innerWidth") == width
        assert browser.execute_script("return document.documentElement.scrollWidth") <= width
        ends = "return [...document.querySelectorAll('#modules td')].map(cell => cell.getBoundingClientRect().right)"
        assert max(browser.execute_script(ends)) <= width
    targets = [link.get_dom_attribute("href") for link in browser.find_elements(By.CSS_SELECTOR, "nav a")]
    assert targets and all(browser.find_elements(By.ID, target[1:]) for target in targets)
