"""The page in Chromium, worked with the mouse and the keys."""

import urllib.request

import pytest
from selenium.webdriver import Keys

from ictus.io.annotations import read_annotation, write_annotation
from ictus.io.events import Annotation, Event
from viewer_files import RATE, write_found, write_known
from viewer_reader import Reader, viewing

PIXELS_A_MM = 3.78


@pytest.fixture
def reader(browser):
    browser.errors()
    yield Reader(browser.driver)
    browser.driver.get("about:blank")
    browser.errors()


def near(*events):
    """The mouse is exact to a pixel, which is under 0.02 s."""
    return [(c, pytest.approx(a, abs=0.02), pytest.approx(b, abs=0.02), n) for c, a, b, n in events]


def saved(path):
    return sorted((e.channel, e.start, e.stop, e.label) for e in read_annotation(path).events)


def ink(reader, channel, start, stop, reach):
    """The highest and the lowest blue pixel of a stretch, in millimetres below a channel's line."""
    script = """(() => {
        const [at, [channel, start, stop, reach]] = [layout.layout(), arguments];
        const line = at.y(layout.rowsOf(channel)[0]);
        const [left, width] = [at.x(start), at.x(stop) - at.x(start)].map(Math.round);
        const top = Math.max(layout.TOP, Math.round(line - at.pitch * reach));
        const pen = document.getElementById("traces").getContext("2d");
        const bottom = Math.round(line + at.pitch * reach);
        const { data } = pen.getImageData(left, top, width, bottom - top);
        const rows = [];
        for (let k = 0; k < data.length; k += 4) {
            if (data[k + 3] > 60 && data[k + 2] > data[k] + 60) rows.push((k / 4 / width) | 0);
        }
        return [rows[0], rows.at(-1)].map((row) => top + row + 0.5 - line);
    })()"""
    return [pixels / PIXELS_A_MM for pixels in reader.ask(script, channel, start, stop, reach)]


def test_reading(reader, browser, tmp_path):
    edf = write_known(tmp_path / "<img src=x onerror=alert(1)>.edf", [*range(30), *range(70, 100)])
    with viewing(tmp_path, edf) as server:
        with urllib.request.urlopen(server.address) as response:
            assert b"<canvas" in response.read()
        reader.open(server.address)
        reader.await_trends()
        assert reader.text("h1") == edf.stem
        assert "Harry" not in reader.driver.page_source
        reader.press_button("Notes")
        reader.await_text("#note-list", "<b>eyes</b> closed")

        reader.press_button("Edit", "nav")
        reader.fill("channels", "FP1-F7\nF8-T4\nT4-T6\nT5-O1\nFP2-F4\nF4-C4\n")
        for electrode in ("C4", "P4"):
            reader.press_button(electrode, "dialog")
        reader.press_button("Save and show")
        reader.until("state.display.rows.length === 9")
        assert "C4-P4" in (tmp_path / "config/ictus/montage_my_banana.conf").read_text()
        reader.choose("sensitivity", 10)
        assert ink(reader, "FP1-F7", 4, 8, 1) == pytest.approx([-4.85, 4.85], abs=0.3)  # low cut
        reader.choose("low_cut", 0)
        reader.choose("high_cut", 0)
        assert ink(reader, "FP1-F7", 4, 8, 1) == pytest.approx([-5, 5], abs=0.3)
        assert ink(reader, "T5-O1", 3.03, 3.07, 1.5) == pytest.approx([10, 10], abs=0.6)  # positive
        reader.keys(Keys.ARROW_DOWN, Keys.ARROW_DOWN)
        reader.until("state.settings.sensitivity === 20")
        assert ink(reader, "FP1-F7", 4, 8, 1) == pytest.approx([-2.5, 2.5], abs=0.3)
        reader.click(-0.5, "FP1-F7")
        reader.press_button("Make FP1-F7 larger")
        assert ink(reader, "FP1-F7", 4, 8, 1) == pytest.approx([-5, 5], abs=0.3)
        reader.choose("rhythm", "alpha")
        assert ink(reader, "FP1-F7", 4, 8, 1) == pytest.approx([0, 0], abs=0.3)

        reader.drag((2, "FP1-F7"), (8, "FP1-F7"), Keys.ALT)
        reader.await_text("#spectrum", "Peak at 2 Hz")
        assert "1250 µV²" in reader.text("#spectrum")
        reader.keys(Keys.ESCAPE, *[Keys.ARROW_RIGHT] * 3)  # the third passes over the gap
        assert reader.text("[data-command=go-to]") == "00:00:39, day 2"
        reader.go_to("23:59:45")
        assert reader.ask("state.start") == 15
        reader.keys(" ")
        reader.until("state.start > 16")
        reader.keys(" ")
        reader.find("#trend-plots").click()
        assert reader.ask("state.start") == pytest.approx(40, abs=3)

        reader.press_button("Settings")
        reader.fill("fir_taps", "4")
        reader.press_button("Apply and keep")
        reader.await_text("dialog .problem", "odd taps")
        assert len(browser.errors()) == 1  # that refusal
        reader.fill("fir_taps", "5")
        reader.press_button("Apply and keep")
        reader.await_text("#toast", "view.conf")
        reader.open(server.address)
        assert reader.ask("[state.display.name, state.settings.gains]") == [
            "my_banana",
            ["FP1-F7:2"],
        ]

        where = {"behavior": "allow", "downloadPath": str(tmp_path)}
        reader.driver.execute_cdp_cmd("Browser.setDownloadBehavior", where)
        reader.keys("p", holding=Keys.CONTROL)
        reader.press_button("Make the PDF")
        assert reader.wait(lambda: list(tmp_path.glob("*.pdf")))[0].read_bytes().startswith(b"%PDF")
        reader.keys("?")
        reader.await_text("dialog", "Accept the detection")
        assert not browser.errors()


