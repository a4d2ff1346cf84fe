"""The forms that set a home up and change it. The daemon asks and writes, and this only shows."""

from base64 import b64encode
from typing import TYPE_CHECKING, Any

from flask import Blueprint, render_template, request
from werkzeug.exceptions import NotFound

from sunbell.control.facts import Facts
from sunbell.draw.window_view import window_view
from sunbell.explain.plain.names import Names, called, capital, compass, window_called
from sunbell.plan.events import Payload
from sunbell.plan.sites import Sites
from sunbell.settings.web import WebSettings
from sunbell.web.consequences import consequences
from sunbell.web.control import guarded_routes, json_body
from sunbell.web.guard import ingress_user
from sunbell.web.household import Household, View
from sunbell.web.link import Link

if TYPE_CHECKING:
    from sunbell.service.editing.desk import Preview, Reply

LARGEST_BODY_BYTES = 65_536
_TITLES = {
    "place": "The place",
    "add_devices": "Add devices",
    "add_window": "Add a window",
    "add_rule": "Add a rule",
    "protect_door": "Protect a door",
    "protect_awning": "Protect an awning",
    "undo": "Undo",
    **dict.fromkeys(("device", "window", "rule"), "{}"),
    **dict.fromkeys(("remove_device", "remove_window", "remove_rule"), "Remove {}"),
    "obstacle": "A tree or a house before {}",
}


def menu(view: View, household: Household) -> Payload:
    """What the Settings tab lists."""
    site = view.ahead.site[0]
    names, windows = Names(site), site.settings.windows
    protected = {name for each in household.settings.protections.values() for name in each.devices}
    return {
        "can_undo": view.can_undo,
        "devices": [
            (each.name, names.of("device", each.name), each.settings.kind, each.name in protected)
            for each in site.devices
        ],
        "windows": [(name, called(name), compass(each.facing)) for name, each in windows.items()],
        "with_actions": {name for name, kinds in view.actions.items() if kinds},
    }


def form_pages(household: Household | None, web: WebSettings) -> Blueprint:
    routes = Blueprint("form_pages", __name__)
    routes.add_app_template_filter(capital)

    if household is None:

        @routes.get("/")
        def set_up() -> str:
            # Only who has the set-up's token gets here, and this token is to be theirs.
            token = web.control_token and web.control_token.get_secret_value()
            return render_template("form.html", form="set_up", title="Set up", control_token=token)

        return routes

    @routes.get("/form")
    def form() -> str:
        kind, name = request.args.get("form", ""), request.args.get("name", "")
        site = household.site(request.args.get("site"))
        if kind not in _TITLES:
            raise NotFound("There is no such form.")
        of_a_window = kind in ("window", "obstacle", "remove_window")
        title = (
            window_called(name)
            if of_a_window
            else Names(site[0]).of(kind.removeprefix("remove_"), name)
        )
        return render_template(
            "form.html",
            form=kind,
            name=name,
            title=capital(_TITLES[kind].format(title)),
            site=site[0],
            device=next((each for each in site[0].devices if each.name == name), None),
            picture=_picture(site, name if kind == "window" else None),
            tab="rules" if request.args.get("tab") == "rules" else "settings",
        )

    return routes


def form_answers(household: Household | None, link: Link, web: WebSettings) -> Blueprint:
    routes = guarded_routes("forms", web, LARGEST_BODY_BYTES)

    @routes.post("/api/form")
    def answer() -> Any:
        asked = json_body() | {"user": ingress_user(web)}
        reply: Reply | None = link.exchange({"form": asked})
        if reply is None or reply.refusal:
            status, cause = (reply and reply.refusal) or (403, "editing is off")
            return {"error": cause, "message": f"{capital(cause)}."}, status
        if screen := reply.screen:
            fields = [field._asdict() for field in screen.fields]
            html = render_template("screen.html", screen=screen)
            return {"version": reply.version, "step": screen.step, "fields": fields, "html": html}
        if preview := reply.preview:
            is_a_change = preview.version != reply.version
            html = _preview_html(preview, household, asked, is_a_change)
            return {"version": reply.version, "save": preview.version, "html": html}
        return {"saved": True} if reply.is_saved else {"waiting": True}

    return routes


def _preview_html(
    preview: "Preview", household: Household | None, asked: Payload, is_a_change: bool
) -> str:
    sites = Sites.of(preview.settings)
    rows = (row for row, each in enumerate(sites) if each.name == asked.get("site"))
    site = sites.take([next(rows, 0)])
    if household:
        facts, now = household.facts(running := household.site(site[0].name)[0])
        ahead = household.ahead(running, facts, now)
        with household.effort.turn():
            found = consequences(site, ahead, facts, preview.payloads, now)
    else:
        found = consequences(site, None, Facts(), preview.payloads, preview.now)
    windows = [preview.window] if household else list(site[0].settings.windows)
    return render_template(
        "preview.html",
        preview=preview,
        found=found,
        is_a_change=is_a_change,
        is_set_up=household is None,
        is_undo=asked.get("form") == "undo",
        is_of_a_rule=asked.get("form") in ("rule", "add_rule"),
        pictures=[_picture(site, window) for window in windows if window],
    )


def _picture(site: Sites, window: str | None) -> tuple[str, str] | None:
    """The window's title, and the view from it as an address that holds the picture itself."""
    if window is None or window not in site[0].settings.windows:
        return None
    svg = b64encode(window_view(site, window).encode()).decode()
    return window_called(window), f"data:image/svg+xml;base64,{svg}"
