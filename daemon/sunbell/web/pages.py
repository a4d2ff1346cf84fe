"""For people: the page and its pictures."""

import re
import zlib
from datetime import date
from functools import lru_cache
from itertools import islice
from typing import Any
from urllib.parse import quote

from flask import Blueprint, Response, jsonify, render_template, request
from werkzeug.exceptions import NotFound

from sunbell.draw.eclipse_map import eclipse_map
from sunbell.draw.eclipse_view import eclipse_view
from sunbell.draw.year import year_chart
from sunbell.explain.plain.devices import brief_state, state, will
from sunbell.explain.plain.events import title
from sunbell.explain.plain.names import Names, called, capital, compass, window_called
from sunbell.explain.plain.times import ago, clock, day, duration, moment
from sunbell.plan.civil import local_time
from sunbell.plan.events import Payload
from sunbell.plan.listings.catalogue import eclipse_on, seen_from
from sunbell.plan.listings.period import parse_option
from sunbell.plan.listings.solar_year import SolarYear
from sunbell.sensors.sunny import FAINT_W_M2
from sunbell.settings.values.numbers import parse_whole
from sunbell.settings.values.times import parse_date
from sunbell.sky.timescales import FIRST_YEAR, LAST_YEAR, check_dates
from sunbell.web import cards
from sunbell.web.ahead import Ahead, day_period
from sunbell.web.arc import arc
from sunbell.web.bars import bar, bar_in_words, curve_course, hour_marks, moves, share
from sunbell.web.eclipses import Eclipses
from sunbell.web.effort import Effort
from sunbell.web.forms import menu
from sunbell.web.guard import calendar_key
from sunbell.web.household import Household
from sunbell.web.recently import recently
from sunbell.web.troubles import fleet_troubles, troubles, unanswered

_MOST_LISTED = 12
_PAPER = "#f6f3ee"  # as in page.css
_FILTERS = (  # of the templates
    *(clock, day, moment, duration, ago, state, brief_state, will, share, bar_in_words),
    *(capital, called, window_called, title, compass),
)


def pages(household: Household, effort: Effort) -> Blueprint:
    routes = Blueprint("pages", __name__)
    for function in _FILTERS:
        routes.add_app_template_filter(function)
    # With the page's own queue, so that a day's bars do not wait for a calendar or a picture.
    planned = Effort().cached(Ahead.planned, 4)
    eclipses = Eclipses(household)

    @routes.get("/")
    def page() -> str:
        name, query = request.args.get("site"), request.args.get("q")
        listed = household.sites.members if len(household.sites) <= _MOST_LISTED else None
        if query is not None or (name is None and listed is None):
            found = list(islice(household.search(query), 51)) if query else None
            health = household.health(report := household.link.ask())
            return render_template(
                "search.html",
                words=query or "",
                found=found,
                health=health,
                troubles=fleet_troubles(health, report["trouble"]),
            )
        site = household.site(name)
        view = household.view(site)
        shown, courses, now, zone = view.payload, view.courses, view.present.now, site[0].zone
        chosen = today = local_time(now, zone).date()
        if text := request.args.get("date"):
            check_dates(chosen := parse_option("date", text, parse_date), 1)
        if chosen != today:
            evaluations = planned(view.ahead, chosen)
            courses = {each.level: moves(evaluations[each.key]) for each in view.ahead.home.devices}
        start, end = day_period(chosen, site)
        web, names = household.settings.web, Names(site[0])
        curves = {device.settings.curve for device in site[0].devices}
        return render_template(
            "site.html",
            view=shown,
            health=shown["health"],
            listed=listed,
            control=bool(web and web.takes_commands),
            editing=menu(view, household) if web and web.edit else None,
            today=today.isoformat(),
            chosen=chosen.isoformat(),
            names=names,
            troubles=troubles(shown["health"], shown["trouble"]) + unanswered(view),
            rooms=list(cards.rooms(view, household.settings.groups, names)),
            rules=list(cards.rules(view)),
            coming=cards.coming(view, names),
            sensors=list(cards.sensors(view)),
            gauges=list(cards.gauges(view)),
            faint_w_m2=FAINT_W_M2,
            calendar_key=calendar_key(web),
            bars={level: list(bar(each, start, end, zone)) for level, each in courses.items()},
            curves={name: curve_bar(site[0].level, name, chosen) for name in filter(None, curves)},
            marks=hour_marks(chosen, site, now),
            arc=arc(site, now),
            **eclipses.shown(site, now),
            history=list(recently(view.history, names, site[0].settings.words)),
        )

    @lru_cache(16)
    def curve_bar(level: str, name: str, chosen: date) -> list[Payload]:
        site = household.site(level)
        return list(bar(curve_course(site, name, chosen), *day_period(chosen, site), site[0].zone))

    @routes.get("/manifest.webmanifest")
    def manifest() -> Response:
        """What a phone needs to keep the page on its home screen. It holds no token."""
        name = request.args.get("site")
        site = None if name is None else household.site(name)[0]
        response = jsonify(
            name=f"{called(site.name)} · sunbell" if site else "sunbell",
            short_name=called(site.name) if site else "sunbell",
            start_url=f"./?site={quote(site.level, safe='')}" if site else "./",
            scope="./",
            display="standalone",
            background_color=_PAPER,
            theme_color=_PAPER,
            icons=[
                {"src": f"static/icon-{px}.png", "sizes": f"{px}x{px}", "type": "image/png"}
                | {"purpose": purpose}
                for px, purpose in ((192, "any"), (512, "any"), (512, "maskable"))
            ],
        )
        response.mimetype = "application/manifest+json"
        return response

    def draw(level: str, what: str, when: str) -> str:
        site = household.site(level)
        if what == "year":
            year = parse_option("year", when, lambda text: parse_whole(text, FIRST_YEAR, LAST_YEAR))
            return _without_underscores(year_chart(SolarYear(site, year)))
        eclipse = eclipse_on(parse_option("date", when, parse_date), site.observer.scale)
        if what == "eclipse-map":
            return eclipse_map(eclipse, site.observer.scale, site)
        if not (seen := seen_from(eclipse, site)):
            raise NotFound("That eclipse is not seen from this site.")
        return eclipse_view(seen[0][1], site)

    packed = effort.cached(lambda *asked: zlib.compress(draw(*asked).encode()), 6)

    @routes.get('/pictures/<name>/<any(year, "eclipse-map", "eclipse-view"):what>/<when>.svg')
    def picture(name: str, what: str, when: str) -> Any:
        level = household.site(name)[0].level
        response = Response(zlib.decompress(packed(level, what, when)), mimetype="image/svg+xml")
        response.headers["Cache-Control"] = "private, no-cache"
        response.add_etag()
        return response.make_conditional(request)

    return routes


def _without_underscores(svg: str) -> str:
    """The picture with words for the names in its text, as on the rest of the page."""
    return re.sub(">[^<>]*</text>", lambda text: text[0].replace("_", " "), svg)
