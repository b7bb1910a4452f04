"""Notebook 04 in real JupyterLab, in Chromium: a click and a slider change the picture, and nothing shifts.

The browser is AVEMLIB_BROWSER, or a Chromium on PATH. Without one the test is skipped, unless
AVEMLIB_REQUIRE_BROWSER=1. Screenshots go into pytest's temporary folder.
"""

import os
import secrets
import shutil
import socket
import subprocess
import sys
import time
from importlib.util import find_spec

import pytest

PATIENCE = 120  # seconds for any one condition; a quiet machine needs a few
FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
# The editor's picture, and how much of it is blue: the shade of the elements added for admissibility.
CANVAS = """() => {
    const canvas = document.querySelector('.avemlib-editor canvas');
    if (!canvas || !canvas.width || !canvas.height) return {ink: 0};
    const {data} = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
    const share = test => {
        let count = 0;
        for (let i = 0; i < data.length; i += 4) count += data[i + 3] > 0 && test(data[i], data[i + 2]);
        return 4 * count / data.length;
    };
    return {
        ink: share(red => red < 100),
        orange: share((red, blue) => red > blue + 50),
        blue: share((red, blue) => blue > red + 50),
    };
}"""

# How far down a panel's picture starts, at many widths of the page: now, and next time it says "computing…".
WATCH = """panel => {
    const tops = () => {
        const found = [];
        for (let width = 320; width <= 1300; width += 20) {
            panel.style.width = `${width}px`;
            const [outer, inner] = [panel, panel.querySelector('img')].map(e => e.getBoundingClientRect());
            found.push(inner.top - outer.top);
        }
        panel.style.width = '';
        return found;
    };
    window.tops = {idle: tops()};
    new MutationObserver(() => {
        if (panel.textContent.includes('computing…')) window.tops.busy ??= tops();
    }).observe(panel, {childList: true, subtree: true});
}"""


def wait_for(what, condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, f"waited {PATIENCE} s for {what}"
        time.sleep(0.1)


@pytest.fixture
def chromium():
    chosen = os.environ.get("AVEMLIB_BROWSER")
    names = [chosen] if chosen else ["chromium", "chromium-browser", "google-chrome"]
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None or find_spec("playwright") is None:
        reason = "no browser test: it needs playwright, and Chromium on PATH or in AVEMLIB_BROWSER"
        (pytest.fail if os.environ.get("AVEMLIB_REQUIRE_BROWSER") == "1" else pytest.skip)(reason)
    return path


@pytest.fixture
def lab(chromium, tmp_path):
    """The address of notebook 04 in a JupyterLab of our own, which sees none of the user's settings."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    token, log = secrets.token_hex(16), tmp_path / "lab.log"
    folders = "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"
    environment = os.environ | {name: str(tmp_path / name.lower()) for name in folders}
    options = [
        "--no-browser",
        "--ip=127.0.0.1",
        f"--port={port}",
        "--ServerApp.port_retries=0",
        f"--IdentityProvider.token={token}",
        "--LabApp.expose_app_in_browser=True",
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    command = [sys.executable, "-m", "avemlib", "lab", str(tmp_path / "workbook"), *options]
    with log.open("w") as output:
        server = subprocess.Popen(command, env=environment, stdout=output, stderr=subprocess.STDOUT)

    def running():
        assert server.poll() is None, log.read_text()
        if "is running at" not in log.read_text():
            return False
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    try:
        wait_for("JupyterLab", running)
        yield f"http://127.0.0.1:{port}/lab/tree/04_global_index.ipynb?token={token}"
    finally:
        server.terminate()  # JupyterLab then ends its kernels
        try:
            server.wait(60)
        except subprocess.TimeoutExpired:
            server.kill()
            server.wait()


@pytest.fixture
def page(chromium, lab, tmp_path):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=FLAGS, timeout=1000 * PATIENCE)
        # So tall that the whole notebook is in view: JupyterLab does not lay out the cells that are not.
        page = browser.new_page(viewport={"width": 1400, "height": 12000})
        page.set_default_timeout(1000 * PATIENCE)
        page.goto(lab)
        yield page
        page.screenshot(path=tmp_path / "notebook.png")
        browser.close()


def run_all_cells(page):
    page.wait_for_function("""() => {
        const kernel = window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel;
        return kernel?.connectionStatus === 'connected' && kernel.status === 'idle';
    }""")
    page.evaluate(
        "() => { jupyterapp.commands.execute('notebook:run-all-cells').then(() => window.ran = true) }"
    )
    page.wait_for_function("() => window.ran")
    assert not page.locator("[data-mime-type='application/vnd.jupyter.stderr']").all_inner_texts()


def drag_to_start(page, widget, name):
    slider = widget.locator(".widget-slider").filter(has=page.get_by_text(name, exact=True))
    slider.locator(".noUi-handle").hover()
    track = slider.locator(".noUi-base").bounding_box()
    page.mouse.down()
    page.mouse.move(track["x"] - 20, track["y"], steps=4)
    page.mouse.up()


def test_a_click_and_a_slider_change_the_picture(page):
    run_all_cells(page)
    editor = page.locator(".avemlib-editor")

    def shows(text, what, condition):
        editor.get_by_text(text).wait_for()
        wait_for(what, lambda: (seen := page.evaluate(CANVAS))["ink"] > 0.002 and condition(seen))

    shows("5 elements, largest index 2", "a small shaded element", lambda seen: seen["orange"] < 0.05)
    canvas = editor.locator("canvas").last
    box = canvas.bounding_box()
    canvas.click(position={"x": 0.4 * box["width"], "y": 0.3 * box["height"]})  # the large upper triangle
    shows(
        "6 elements, largest index 1", "the shade on the clicked triangle", lambda seen: seen["orange"] > 0.1
    )

    editor.get_by_role("button", name="Undo").click()
    shows("5 elements", "the click undone", lambda seen: seen["orange"] < 0.05 and seen["blue"] < 0.02)

    drag_to_start(page, editor, "Λ")
    shows("largest index 0", "the elements that completion adds", lambda seen: seen["blue"] > 0.04)

    panel = page.locator(".widget-vbox").filter(has=page.get_by_text("bisections", exact=True)).last
    before = panel.locator("img").get_attribute("src")
    panel.evaluate(WATCH)
    drag_to_start(page, panel, "k")
    wait_for("the fallback's new picture", lambda: panel.locator("img").get_attribute("src") != before)
    wait_for("it to load", lambda: panel.locator("img").evaluate("image => image.naturalWidth") > 500)
    tops = page.evaluate("window.tops")
    assert tops["busy"] == tops["idle"] and len(set(tops["idle"])) > 1
