"""Makes the pictures in assets/ from the running dashboard."""

import tempfile
from pathlib import Path

from playwright.sync_api import expect

from tests.browser.driver import ROOT, Visitor, chromium, panel_serve, serving

MADE_UP = "Drug,Conc (nM),Viability (%)\n" + "".join(
    f"example,{dose},{value}\n" for dose, value in ((10, 95), (30, 76), (100, 42), (300, 18))
)


def main():
    with (
        tempfile.TemporaryDirectory() as folder,
        serving(panel_serve(), folder) as address,
        chromium() as browser,
    ):
        visitor = Visitor(browser, address, (1366, 860))

        def picture(name):
            visitor.settle()
            visitor.page.mouse.move(700, 20)
            visitor.page.wait_for_timeout(1000)
            visitor.page.screenshot(path=ROOT / "assets" / f"{name}.png")

        picture("explore")
        visitor.tab("Data")
        (Path(folder) / "made-up.csv").write_text(MADE_UP)
        visitor.upload(Path(folder) / "made-up.csv")
        expect(visitor.card("The file does not say")).to_be_visible()
        picture("data")
        visitor.click("Use the demo")
        visitor.tab("Calibrate")
        visitor.calibrate()
        picture("calibrate")
        visitor.tab("Results")
        visitor.click("Potency")
        picture("results")
        visitor.tab("Export")
        visitor.field("Panel A").select_option(label="IC50: Hep3B2, doxorubicin + sorafenib")
        visitor.field("Panel B").select_option(
            label="Dose response: HepG2, doxorubicin + sorafenib"
        )
        picture("export")


if __name__ == "__main__":
    main()
