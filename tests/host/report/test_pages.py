import json
import os
import shutil

import numpy as np
import pandas as pd
import pytest

from harness.output.report.accuracy_figures import precision_recall
from harness.output.report.style import Palette
from tests.host.misbehaving import toy
from tests.host.support import PLUGIN, quick_run

pytestmark = pytest.mark.usefixtures("forked_workers")

NASTY = ["<script>window.hacked=1</script>", "a_b&c%", r"_$x^{$ \input|y", "=1+1"]


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None and not os.environ.get("REQUIRE_BROWSER"):
        pytest.skip("Chromium is not on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-background-networking"])


@pytest.fixture
def visit(browser):
    """Opens a file offline, and afterwards checks that it asked for nothing else and logged no error."""
    page, trouble = browser.new_context(offline=True).new_page(), []
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("pageerror", trouble.append)
    page.on(
        "request",
        lambda request: (
            request.is_navigation_request() or request.url.startswith("data:") or trouble.append(request.url)
        ),
    )

    def open_file(path):
        page.goto(path.as_uri())
        return page

    yield open_file
    assert trouble == []


@pytest.mark.slow
def test_a_sweep_draws_its_plots_and_its_table_sorts(visit, tmp_path):
    quick_run("top:size=1/3/6", "toy:n=20/60:p=10/20", out=tmp_path, report=True, replicates=12)
    page = visit(tmp_path / "report.html")
    captions = " ".join(page.locator("figcaption").all_inner_texts())
    for kind in (
        "Top left",
        "Runtime",
        "Precision and recall",
        "▼ marks",
        "TPR over n and p",
        "against n,",
        "against size,",
    ):
        assert kind in captions
    for figure in page.locator("figure svg").all():
        assert figure.bounding_box()["height"] > 80
        assert figure.locator("path").count() > 3
    table = page.locator("#dgp-1 table")

    def sizes():
        return [float(text.split()[0]) for text in table.locator("td:nth-child(6)").all_inner_texts()]

    table.get_by_text("size", exact=True).click()
    ascending = sizes()
    table.get_by_text("size", exact=True).click()
    assert ascending == sorted(ascending) == sizes()[::-1] != sizes()

    def opacities():
        return page.locator("#dgp-1 .point").evaluate_all("all => all.map(each => +getComputedStyle(each).opacity)")

    page.locator("#picker").get_by_role("button", name="top:size=6").click()
    assert sorted(opacities()) == [0.1, 0.1, 1]
    assert page.locator("#dgp-1 .written").all_text_contents() == ["top:size=6"]
    assert "top:size=6" in page.locator("#dgp-1 tr.picked").inner_text()
    table.get_by_text("top:size=6").click()
    assert opacities() == [1, 1, 1]

    for width, height in ((1366, 768), (390, 844)):
        page.set_viewport_size({"width": width, "height": height})
        page.evaluate("scrollTo(0, 0)")
        first = page.locator("figure").first.bounding_box()
        assert first["y"] + first["height"] < height
        assert page.evaluate("document.documentElement.scrollWidth") == width


@pytest.mark.slow
def test_names_stay_text_in_every_output(visit, cli, plugin, tmp_path):
    path = plugin(
        PLUGIN.read_text().replace('{"top": Top}', f"dict.fromkeys({NASTY!r}, Top)").replace('"toy"', repr(NASTY[0]))
    )
    quick_run(NASTY, [NASTY[0]], plugins=[path], out=tmp_path / "run")
    latex = cli("report", "run", "--format", "latex", "--figures", "pdf").stdout
    assert r"a\_b\&c\%" in latex
    assert r"\textless{}script\textgreater{}" in latex
    assert r"\input" not in latex
    assert r"\<script\>" in cli("report", "run", "--format", "markdown").stdout
    assert [row["selector"] for row in json.loads(cli("report", "run", "--format", "json").stdout)["summary"]] == NASTY
    assert pd.read_csv(tmp_path / "run/summary.csv")["selector"].iloc[-1] == "'=1+1"
    assert [file.read_bytes()[:4] for file in (tmp_path / "run/figures").iterdir()] == [b"%PDF"] * 5
    assert "0 still to do" in cli("run", "run/study.toml", "--dry-run").stdout
    page = visit(tmp_path / "run/report.html")
    assert page.evaluate("window.hacked") is None
    assert set(NASTY) < set(page.locator("#dgp-1 td").all_inner_texts())
    assert set(NASTY) < set(page.locator("#dgp-1 svg text").all_text_contents())


@pytest.mark.parametrize(
    ("settings", "explanation"),
    [
        ({"selectors": "top:size=2/3", "replicates": 1}, "One replicate cannot tell"),
        ({"selectors": "top,top:size=99"}, "every fit failed"),
        ({"selectors": "top:size=99"}, "no fit has succeeded"),
        ({"selectors": "top,top:fault=raise"}, "fits that did not fail"),
        ({"dgps": lambda rng: type(data := toy(rng))(data.X, data.y)}, "no true variables and no test set"),
        ({"selectors": "top,knockoff", "dgps": "linear:k=0"}, "exact recovery"),
        ({"replicates": 1, "dgps": "toy:p=10/11/12", "shard": "1/5"}, "Nothing to rank by"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.slow
def test_awkward_runs_render_and_explain_themselves(visit, tmp_path, settings, explanation):
    results = quick_run(**settings, out=tmp_path, report=True)
    text = visit(tmp_path / "report.html").inner_text("main")
    assert explanation in text
    assert " nan" not in text
    assert all(command in text for command in results.failures["replay"])


@pytest.mark.slow
def test_the_pages_of_select_and_reproduce(visit, cli, tmp_path):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 4)), columns=NASTY)
    frame.assign(y=frame.iloc[:, 0] + frame.iloc[:, 1] / 2 + np.sin(np.arange(60)) / 3).to_csv(tmp_path / "t.csv")
    cli(
        "select",
        "t.csv",
        "--target",
        "y",
        "--selectors",
        "stability,abess",
        "--recommend",
        "--replicates",
        5,
        "--out",
        "s",
    )
    page = visit(tmp_path / "s/report.html")
    assert page.evaluate("window.hacked") is None
    assert page.locator("figure svg").count() == 5
    assert NASTY[0] in page.locator("figure svg text").all_text_contents()

    from harness.workflows.reproduce.page import write_reproduction
    from tests.host.test_reproduce import small_reproduction

    write_reproduction([small_reproduction(tmp_path)], "harness reproduce", tmp_path / "paper.html", tmp_path / "p.md")
    page = visit(tmp_path / "paper.html")
    assert (page.locator("figure svg").count(), page.locator("tr.differs").count()) == (1, 4)


def test_precision_at_each_recall_counts_tied_variables_together():
    fits = pd.DataFrame({"selector": "a", "ranks": ["1 2 6", "3 3 10"]})
    curve = precision_recall(fits, Palette("a")).axes[0].lines[0]
    np.testing.assert_allclose(curve.get_ydata(), [(1 + 2 / 3) / 2, (1 + 2 / 3) / 2, (3 / 6 + 3 / 10) / 2])


def test_26_selectors_differ_without_colour():
    palette = Palette(map(str, range(26)))
    assert (
        len(
            {
                (style["marker"], style["markerfacecolor"] == "white")
                for style in map(palette.point, map(str, range(26)))
            }
        )
        == 26
    )
