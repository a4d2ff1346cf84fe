"""The form for a site's place."""

from sunbell.setup.forms.draft import Draft, put
from sunbell.setup.interview import ask_place


def change_place(draft: Draft) -> None:
    entry, site = draft.entry("sites", draft.site), draft.settings.sites[draft.site]
    usual = {"latitude": site.latitude, "longitude": site.longitude, "timezone": site.timezone.key}
    for key, value in ask_place(draft.asker, usual).items():
        put(entry, key, value, was=usual[key])
