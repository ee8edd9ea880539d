"""`ictus view` as a user runs it, and a reader's hands on its page. The benchmarks use them too."""

import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.actions.action_builder import ActionBuilder
from selenium.webdriver.common.by import By
from selenium.webdriver.support.ui import Select, WebDriverWait

import ictus

PATIENCE = 90  # seconds; only a failure waits this long


@contextmanager
def viewing(home, *arguments):
    """The running command, with its `address`. Settings and drafts go under `home`."""
    library = str(Path(ictus.__file__).parents[1])
    places = {"XDG_CONFIG_HOME": f"{home}/config", "XDG_STATE_HOME": f"{home}/state"}
    command = [sys.executable, "-m", "ictus", "view", "--no-browser", *map(str, arguments)]
    environment = os.environ | places | {"PYTHONPATH": library}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as server:
        try:
            server.address = server.stdout.readline().strip()
            assert server.address.startswith("http://127.0.0.1:")
            yield server
        finally:
            server.terminate()


class Reader:
    """A place is a time and either a channel's name or a strip: head, reviewed or detector."""

    def __init__(self, driver):
        self.driver = driver

    def open(self, address):
        self.driver.get("about:blank")
        self.driver.get(address)
        self.settle()

    def wait(self, condition):
        return WebDriverWait(self.driver, PATIENCE, 0.03).until(lambda _: condition())

    def ask(self, expression, *arguments):
        """The value of an expression that may use the page's `state` and `layout` modules."""
        script = f"""
            const {{ state }} = await import(new URL("static/state.js", location));
            const layout = await import(new URL("static/layout.js", location));
            await new Promise((drawn) => requestAnimationFrame(() => setTimeout(drawn)));
            return {expression};
        """
        return self.driver.execute_script(script, *arguments)

    def until(self, expression):
        self.wait(lambda: self.ask(expression))

    def settle(self):
        self.until("state.hasLabels && document.getElementById('traces').ariaBusy === 'false'")

    def await_trends(self):
        self.until("state.survey?.done && !state.found.running")
        self.settle()

    def find(self, selector):
        return self.wait(lambda: self.driver.find_element(By.CSS_SELECTOR, selector))

    def text(self, selector):
        script = "document.querySelector(arguments[0])?.innerText ?? ''"
        return self.ask(script, selector)

    def await_text(self, selector, text):
        self.wait(lambda: text in self.text(selector))

    def press_button(self, text, within="body"):
        script = """[...document.querySelectorAll(`${arguments[1]} button`)]
            .find((button) => button.offsetWidth && button.innerText.startsWith(arguments[0]))"""
        self.wait(lambda: self.ask(script, text, within)).click()

    def choose(self, setting, value):
        Select(self.find(f"#{setting}")).select_by_value(str(value))
        self.until(f"`${{state.settings.{setting}}}` === '{value}'")
        self.settle()

    def fill(self, name, text):
        box = self.find(f"dialog [name={name}]")
        box.clear()
        box.send_keys(text)

    def keys(self, *keys, holding=None):
        chain = ActionChains(self.driver, duration=0)
        if holding:
            chain.key_down(holding).send_keys(*keys).key_up(holding).perform()
        else:
            chain.send_keys(*keys).perform()

    def pixel(self, time, where):
        script = """(() => {
            const [at, [time, where]] = [layout.layout(), arguments];
            const corner = document.getElementById("traces").getBoundingClientRect();
            const lane = layout.LANES[where];
            const y = lane ? lane.top + lane.height / 2 : at.y(layout.rowsOf(where)[0]);
            return [corner.left + at.x(time), corner.top + y].map(Math.round);
        })()"""
        return self.ask(script, time, where)

    def _mouse(self, places, act, holding=None):
        pixels = [self.pixel(*place) for place in places]
        if holding:
            ActionChains(self.driver).key_down(holding).perform()
        builder = ActionBuilder(self.driver, duration=0)
        act(builder.pointer_action.move_to_location(*pixels[0]), pixels[-1])
        builder.perform()
        if holding:
            ActionChains(self.driver).key_up(holding).perform()

    def point(self, time, where):
        self._mouse([(time, where)], lambda mouse, _: None)

    def click(self, time, where, holding=None):
        self._mouse([(time, where)], lambda mouse, _: mouse.click(), holding)

    def right_click(self, time, where):
        self._mouse([(time, where)], lambda mouse, _: mouse.context_click())

    def drag(self, first, last, holding=None):
        def act(mouse, end):
            mouse.pointer_down().move_to_location(*end).pointer_up()

        self._mouse([first, last], act, holding)

    def go_to(self, time):
        self.keys("g")
        self.fill("time", f"{time}{Keys.ENTER}")
        self.until("!document.querySelector('dialog')")
        self.settle()

    def events(self):
        """(channel, start, stop, label) of each event on the page, in order."""
        rows = self.ask("state.review.events.map((e) => [e.channel, e.start, e.stop, e.label])")
        return sorted(map(tuple, rows))

    def save(self):
        self.keys("s", holding=Keys.CONTROL)
        self.await_text("#saved", "No unsaved changes")
