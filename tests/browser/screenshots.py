"""Makes the pictures in assets/ from the running dashboard."""

import tempfile

from playwright.sync_api import expect

from tests.browser.driver import ROOT, Visitor, chromium, panel_serve, serving


def main():
    with (
        tempfile.TemporaryDirectory() as folder,
        serving(panel_serve(), folder) as address,
        chromium() as browser,
    ):
        visitor = Visitor(browser, address)

        def picture(name):
            visitor.settle()
            visitor.page.mouse.move(700, 20)
            visitor.page.wait_for_timeout(1500)
            visitor.page.screenshot(path=ROOT / "assets" / f"{name}.png")

        picture("explore")
        visitor.tab("Data")
        visitor.click("Use the example")
        picture("data")
        visitor.click("Fit the curves")
        expect(visitor.button("See the answer")).to_be_visible()
        picture("calibrate")
        visitor.click("See the answer")
        picture("results")
        visitor.tab("Export")
        picture("export")


if __name__ == "__main__":
    main()
