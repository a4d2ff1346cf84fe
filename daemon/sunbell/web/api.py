"""For programs: JSON, the calendar, health and metrics."""

from itertools import islice
from typing import Any

from flask import Blueprint, Response, request

from sunbell.control.home import SiteRule
from sunbell.control.switches import ENABLED, MODE, Switch
from sunbell.draw.calendar import calendar
from sunbell.eclipses.local import listed
from sunbell.eclipses.syzygies import BODIES
from sunbell.errors import InputError
from sunbell.ledger.history import history_rows
from sunbell.plan.civil import local_time, start_of_day
from sunbell.plan.events import Payload
from sunbell.plan.listings.almanac import almanac
from sunbell.plan.sources.eclipse_events import describe
from sunbell.sensors.site_conditions import SiteMode
from sunbell.sky.timescales import check_dates
from sunbell.sky.units import DAY_S
from sunbell.trouble.cases import TroubleKind
from sunbell.web import query
from sunbell.web.ahead import move_row
from sunbell.web.effort import Effort
from sunbell.web.household import Household, key_of
from sunbell.web.long_replies import LongReplies, json_array
from sunbell.web.metrics import metrics_text


def api(household: Household, effort: Effort) -> Blueprint:
    routes, replies = Blueprint("api", __name__), LongReplies(effort)

    def now() -> float:
        return float(household.link.ask()["now"])

    @routes.get("/healthz")
    def healthz() -> Response:
        report = household.link.ask()
        kinds = {entry["kind"] for entries in report["trouble"].values() for entry in entries}
        problems = [*report["problems"], *kinds & {TroubleKind.STORAGE}]
        text = f"failing: {', '.join(problems)}\n" if problems else "ok\n"
        return Response(text, 503 if problems else 200, mimetype="text/plain")

    @routes.get("/metrics")
    def metrics() -> Response:
        text = metrics_text(household.link.ask(), household.sites)
        return Response(text, content_type="text/plain; version=0.0.4; charset=utf-8")

    @routes.get("/calendar.ics")
    def feed() -> Response:
        site, moment = household.site(request.args.get("site")), now()
        today = start_of_day(local_time(moment, site[0].zone).date(), site[0].zone)
        events = query.events(site, query.period(site, today, 31, 366), even_unpublished=True)
        pieces = calendar(events, f"Sun at {site[0].name}", moment, len(household.sites) > 1)
        return replies.of(pieces, "text/calendar")

    @routes.get("/api/status")
    def status() -> Payload:
        return household.health(household.link.ask())

    @routes.get("/api/history")
    def history() -> list[Payload]:
        return history_rows(household.link.ask()["history"], household.settings)

    @routes.get("/api/sites")
    def sites() -> list[Payload]:
        found = islice(
            household.search(request.args.get("q", "")), query.whole("limit", 100, 1, 1000)
        )
        return [{"site": site.name, "level": site.level} for site in found]

    @routes.get("/api/sites/<name>")
    def one_site(name: str) -> Payload:
        return household.view(household.site(name)).payload

    @routes.get("/api/sites/<site_name>/<any(rules, modes):kinds>/<name>/moves")
    def moves(site_name: str, kinds: str, name: str) -> list[Payload]:
        """What would move at once if the rule or mode were switched. Nothing is changed."""
        if (on := {"true": True, "false": False}.get(request.args.get("on", ""))) is None:
            raise InputError("give on=true or on=false")
        site = household.site(site_name)[0]
        key, (facts, moment) = key_of(site, kinds.removesuffix("s"), name), household.facts(site)
        ahead = household.ahead(site, facts, moment)
        part = ahead.home.by_key[key]
        assert isinstance(part, SiteRule | SiteMode)
        switch = Switch(part, MODE if isinstance(part, SiteMode) else ENABLED)
        with household.effort.turn():
            found = list(ahead.moves_on(switch, on, facts, moment))
        present, is_away = ahead.present(facts, moment), household.out_of_reach(facts)
        return [move_row(move, present, is_away(move.device)) for move in found]

    @routes.get("/api/sites/<name>/plan")
    def planned(name: str) -> Response:
        site = household.site(name)
        events = query.events(site, query.period(site, now(), 1, 366))
        return replies.of(json_array(event.payload() for event in events), "application/json")

    @routes.get("/api/sites/<name>/times")
    def times(name: str) -> list[Payload]:
        site = household.site(name)
        asked = query.period(site, now(), 7, 366)
        first, days = (
            local_time(asked.start, site[0].zone).date(),
            round((asked.end - asked.start) / DAY_S),
        )
        check_dates(first, days)
        with effort.turn():
            return list(almanac(site, first, days))

    @routes.get("/api/sites/<name>/eclipses")
    def eclipses(name: str) -> list[Any]:
        site = household.site(name)
        asked = query.period(site, now(), 1826, 7305)
        with effort.turn():
            found = listed(BODIES, site.observer, asked.start, asked.end)
            return [describe(eclipse, site[0]) for _, eclipse in found]

    return routes
