import json

import pytest

from tests.projects import THIS_MONDAY, snapshot
from tests.web.client import reviewing


def accept_all(tab):
    return {"action": "accept", "matching": {}, "version": tab.state["version"]}


def test_a_foreign_host_or_origin_reads_and_changes_nothing(tab, planned):
    before, ours = snapshot(planned), {"X-Review-Token": tab.token}
    hosts = ["shop.example", f"shop.example:{tab.port}", f"127.0.0.1.example:{tab.port}", "127.0.0.1:1", ""]
    origins = ["http://shop.example", "null", "http://127.0.0.1:1", f"{tab.url}.example", ""]
    for foreign in [*({"Host": host} for host in hosts), *({"Origin": origin} for origin in origins)]:
        for path in ("/", "/api/prices", f"/plans/{THIS_MONDAY}/report.html", "/static/review.js"):
            response, body = tab.request(path, **foreign)
            assert response.status == 403 and tab.token.encode() not in body
        assert tab.request("/api/decide", accept_all(tab), **ours, **foreign)[0].status == 403
    assert snapshot(planned) == before


def test_a_change_needs_the_pages_token(tab, planned):
    before = snapshot(planned)
    for api in ("decide", "undo", "approve", "export"):
        for token in ({}, {"X-Review-Token": ""}, {"X-Review-Token": tab.token[:-1]}, {"X-Review-Token": "é"}):
            assert tab.request(f"/api/{api}", accept_all(tab), Origin=tab.url, **token)[0].status == 403
        assert tab.request(f"/api/{api}")[0].status == 405
    assert snapshot(planned) == before
    assert tab.request("/api/decide", accept_all(tab), **{"X-Review-Token": tab.token})[0].status == 200


def test_behind_a_proxy_its_address_is_let_in_and_its_login_recorded(planned):
    (planned / "retail.toml").write_text('[review]\nurl = "https://prices.example.com/shop/"')
    with reviewing(planned) as tab:
        tab.look()
        proxy = {"Host": "prices.example.com", "X-Forwarded-User": "ada", "X-Review-Token": tab.token}
        assert tab.request("/api/decide", accept_all(tab), Origin="http://prices.example.com", **proxy)[0].status == 403
        assert (
            tab.request("/api/decide", accept_all(tab), Origin="https://prices.example.com", **proxy)[0].status == 200
        )
        assert [made["who"] for made in tab.get("decisions")["rows"]] == ["ada"]


def test_only_the_report_and_the_workbook_are_served_and_the_report_stands_apart(tab):
    report, body = tab.request(f"/plans/{THIS_MONDAY}/report.html")
    assert b"<html" in body and report.getheader("content-security-policy").startswith("sandbox allow-scripts;")
    assert "frame-ancestors 'none'" in tab.request("/")[0].getheader("content-security-policy")
    for path in (f"/plans/{THIS_MONDAY}/summary.json", "/plans/2001-01-01/report.html"):
        assert tab.request(path)[0].status == 400


@pytest.mark.parametrize("query", ["week=soon", "week=2001-01-01", "start=-1", "sort=colour", "show=some"])
def test_a_bad_request_gets_a_sentence(planned_once, query):
    with reviewing(planned_once) as tab:
        response, body = tab.request(f"/api/prices?{query}")
    assert response.status == 400 and json.loads(body)["error"].endswith(".")
