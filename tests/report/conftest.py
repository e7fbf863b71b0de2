import pytest


@pytest.fixture
def visit(browser):
    """Opens a report. Any console error, dialog or request for anything else fails the test."""
    page, trouble = browser.new_page(viewport={"width": 1300, "height": 800}), []
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.is_navigation_request() or trouble.append(request.url))

    def open_report(path):
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-ready]", state="attached")
        return page

    yield open_report
    page.close()
    assert trouble == []
