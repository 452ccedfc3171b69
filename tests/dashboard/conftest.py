import pytest


@pytest.fixture
def page(browser):
    """A page on which any error, and any request that leaves the dashboard, fails the test."""
    page, faults = browser.new_page(), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda r: r.url.startswith(("http://127.0.0.1:", "file:", "data:")) or faults.append(r.url))
    yield page
    page.close()
    assert faults == []
