"""The report and the live view in headless Chromium."""

import csv
import json
import math
import re
import shutil
import signal
import subprocess
import urllib.error
import urllib.request

import pytest
from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=60_000)


@pytest.fixture
def open_page():
    """Opens a URL. The test fails on any console error, or any request to somewhere else."""
    problems = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))

        def open_url(url):
            site = url.partition("#")[0]
            page = browser.new_page(viewport={"width": 1280, "height": 800})
            page.on("console", lambda message: message.type == "error" and problems.append(message.text))
            page.on("pageerror", lambda error: problems.append(str(error)))
            page.on("request", lambda request: request.url.startswith(site) or problems.append(request.url))
            page.goto(url)
            return page

        yield open_url
        browser.close()
    assert problems == []


def picture(page):
    page.evaluate("new Promise(requestAnimationFrame)")
    return page.evaluate("document.getElementById('scene').toDataURL()")


def test_a_report_draws_movers_where_they_are(sim, tmp_path, open_page):
    scenario = tmp_path / "movers.toml"
    scenario.write_text(
        "version = 1\n[world]\nmin = [-3, -3, 0]\nmax = [3, 3, 2]\n[[agents]]\nstart = [-2, 0, 1]\ngoal = [2, 0, 1]\n"
        "[[movers]]\nradius = 0.3\nheight = 1.8\nspeed = 1\npath = [[-2, 2, 0], [2, 2, 0]]\n"
        "[[movers]]\nradius = 0.2\nspeed = 1\npath = [[-2, -2, 1], [2, -2, 1]]\n"
    )
    page = open_page((sim(scenario) / "report.html").as_uri())
    expect(page.locator("#figures")).to_contain_text("closest mover")
    mean_column_of_red = """() => {
        const canvas = document.getElementById('scene');
        const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
        const red = [...Array(data.length / 4).keys()].filter((k) => data[4 * k] > data[4 * k + 1] + 30);
        return red.reduce((sum, k) => sum + (k % canvas.width), 0) / red.length;
    }"""
    columns = []
    for time in ("0", "4"):
        page.fill("#scrub", time)
        picture(page)
        columns.append(page.evaluate(mean_column_of_red))
    assert columns[1] > columns[0] + 100


def test_a_report_plays_scrubs_and_selects(sim, named_agents, open_page):
    page = open_page((sim(named_agents) / "report.html").as_uri())
    expect(page.locator("#outcome")).to_have_text("arrived")
    at_the_end = picture(page)

    page.fill("#scrub", "1")
    expect(page.locator("#clock")).to_have_text("1.00 s")
    assert picture(page) != at_the_end
    page.click("#play")
    expect(page.locator("#clock")).not_to_have_text("1.00 s")
    page.fill("#scrub", "1.5")
    expect(page.locator("#play")).to_have_text("Play")

    before = picture(page)
    page.click("#orbit")
    assert picture(page) != before
    page.click("#top")
    assert picture(page) == before
    x, y, _ = page.evaluate("page.scene.camera.project(page.flight.positions(page.time)[0])")
    page.click("#scene", position={"x": x, "y": y})
    expect(page.locator("#selected")).to_have_text("</script><b>")
    expect(page.locator("#selected b")).to_have_count(0)
    expect(page.locator("#details")).to_contain_text("subgoal")
    with page.expect_download() as download:
        page.click("#save")
    assert download.value.path().read_bytes().startswith(b"\x89PNG")


def test_a_failed_run_opens_at_the_failure(sim, open_page):
    out = sim("maze", "--plane", 1, "--effort", 0, "--fault", "kill,agent=0,at=3s", status=1)
    summary = json.loads((out / "summary.json").read_text())
    page = open_page((out / "report.html").as_uri())
    assert summary["failure_time_s"] < summary["duration_s"]
    expect(page.locator("#clock")).to_have_text(f"{summary['failure_time_s']:.2f} s")
    expect(page.locator("#reason")).to_contain_text("agent 0 killed")


def test_the_live_view_follows_a_flight_to_its_end(binary, tmp_path, open_page):
    command = [binary, "run", "lab", "--agents", "2", "--max-vel", "0.5", "--view", "--out", tmp_path]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as flight:
        page = open_page(re.search(r"http://\S+", flight.stderr.readline()).group())
        expect(page.locator("#outcome")).to_have_text("live")
        expect(page.locator("#clock")).not_to_have_text("0.00 s")
        expect(page.locator("#outcome")).to_have_text("arrived")
    assert flight.returncode == 0


def test_a_click_sends_a_drone_to_its_goal_and_needs_the_token(binary, tmp_path, open_page):
    command = [binary, "run", "empty", "--agents", "1", "--vehicle", "ideal", "--stay", "--view", "--out", tmp_path]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as flight:
        try:
            url = re.search(r"http://\S+", flight.stderr.readline()).group()
            forged = urllib.request.Request(url.partition("#")[0] + "order", b'{"id": 1, "action": "land"}')
            with pytest.raises(urllib.error.HTTPError, match="403"):
                urllib.request.build_opener(urllib.request.ProxyHandler({})).open(forged)

            page = open_page(url)
            while page.evaluate("page.time") < 5:
                page.wait_for_timeout(100)
            x, y, _ = page.evaluate("page.scene.camera.project(page.flight.positions(page.time)[0])")
            page.click("#scene", position={"x": x, "y": y})
            page.click("#goto")
            height = page.evaluate("page.flight.positions(page.time)[0][2]")
            x, y, _ = page.evaluate(f"page.scene.camera.project([700, -300, {height}])")
            page.click("#scene", position={"x": x, "y": y})
            expect(page.locator("#events")).to_contain_text("done")
        finally:
            flight.send_signal(signal.SIGINT)
        expect(page.locator("#outcome")).to_have_text("arrived")
    with open(tmp_path / "trajectories.csv") as file:
        *_, last = csv.reader(file)
    assert math.dist(map(float, last[2:]), (0.7, -0.3, height / 1000)) < 0.12


def test_check_draws_the_routes(binary, tmp_path, open_page):
    subprocess.run([binary, "check", "rooms", "--draw", tmp_path / "routes.html"], check=True)
    page = open_page((tmp_path / "routes.html").as_uri())
    expect(page.locator("#outcome")).to_have_text("planned")
    expect(page.locator("#figures")).to_contain_text("predicted time")
    with_routes = picture(page)
    page.evaluate("page.flight.setting.routes = []; page.isStale = true")
    assert picture(page) != with_routes
