"""The page in a real browser, on the line of `crossing`."""

import pytest

from cpmodels import LivePlan, Session
from tests.helpers.desks import crossing, late, serving

SECTION = "A\N{EN DASH}B"


@pytest.fixture
def visit(browser):
    """Any error of a script, dialog, or request to another place fails the test."""
    context, trouble = browser.new_context(viewport={"width": 1366, "height": 768}), []
    context.set_default_timeout(60_000)

    def open_page(desk, more=""):
        page = context.new_page()
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("console", lambda line: "Content Security Policy" in line.text and trouble.append(line.text))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url.startswith(desk.url) or trouble.append(request.url))
        page.goto(desk.url + more)
        return page

    yield open_page
    context.close()
    assert trouble == []


def press(page, name, within="body"):
    page.locator(within).get_by_role("button", name=name, exact=True).first.click()


def enter(page, form, action="Enter", **fields):
    press(page, form, "header")
    for name, value in fields.items():
        page.fill(f"dialog[open] [name={name}]", str(value))
    press(page, action, "dialog")


def sees(page, selector, *texts):
    from playwright.sync_api import expect

    expect(page.locator(selector)).to_have_text(list(texts), timeout=60_000)


def instructs(page, *texts, panel="#day"):
    sees(page, f"{panel} .instruction .text", *texts)


def test_a_delay_a_blockage_a_what_if_and_its_undoing(desk, visit):
    page = visit(desk)
    sees(page, "#day .outcome", "In forceEvery train ends on time. ")
    enter(page, "Delay", train="t1", minutes=3)  # T1 reaches B at 08:13, and the line is clear a minute later
    instructs(page, "T2 waits 3 min at B for T1, and leaves at 08:14")
    sees(page, "#day .changes", "1 new")

    # T1 first makes both 30 min late. T2 first makes them 41 and 19, which gains nothing, so the order stays.
    enter(page, "Closure", start="0755", end="8.30")
    blocked = (
        f"T1 waits 27 min at A for the closure of {SECTION}, and leaves at 08:30",
        f"T2 waits 30 min at B for the closure of {SECTION} and T1, and leaves at 08:41",
    )
    instructs(page, *blocked)
    sees(page, "#day .changes", "1 new, 1 changed")

    enter(page, "Cancellation", "Try as a what-if", train="T1")
    alone = f"T2 waits 19 min at B for the closure of {SECTION}, and leaves at 08:30"
    instructs(page, alone, panel="#what-if")
    instructs(page, *blocked)
    sees(page, "#what-if .remark", "Costs 68% less.")  # 19 min for 60
    assert page.locator(".diagram .td-picture > svg").count() == 2

    press(page, "Adopt")
    instructs(page, alone)
    page.wait_for_selector("#what-if", state="hidden")
    instructs(other := visit(desk), alone)
    press(other, "Undo")
    instructs(other, *blocked)
    instructs(page, *blocked)


def test_rejecting_withdrawing_and_a_refused_entry(desk, visit):
    desk.post("rows", late(20))
    page = visit(desk)
    instructs(page, "T1 waits 2 min at A for T2, and leaves at 08:22")
    press(page, "Reject")
    instructs(page, "T2 waits 20 min at B for T1, and leaves at 08:31")
    page.get_by_role("tab", name="Entries").first.click()
    press(page, "Release")
    sees(page, "#day .pin")
    press(page, "Withdraw")
    sees(page, "#day .outcome", "In forceEvery train ends on time. ")
    enter(page, "07:50", now="07:00")
    sees(page, "dialog .alert", "now cannot go back from 07:50 to 07:00 (past midnight, write 24:30)")
    press(page, "Close")
    enter(page, "Extra train", train="X", like="T1", departure="08:20")
    sees(page, "#day .outcome", "In force1 of 3 trains ends late: X, by 2 min. ")


def test_names_stay_text_behind_a_token_and_a_lost_desk_is_told(tmp_path, visit):
    one, other, a = "<img src=x onerror=alert(1)>", "</script><b>'\"&amp;", "<svg onload=alert(2)>"
    with serving(crossing(tmp_path / "<i>", one, other, a), tmp_path / "j", "--token", "sixteen-letters!") as desk:
        page = visit(desk)
        page.fill("[name=token]", "sixteen-letters!")
        press(page, "Open")
        enter(page, "Delay", train=one, minutes=3)
        instructs(page, text := f"{other} waits 3 min at B for {one}, and leaves at 08:14")
        instructs(linked := visit(desk, "#token=sixteen-letters!"), text)
        assert linked.url == desk.url
        for tab in ("Late trains", "Entries"):
            page.get_by_role("tab", name=tab).first.click()
            assert one in page.inner_text("#day .list") and page.locator("img, i, [onload]").count() == 0
    sees(page, "#alerts p", "The desk does not answer. What you see may be out of date.")


def test_a_long_list_is_whole_once_it_is_scrolled(desk, visit):
    extra = [{"train": f"X{n}", "like": "T1", "departure": 9 * 3600 + 1800 * n} for n in range(100)]
    closures = [{"from": "A", "to": "B", "start": own["departure"], "end": own["departure"] + 120} for own in extra]
    desk.post("rows", {"extra_trains": extra, "closures": closures})
    page = visit(desk)
    sees(page, "#day [aria-selected=true]", "Instructions (100)")
    page.locator("#day .instruction").last.scroll_into_view_if_needed()
    page.get_by_text("X99 waits 2 min at A for the closure").wait_for()


def test_with_no_plan_the_cause_is_named_and_the_last_plan_stays(desk, visit, monkeypatch):
    desk.post("rows", late(3))
    instructs(page := visit(desk), wait := "T2 waits 3 min at B for T1, and leaves at 08:14")
    monkeypatch.setattr(
        Session, "_plan", lambda *_, **__: LivePlan("infeasible", None, None, 0, clash=("this", "that"))
    )
    desk.post("rows", late(4))
    sees(page, "#work", "Plan out of date")
    assert "cannot all hold:\n\N{BULLET} this\n\N{BULLET} that" in page.inner_text("#alerts")
    instructs(page, wait)
    assert desk.get("plan")["status"] == "infeasible"
    monkeypatch.undo()
    press(page, "Undo")
    sees(page, "#work", "Plan up to date")