def test_annotating(reader, browser, tmp_path):
    edf = write_known(tmp_path / "night.edf")
    with viewing(tmp_path, edf) as server:
        reader.open(server.address)
        reader.await_trends()
        reader.drag((1, "FP1-F7"), (3, "F7-T3"))
        reader.keys("2")
        drawn = near(("F7-T3", 1, 3, "fnsz"), ("FP1-F7", 1, 3, "fnsz"))
        assert reader.events() == drawn

        reader.drag((6, "F7-T3"), (2, "F7-T3"))  # into its neighbour
        reader.right_click(5, "F7-T3")
        reader.press_button("artifact", "#menu")
        first, second, _ = reader.events()
        assert (second[1], second[3]) == (first[2], "artf")
        reader.drag((5, "F7-T3"), (7, "F7-T3"))
        assert reader.events()[1:2] == near(("F7-T3", 5, 8, "artf"))
        reader.drag((7, "F7-T3"), (0.5, "F7-T3"))
        assert reader.events()[1] == pytest.approx(second)  # stopped by the neighbour
        reader.drag((6, "F7-T3"), (7, "F7-T3"))
        reader.drag((3, "FP1-F7"), (6.96, "FP1-F7"))  # snaps to the edge at 7 s
        assert reader.events()[2][2] == reader.events()[1][2] == pytest.approx(7, abs=0.02)
        before = reader.events()
        reader.keys(".")
        assert reader.events()[2][1] == pytest.approx(before[2][1] + 1 / RATE, abs=1e-9)
        reader.keys(Keys.DELETE)
        assert len(reader.events()) == 2
        reader.keys("z", "z", holding=Keys.CONTROL)
        assert reader.events() == before
        reader.keys(*"z" * 9, holding=Keys.CONTROL)
        assert reader.events() == []
        reader.keys(*"y" * 8, holding=Keys.CONTROL)
        assert reader.events() == before

        reader.keys(Keys.ESCAPE, "1")
        reader.drag((8, "C3-P3"), (9, "C3-P3"), Keys.SHIFT)
        reader.keys("m", "m")
        reader.point(24, "C3-P3")
        reader.keys("]")  # two pages on
        assert reader.events()[3:] == near(("TERM", 8, 24, "seiz"))
        reader.drag((26, "reviewed"), (29, "reviewed"))
        events = reader.events()
        reader.save()
        assert saved(tmp_path / "night.csv") == events
        assert all(abs(t * RATE - round(t * RATE)) < 1e-6 for e in events for t in e[1:3])
        unreviewed = read_annotation(tmp_path / "night.csv_bi").unreviewed
        assert [t for span in unreviewed for t in span] == pytest.approx([24, 26, 29, 60], abs=0.02)
        reader.driver.refresh()
        reader.settle()
        assert reader.events() == events
        assert not browser.errors()


