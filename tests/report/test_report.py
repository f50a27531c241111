import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By

BROWSER_FLAGS = ["headless", "no-first-run"] + [
    f"disable-{part}" for part in ("gpu", "quic", "background-networking", "component-update", "sync", "dev-shm-usage")
]
HOSTILE = '<img src=x onerror="console.error(1)">'


@pytest.fixture
def report(cli, sample, tmp_path):
    table = sample[::3][["mol_id", "smiles", "gap"]].rename(columns={"gap": "<i>gap</i>"})
    table["mol_id"] = HOSTILE + table.mol_id
    table.loc[0, "smiles"] = "<script>console.error(2)</script>"
    table.to_csv("data.csv", index=False)
    assert cli("fit", "data.csv", "--unit", "<b>${x}$").status == 0
    return tmp_path / "data-graphpops" / "report.html"


@pytest.fixture
def browser():
    binary, driver = (shutil.which("chromium") or shutil.which("chromium-browser"), shutil.which("chromedriver"))
    if not binary or not driver:
        pytest.skip("Chromium and chromedriver are not installed, so the report was not opened in a browser")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    for flag in BROWSER_FLAGS:
        options.add_argument(f"--{flag}")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


def test_the_report_is_offline_and_says_how_to_reproduce_it(report):
    page = report.read_text("utf-8")
    assert "http" not in "".join(word for word in page.split() if "base64" not in word)
    assert page.index("The error bars") < page.index("Predicted against true") < page.index("data.csv, line 2</td>")
    assert "graphpops fit data.csv --target" in page and HOSTILE not in page and len(page) < 3e6


def test_in_a_browser_the_table_sorts_and_filters_and_names_stay_text(report, browser):
    def column(number):
        cells = browser.find_elements(By.CSS_SELECTOR, f"#molecules tbody tr:not([hidden]) td:nth-child({number})")
        return [cell.get_attribute("textContent") for cell in cells]

    browser.get(report.as_uri())
    assert browser.find_element(By.TAG_NAME, "h1").text == "A model of <i>gap</i>"
    before = list(map(float, column(4)))
    for descending in (False, True):
        browser.find_element(By.XPATH, "//button[text()='prediction']").click()
        assert list(map(float, column(4))) == sorted(before, reverse=descending) != before
    name = column(2)[0]
    browser.find_element(By.ID, "search").send_keys(name.removeprefix(HOSTILE))
    assert name.startswith(HOSTILE) and column(2) == [name]
    assert browser.execute_script("return [...document.images].every(image => image.naturalWidth > 0)")
    browser.execute_cdp_cmd(
        "Emulation.setDeviceMetricsOverride", {"width": 375, "height": 700, "deviceScaleFactor": 1, "mobile": True}
    )
    assert browser.execute_script("return document.documentElement.scrollWidth") == 375
    assert browser.get_log("browser") == []
