"""The WSGI application. Without `web.control` or `web.edit`, every route is a GET."""

from flask import Flask, Response, jsonify, render_template, request
from werkzeug.exceptions import BadRequest, HTTPException

from sunbell.errors import InputError
from sunbell.settings.model import Settings
from sunbell.settings.web import WebSettings
from sunbell.web.api import api
from sunbell.web.control import control
from sunbell.web.eclipses import clock_route
from sunbell.web.effort import MOST_WAITING, Effort
from sunbell.web.forms import form_answers, form_pages
from sunbell.web.guard import Guard
from sunbell.web.household import Household
from sunbell.web.link import Link
from sunbell.web.long_replies import MOST_UNREAD
from sunbell.web.pages import pages

# Enough for the two full queues of `Effort`, for long replies, and for cheap requests besides.
THREADS = 2 * MOST_WAITING + MOST_UNREAD + 4


def make_app(settings: Settings, link: Link) -> Flask:
    """Settings with no site are those of a set-up, which serves its form alone."""
    app, web = Flask("sunbell.web"), settings.web or WebSettings()
    app.json.sort_keys = False  # type: ignore[attr-defined]
    app.jinja_env.trim_blocks = app.jinja_env.lstrip_blocks = True
    app.before_request((guard := Guard(web, bool(settings.sites))).admit)
    app.after_request(guard.add_headers)
    household = Household(settings, link) if settings.sites else None
    if web.edit:
        app.register_blueprint(form_pages(household, web))
        app.register_blueprint(form_answers(household, link, web))
    if household:
        if web.takes_commands:
            app.register_blueprint(control(household, web))
        app.register_blueprint(api(household, effort := Effort()))
        app.register_blueprint(clock_route(household))
        app.register_blueprint(pages(household, effort))
    app.register_error_handler(HTTPException, _refusal)
    app.register_error_handler(InputError, lambda error: _refusal(BadRequest(str(error))))
    return app


def _refusal(error: HTTPException) -> Response:
    response = Response(f"{error.description}\n", mimetype="text/plain")
    if request.path.startswith("/api/"):
        response = jsonify(error=error.description)
    elif "text/html" in request.headers.get("Accept", ""):
        root = "../" * (request.path.count("/") - 1) or "./"
        response = Response(render_template("refusal.html", error=error, root=root))
    response.status_code = error.code or 500
    response.headers.extend(pair for pair in error.get_headers() if pair[0] != "Content-Type")
    return response
