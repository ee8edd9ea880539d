import os
import shutil

import pytest

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --window-size=1200,900"
)


class Browser:
    """Chromium, with the few questions that the tests ask of a page."""

    def __init__(self, driver):
        self.driver = driver

    def open(self, path):
        self.driver.get(path.as_uri())

    def all(self, selector):
        """The elements that a reader can see."""
        script = "return [...document.querySelectorAll(arguments[0])].filter(e => e.offsetWidth)"
        return self.driver.execute_script(script, selector)

    def one(self, selector):
        return self.all(selector)[0]

    def picture(self, selector):
        return self.driver.execute_script("return arguments[0].toDataURL()", self.one(selector))

    def pixels(self, selector, colour):
        """How many of a canvas's pixels are exactly `colour`."""
        script = """
            const [canvas, colour] = arguments, { width, height } = canvas;
            const bytes = canvas.getContext("2d").getImageData(0, 0, width, height).data;
            const matches = (at) => colour.every((value, k) => value === bytes[at + k]);
            return bytes.filter((_, at) => at % 4 === 0 && matches(at)).length;
        """
        return self.driver.execute_script(script, self.one(selector), list(bytes.fromhex(colour)))

    def errors(self):
        """Script errors, and any attempt to load something, which the pages' policy refuses."""
        return [entry for entry in self.driver.get_log("browser") if entry["level"] == "SEVERE"]


def start_chromium(profile):
    """A WebDriver, or None if Chromium or its driver is not on PATH."""
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    driver_path = shutil.which("chromedriver")
    if not (program and driver_path):
        return None
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = program
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    for flag in (*FLAGS.split(), f"--user-data-dir={profile}"):
        options.add_argument(flag)
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    return webdriver.Chrome(options, webdriver.ChromeService(driver_path))


@pytest.fixture(scope="session")
def browser(tmp_path_factory):
    if (driver := start_chromium(tmp_path_factory.mktemp("profile"))) is None:
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up("needs chromium and chromedriver on PATH")
    with driver:
        yield Browser(driver)
