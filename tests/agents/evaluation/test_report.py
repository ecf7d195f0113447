import json
import math
import os
import re
import shutil
import subprocess
from dataclasses import replace
from html import unescape

import pandas as pd
import pytest

from ridehail_agents import AgentSpec, Evaluation, GreedyAgent
from ridehail_agents.evaluation.report import report_html
from ridehail_agents.evaluation.report.standings import Standing
from support.helpers import random_scenario, scenario_of

MARKUP = '</title><i id="mine">$\\x$ {{ 7 * 7 }} & "東京"</i>'
PROBE = """<script>addEventListener("load", () => { document.body.textContent = JSON.stringify({
    drawn: [...document.images].map(image => image.naturalWidth > 0),
    sources: [...document.querySelectorAll("[src], [href]")].map(tag => tag.src || tag.getAttribute("href"))
        .map(address => address.slice(0, 5)),
    injected: document.querySelectorAll("i").length,
    title: document.title,
    command: document.querySelector("#command").textContent,
    ranked: [...document.querySelectorAll(".ranking .agent")].map(cell => cell.textContent),
    cut: [...document.querySelectorAll(".wide, td")].filter(box => box.scrollWidth > box.clientWidth).length,
    overflow: document.documentElement.scrollWidth > innerWidth,
}) })</script>"""


def rows(page, table):
    body = re.search(f'class="{table}".*?<tbody>(.*?)</tbody>', page, re.S)[1]
    cells = (re.findall("<td.*?>(.*?)</td>", row, re.S) for row in body.split("</tr>")[:-1])
    return [[unescape(re.sub("<.*?>", "", cell)).strip() for cell in row] for row in cells]


def test_the_report_ranks_the_runs_and_says_how_they_were_made(command, folder):
    flags = "--agents own:Picky,gd,nfba --set own:Picky.trouble=raise --seeds 0,1,2 --json out.json --report out.html"
    assert command(f"evaluate {flags}")[0] == 1
    page, stored = (folder / "out.html").read_text("utf-8"), json.loads((folder / "out.json").read_text())
    runs = pd.DataFrame(stored["runs"])
    shares = runs.groupby("agent").share_of_optimum.mean().sort_values(ascending=False)
    ranking = [(row[1].split()[0], row[2]) for row in rows(page, "ranking")]
    assert ranking == [(agent, f"{share:.2%}") for agent, share in shares.items()]
    oracle = runs[runs.agent == "nfba"]
    assert {f"{oracle.income_gini.mean():.3f}", f"{oracle.utilisation.mean():.1%}"} < set(rows(page, "metrics")[0])
    for fact in (flags, stored["fingerprint"], f"numpy {stored['versions']['numpy']}", "2 runs of own:Picky"):
        assert fact in page
    assert "&lt;b&gt;lost" in page and "<b>lost" not in page


def test_the_spread_over_seeds_leaves_out_the_spread_over_days():
    runs = pd.DataFrame({"day": list("aabb"), "score": [1, 3, 11, 13]})
    standing = Standing("gd", 0, runs, {}, {})
    assert (standing.by_day("score").tolist(), standing.seed_sd("score")) == ([2, 12], pytest.approx(math.sqrt(2)))


def test_an_agent_that_ignores_the_seed_has_no_spread_over_seeds():
    results = Evaluation(random_scenario(0), ["gd", "random"], fleet=8, seeds=range(3)).run()
    page = report_html(results, "")
    spreads = {row[1]: row[3] for row in rows(page, "ranking")}
    assert "<th>s.d. over seeds" in page and "worst to best day" not in page
    assert spreads["gd"] == "-" and float(spreads["random"].rstrip("%")) > 0


@pytest.mark.parametrize(
    ("options", "heading"),
    [({"patience": 1}, "share of the bound"), ({"optimum": False, "objective": "income"}, "income before pickup cost")],
)
def test_only_the_optimum_is_called_the_optimum(options, heading):
    page = report_html(Evaluation(random_scenario(0), "gd", fleet=4, **options).run(), "")
    assert f"<th>{heading}</th>" in page and "of the optimum" not in page


@pytest.mark.filterwarnings("error")
def test_a_day_without_requests_or_vehicles_has_no_column_of_dashes():
    results = Evaluation(scenario_of([[1]], [[], []], epochs=1), "gd", fleet=0).run()
    page = report_html(results, "")
    assert [len(rows(page, table)[0]) for table in ("ranking", "metrics")] == [4, 4] and ">-<" not in page


def test_in_a_browser_every_picture_loads_from_the_file_and_names_stay_text(tmp_path):
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on PATH")
    scenario = replace(random_scenario(0), name=MARKUP)
    page = report_html(Evaluation(scenario, [AgentSpec(MARKUP, GreedyAgent), "nfba"], fleet=[4, 8]).run(), MARKUP)
    probed = page.replace("default-src 'none';", "default-src 'none'; script-src 'unsafe-inline';") + PROBE
    (tmp_path / "report.html").write_text(probed, encoding="utf-8")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", f"--user-data-dir={tmp_path / 'profile'}"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    browse = [chromium, *flags, "--window-size=500,800", "--dump-dom", (tmp_path / "report.html").as_uri()]
    shown = subprocess.run(browse, capture_output=True, encoding="utf-8", check=True, timeout=120).stdout
    seen = json.loads(unescape(re.search("<body>(.*)</body>", shown, re.S)[1]))
    assert all(source == "data:" or source.startswith("#") for source in seen.pop("sources"))
    assert seen == {
        "drawn": [True] * (1 + 2 * (3 + 3 * 2)),
        "injected": 0,
        "title": f"Dispatch in {MARKUP}",
        "command": MARKUP,
        "ranked": ["nfba", MARKUP] * 2,
        "cut": 0,
        "overflow": False,
    }
