"""A real browser that can reach only this machine."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=60_000)
# It leads to loopback, but the browser does not trust it as it does this machine's own names.
HOST_NAME = "aftlight.test"


@pytest.fixture(scope="module")
def browser():
    # The shell is the same engine without a browser's windows, which cost more than the pages in them.
    names = ("chromium-headless-shell", "chromium", "chromium-browser")
    if (program := next(filter(None, map(shutil.which, names)), None)) is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on PATH")
    rules = f"MAP {HOST_NAME} 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    closed = ["--disable-background-networking", f"--host-resolver-rules={rules}"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=closed)


@pytest.fixture
def visit(browser):
    """Opens a page, and afterwards checks that it broke no policy and asked no other host."""
    context, faults = browser.new_context(locale="en-US"), []

    def open_page(world, path="/", width=1280):
        page, base = context.new_page(), str(world.api.base_url).rstrip("/")
        page.set_viewport_size({"width": width, "height": 900})
        page.clock.install()
        page.on("pageerror", faults.append)
        page.on("console", lambda message: "Content Security" in message.text and faults.append(message.text))
        page.on("request", lambda request: request.url.startswith(base) or faults.append(request.url))
        assert "script-src 'self';" in page.goto(base + path).headers["content-security-policy"]
        expect(page.get_by_text("not an official warning")).to_be_visible()
        return page

    yield open_page
    context.close()
    assert faults == []


def key_of(world, role):
    return world.headers(role)["Authorization"].split()[1]


def sign_in(visit, world, role, path="/desk"):
    page = visit(world, path)
    page.get_by_label("Key").fill(key_of(world, role))
    page.get_by_role("button", name="Sign in").click()
    expect(page.get_by_role("button", name="Sign out")).to_be_visible()
    return page


def submit(page, button, **fields):
    form = page.locator("form", has=page.get_by_role("button", name=button, exact=True))
    for name, value in fields.items():
        form.locator(f"[name={name}]").fill(value)
    with page.expect_navigation():
        form.get_by_role("button", name=button, exact=True).click()
