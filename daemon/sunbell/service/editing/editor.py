"""Changes the settings file by a form, and undoes the last such change."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from errno import EACCES, EPERM, EROFS
from pathlib import Path

from sunbell.errors import InputError
from sunbell.service.editing.desk import Desk, Proposal, RefusedError, Request, version_of
from sunbell.settings.files.rewriting import encoded_like, holds, rewritten
from sunbell.settings.files.text import read_bytes, text_of
from sunbell.settings.files.toml_file import read_toml
from sunbell.settings.files.writing import write_like, write_private
from sunbell.settings.load.kept_copy import content_of, is_own
from sunbell.settings.load.source import SettingsSource
from sunbell.settings.load.warnings import find_warnings
from sunbell.settings.model import Settings
from sunbell.setup.forms.allowed import check_edit
from sunbell.setup.forms.catalogue import FORMS, FORMS_OF_AN_ENTRY
from sunbell.setup.forms.draft import Draft
from sunbell.setup.replay import Replay

UNDO = "undo"


class Editor(Desk):
    def __init__(
        self,
        source: SettingsSource,
        settings: Settings,
        now: Callable[[], float],
        reload: Callable[[], None],
    ) -> None:
        super().__init__(settings, now)
        self._source, self._reload = source, reload
        self._state_dir = settings.service.state_dir

    @property
    def _path(self) -> Path:
        if self._source.path is None:
            raise InputError("sunbell runs without a settings file; write one with `sunbell init`")
        return self._source.path

    @property
    def can_undo(self) -> bool:
        content = self._source.path and content_of(self._source.path)
        return bool(content and is_own(self._copy_before(content)))

    def _copy_before(self, content: bytes) -> Path:
        """Where the file is kept as it was before an edit gave it this content."""
        return self._state_dir / f"undo-{version_of(content)}.toml"

    def content(self) -> bytes:
        return read_bytes(self._path)

    def propose(self, request: Request, asker: Replay, content: bytes) -> Proposal:
        try:
            before = replace(self._source, content=content).load()
        except InputError:  # its words may quote the file
            raise InputError(
                "the settings file has a mistake, which `sunbell check` names"
            ) from None
        if request.form == UNDO:
            if not is_own(copy := self._copy_before(content)):
                raise RefusedError(409, "there is nothing to undo, or the file has changed since")
            asker.say("The settings go back to what they were before the last change.")
            return self._proposal(read_bytes(copy), before)

        tables = read_toml(self._path, content)
        site = request.site or next(iter(before.sites))
        draft = Draft(tables, before, site, asker, self.now)
        if request.form in FORMS_OF_AN_ENTRY:
            FORMS_OF_AN_ENTRY[request.form](draft, request.name)
        elif request.form in FORMS:
            FORMS[request.form](draft)
        else:
            raise RefusedError(404, "there is no such form")
        if draft.tables == tables:
            return Proposal(content, before, [], draft.window)
        text = rewritten(text_of(content, self._path), draft.tables)
        new_content = b"" if text is None else encoded_like(self._path, content, text)
        if not holds(new_tables := read_toml(self._path, new_content), draft.tables, tables):
            raise InputError("the settings file is laid out in a way that the page cannot change")
        check_edit(tables, new_tables, before, draft.discovered)
        return self._proposal(new_content, before)._replace(window=draft.window)

    def _proposal(self, content: bytes, before: Settings) -> Proposal:
        try:
            after = replace(self._source, content=content).load()
        except InputError as error:
            cause = str(error).replace(f"{self._path}: ", "")
            raise InputError(f"the settings would then be refused: {cause}") from None
        known = set(find_warnings(before))
        return Proposal(
            content, after, [each for each in find_warnings(after) if each not in known]
        )

    def save(self, request: Request, content: bytes, proposal: Proposal) -> None:
        """The copy for Undo is written first, so that no kill leaves a change without it."""
        self._drop_old_copies()
        try:
            if request.form != UNDO:
                write_private(self._copy_before(proposal.content), content)
            write_like(self._path, self._path.resolve(), proposal.content, content)
        except OSError as error:
            raise RefusedError(
                503, f"nothing was saved: {error.strerror}{_remedy(error)}"
            ) from None
        finally:
            self._drop_old_copies()
        self.awaits_reload = True
        self._reload()

    def _drop_old_copies(self) -> None:
        needed = self._copy_before(content_of(self._path) or b"")
        with suppress(OSError):
            for copy in self._state_dir.glob("*undo-*"):  # with the drafts that a kill has left
                if copy != needed:
                    copy.unlink()


def _remedy(error: OSError) -> str:
    if error.errno not in (EACCES, EPERM, EROFS):
        return ""
    return "; sunbell must be able to write its settings file, and the folder that holds it"
