import pytest
from playwright.sync_api import sync_playwright

from sim_plant.emulation import emulate
from sim_plant.outputs import write_outputs
from sim_plant.summary import summarise
from tests.sim_plant.scenarios import ONE_DAY, scenario_of

TITLE = "</title><script>alert(1)</script> & <b>Süd</b>"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
COLOURED_PIXELS = """canvas => {
    const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
    return pixels.filter((red, at) => at % 4 === 0 && Math.abs(red - pixels[at + 2]) > 100).length;
}"""
MARKET_SECTIONS = [
    "Reference against feeder",
    "Base load and weather",
    "Generators",
    "Each aggregator's schedule and range",
    "One house's temperature",
    "Congestion and price",
    "What it cost",
]


@pytest.mark.parametrize(
    ("site", "width", "sections", "charts"),
    [
        ("paper-congestion", 1200, MARKET_SECTIONS, 9),
        ("paper-tracking", 380, MARKET_SECTIONS, 9),
        ("island", 380, [*MARKET_SECTIONS[:3], "Batteries", "PV", *MARKET_SECTIONS[3:]], 10),
        ("ieee123", 1200, [*MARKET_SECTIONS[:-1], "The wires", "What it cost"], 13),
        (
            "one-home",
            380,
            ["Price and load", "One house's temperature", "Base load and weather", "What it cost"],
            3,
        ),
        (
            "paper-base",
            1200,
            ["Base load and weather", "One house's temperature", "What it cost"],
            2,
        ),
    ],
)
def test_the_report_draws_every_chart_offline(chromium, tmp_path, site, width, sections, charts):
    result = emulate(scenario_of(site, houses=40).model_copy(update={"title": TITLE}), ONE_DAY)
    summary = summarise(result)
    write_outputs(result, summary, tmp_path)
    report, requests, errors = (tmp_path / "report.html").as_uri(), [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(report)
        assert page.locator("h1").inner_text() == TITLE
        assert page.locator("h2").all_inner_texts() == sections
        assert f"{summary['starts_per_house']:.1f}" in page.locator("section > table").inner_text()
        canvases = page.locator("figure canvas").all()
        assert len(canvases) == charts
        assert all(canvas.evaluate(COLOURED_PIXELS) > 200 for canvas in canvases)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert (requests, errors) == ([report], [])
