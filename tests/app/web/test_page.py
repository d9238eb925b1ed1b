"""The page in a real Chromium."""

import shutil
import signal

import pytest
from playwright.sync_api import expect, sync_playwright

from shortlist.core.summary import Item
from shortlist.web.server import serve
from support.commands import PATIENCE, Background, free_port
from support.web import ACTIVE, HOSTILE, port_of, report, summary

RUN = ("run", "--input", "-", "--objective", "coverage", "-k", 3, "--on-error", "skip")
OFFLINE = (
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("needs chromium on PATH")
    expect.set_options(timeout=PATIENCE * 1000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=OFFLINE)
        yield browser
        browser.close()


@pytest.fixture
def page(browser):
    """Fails a test whose page threw, broke its security policy, or asked another host."""
    page, faults, asked = browser.new_page(), [], []
    page.set_default_timeout(PATIENCE * 1000)
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda line: "Failed to load" in line.text or faults.append(line.text))
    page.on("request", lambda request: asked.append(request.url))
    yield page
    page.close()
    assert not faults
    assert all(url.startswith("http://127.0.0.1:") for url in asked)


def article(name, covers, **fields):
    return {"id": name, "covers": list(covers), "meta": {"title": f"About {name}"}, **fields}


def test_the_page_follows_a_job_and_recovers_when_it_restarts(page, tmp_path):
    port = free_port()
    command = (*RUN, "--http", port, "--state", tmp_path / "state")
    titles = page.locator("#items .title")
    with Background(*command) as job:
        page.goto(f"http://127.0.0.1:{port_of(job)}/")
        expect(page.locator("#items-empty")).to_contain_text("No summary")

        job.send(article("bees", "abc"), article("ants", "de"))
        expect(titles).to_have_text(["About bees", "About ants"])
        expect(page.locator("#items .gain")).to_have_text(["3", "2"])
        expect(page.locator("#value")).to_have_text("5")
        expect(page.locator("#state")).to_have_text("Live")
        expect(page.locator("#ladder-empty")).to_be_visible()

        job.send({"op": "delete", "id": "bees"}, {"id": "moths"})
        expect(titles).to_have_text(["About ants"])
        expect(page.locator("#changes .removed")).to_contain_text("About bees")
        expect(page.locator("#bad")).to_contain_text("moths")

        assert job.stop() == 0
        expect(page.locator("#state")).to_have_text("Offline")

    with Background(*command) as job:
        expect(page.locator("#state")).to_have_text("Live")
        expect(titles).to_have_text(["About ants"])
        job.send(article("wasps", "fghi"), *(article(f"fly {n}", "f") for n in range(2000)))
        expect(titles.first).to_have_text("About wasps")
        expect(page.locator("#live")).to_have_text("2,002")
        expect(page.locator("#rungs .winner")).to_have_count(1)
        expect(page.locator("#quality .line")).to_have_count(2)

        job.stop(signal.SIGKILL)
        expect(page.locator("#state")).to_have_text("Offline")


def test_markup_and_escapes_stay_text_and_fit_a_phone(page):
    page.set_viewport_size({"width": 320, "height": 640})
    meta = {"title": HOSTILE + "w" * 500, HOSTILE: [HOSTILE], "serial": 2**63 + 1}
    with Background(*RUN, "--key-by", "shop", "--name", "w" * 200, "--http", 0) as job:
        job.send({"id": HOSTILE, "shop": HOSTILE, "covers": [1], "meta": meta}, {"op": HOSTILE})
        page.goto(f"http://127.0.0.1:{port_of(job)}/")
        for place in ("#items .title", "#items .facts", "#key", "#changes", "#bad code"):
            expect(page.locator(place)).to_contain_text("<img src=x onerror=")
        page.locator("#items summary").click()
        expect(page.locator("#items pre")).to_contain_text(str(2**63 + 1))

        assert page.locator("img").count() == 1, "only the logo"
        assert page.evaluate("window.ran") is None
        assert not ACTIVE.search(page.inner_text("body").replace("\t", " "))
        assert page.evaluate("document.documentElement.scrollWidth") <= 320


def test_the_keyboard_gives_the_token_finds_a_key_and_opens_an_item(page):
    port = free_port()
    with serve(str(port), name="job", token="sésame") as monitor:
        shops = (summary([f"a{n}", f"b{n}"], key=f"shop {n}") for n in range(10_000))
        monitor.stepped(report(*shops, keys=10_000))
        page.goto(f"http://127.0.0.1:{port}/")
        expect(page.locator("#token")).to_be_focused()
        page.keyboard.type("wrong\n")
        expect(page.locator("#wrong-token")).to_be_visible()
        page.keyboard.press("Control+A")
        page.keyboard.type("sésame\n")

        expect(page.locator("#find")).to_be_focused()
        page.keyboard.type("9876")
        expect(page.locator("#key option")).to_have_text(["shop 0", "shop 9876"])
        page.keyboard.press("Tab")
        page.keyboard.press("ArrowDown")
        expect(page.locator("#items .title")).to_have_text(["Item a9876", "Item b9876"])

        page.keyboard.press("Tab")
        page.keyboard.press("Enter")
        monitor.stepped(report(summary(["c", "a9876"], key="shop 9876", seq=2)))
        expect(page.locator("#items .title")).to_have_text(["Item c", "Item a9876"])
        expect(page.locator("#items summary").last).to_be_focused()
        expect(page.locator("#items pre").last).to_be_visible()


def test_meta_of_any_shape_is_shown_in_light_and_in_dark(page):
    port = free_port()
    metas = [None, "words", 0, [1, [2]], {}, {"a": None, "b": {"c": 1}}, {"Name": "N", "b": "long"}]
    metas.append({"url": "https://example.org/a/long/way", "code": "A1B2C3D4E5", "note": "Red hat"})
    items = [Item(f"i{n}", 2.0 - n, meta) for n, meta in enumerate(metas)]
    with serve(str(port), name="job") as monitor:
        monitor.stepped(report(summary(items=items, upper_bound=None, guarantee=None)))
        page.goto(f"http://127.0.0.1:{port}/")
        titles = ["i0", "words", "i2", "i3", "i4", "i5", "N", "Red hat"]
        expect(page.locator("#items .title")).to_have_text(titles)
        expect(page.locator("#value-note")).to_have_text("no bound is known")

        light = page.evaluate("getComputedStyle(document.body).backgroundColor")
        page.emulate_media(color_scheme="dark")
        expect(page.locator("body")).not_to_have_css("background-color", light)