def test_no_work_is_lost(reader, tmp_path):
    edf, labels = write_known(tmp_path / "night.edf"), tmp_path / "night.csv_bi"
    with viewing(tmp_path, edf) as server:
        reader.open(server.address)
        reader.await_trends()
        reader.drag((1, "head"), (2, "head"))
        reader.until("!localStorage.length")  # the server has the draft
        server.kill()
    with viewing(tmp_path, edf) as server:  # on another port, where this browser has stored nothing
        reader.open(server.address)
        assert reader.events() == near(("TERM", 1, 2, "seiz"))
        reader.await_trends()
        server.kill()
        server.wait()
        reader.drag((4, "head"), (5, "head"))
        reader.await_text("#banners", "kept in this browser")
        mine, port = reader.events(), reader.ask("location.port")
    write_annotation(labels, Annotation("night", 60, (Event(40, 50),)))
    with viewing(tmp_path, edf, "--port", port) as server:
        reader.open(server.address)
        assert (reader.events(), len(mine)) == (mine, 2)
        reader.press_button("Save")
        reader.await_text("#banners", "someone else has changed")
        reader.press_button("Look at their version")
        reader.until("state.review.events.length === 1")
        assert reader.events() == saved(labels) == [("TERM", 40, 50, "seiz")]
        reader.press_button("Undo")
        reader.save()
        assert saved(labels) == mine
        assert "40.0000" in (tmp_path / ".backup/night.csv_bi.1").read_text()


def test_reviewing_a_folder(reader, browser, tmp_path):
    eeg, found = tmp_path / "eeg", tmp_path / "found"
    for name in ("new", "old"):
        write_known(eeg / f"{name}.edf")
    write_found(found, "new", [(12, 16), (25, 30), (42, 46)])
    write_found(found, "old", [(5, 9), (50, 55)])
    write_annotation(eeg / "old.csv_bi", Annotation("old", 60, (Event(4, 8), Event(30, 35))))
    (eeg / "not_eeg.edf").write_text("Stepping passes over what cannot be read.")
    (eeg / "new.txt").write_text("<script>alert(1)</script> Frequent left temporal spikes.")
    with viewing(tmp_path, eeg, "--found", found) as server:
        reader.open(server.address)
        reader.await_trends()
        reader.await_text("#totals", "3 to review")
        assert reader.text("#totals").splitlines()[:3] == ["1 hit", "1 miss", "1 false alarm"]
        reader.keys("n", "a", "r", "e")
        reader.drag((46, "C3-P3"), (48, "C3-P3"))
        reader.save()
        assert saved(eeg / "new.csv_bi") == near(("TERM", 12, 16, "seiz"), ("TERM", 42, 48, "seiz"))
        unreviewed = read_annotation(eeg / "new.csv_bi").unreviewed
        assert unreviewed[:3] == ((0, 12), (16, 25), (30, 42))
        reader.await_text("#totals", "2 false alarms")

        reader.press_button("Findings")
        reader.press_button("miss", "#filters")
        reader.keys("n")
        reader.await_text("h1", "old")
        reader.until("state.focus")
        assert reader.ask("[state.focus.start, state.start]") == [30, 28]
        assert reader.text("#filters").splitlines() == ["all 3", "hit 1", "miss 1", "false alarm 1"]

        reader.press_button("Recordings")
        reader.find("#search").send_keys("temporal spike")
        reader.await_text("#recording-list", "<script>alert(1)</script> Frequent")
        reader.keys(Keys.ENTER)
        reader.await_text("h1", "new")
        assert all("recordings/1 " in error["message"] for error in browser.errors())
