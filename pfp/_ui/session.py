"""The one owner of a tab's state: its files, and every value with what that value is valid for.

It knows nothing of Streamlit; `state.py` joins the two. Only what a person changed is kept, so an untouched
control follows its default, which may depend on the method or the kind of input.
"""

from __future__ import annotations

import difflib
import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pfp._formats import NamedBytes
from pfp._formats.errors import truncate_text
from pfp._ui.controls import CONTROLS, Control, Scope, declare, declare_memory, to_text

OWN_FILES = "files"  # the value of `example` for the uploads, and the name of their digests in the address
EXAMPLE = declare("example", Scope.SOURCE)
PAIR = declare("pair", Scope.READING)  # the two of a collection that are open

_COLLECTION_VALUES = declare_memory("collection's values", Scope.READING)  # while one of its pairs is open
_DEPENDS_ON = {  # besides the inputs' digests. Values of the other scopes are always valid.
    Scope.READING: (),
    Scope.ANNOTATION: (Scope.READING,),
    Scope.FOCUS: (Scope.READING,),
    Scope.SELECTION: (Scope.READING, Scope.ANNOTATION, Scope.SETTING),
}
_OTHER_FILES = (
    "This address was made with files that are no longer here, so its pins, boxes and other choices about "
    "them were dropped."
)
_OTHER_ORDER = "What was given for the other order of the files, such as pins or known pairs, is not used."
_EXAMPLE_PREFIX = "example:"
_DIGEST_LENGTH = 12  # short enough for the address; digests are only ever compared within one tab

Origin = tuple[str, ...]  # for each side, its file's digest or its example
Key = tuple[Origin, frozenset[tuple[str, str]]]  # inputs, and the values that the scope depends on


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:_DIGEST_LENGTH]


@dataclass(frozen=True)
class Upload:
    file: NamedBytes
    digest: str

    @classmethod
    def from_file(cls, file: NamedBytes) -> Upload:
        return cls(file, _digest(file.data))

    @property
    def is_result(self) -> bool:
        return (
            self.file.name.lower().endswith(".json")
            and self.file.data.lstrip(b"\xef\xbb\xbf \r\n")[:1] == b"{"
        )


def sort_by_name(uploads: Sequence[Upload]) -> list[Upload]:
    """Sort in natural order, in which scan9 comes before scan10."""

    def split_numbers(upload: Upload) -> list[str | int]:
        parts = re.split(r"(\d+)", upload.file.name.casefold())
        return [int(part) if k % 2 else part for k, part in enumerate(parts)]

    return sorted(uploads, key=split_numbers)


@dataclass
class _Entry:
    control: Control
    value: Any  # text, if the control is in the address
    key: Key | None = None  # what it is valid for; None if for anything
    is_unread: bool = False  # it came with an address, and no page has parsed it yet


class Session:
    """A tab's state. Every method that changes it ends in `_drop_stale`, so nothing stale can be read.

    Attributes:
        files: the upload in each drop zone, under "a" and "b".
        collection: three or more uploads, in place of `files`.
        notes: what to tell the person about values that were dropped. They last until the next change.
    """

    def __init__(self) -> None:
        self.files: dict[str, Upload] = {}
        self.collection: tuple[Upload, ...] = ()
        self.notes: list[str] = []
        self._entries: dict[str, _Entry] = {}
        self._attachments: dict[tuple[str, Key | None], Upload] = {}

    # Values

    def read(self, control: Control) -> Any:
        """Return the control's value, or its default if it is unset or does not fit.

        An address's value that does not fit is dropped, with a note. One that the person chose is kept, since
        it may fit again: a model of photographs, say, while clouds are on screen.
        """
        if (entry := self._entries.get(control.name)) is None:
            return control.default
        if not control.in_address:
            return entry.value
        is_unread, entry.is_unread = entry.is_unread, False
        try:
            return control.parse(entry.value)
        except ValueError:
            if is_unread:
                used = "" if control.default is None else to_text(control.default)
                outcome = f"{used} is used instead" if used else "it is left out"
                self.notes.append(f"{_quote(control.name, entry.value)} cannot be used here, so {outcome}.")
                del self._entries[control.name]
                self._drop_stale()
            return control.default

    def is_set(self, control: Control) -> bool:
        return control.name in self._entries

    def is_from_link(self, control: Control) -> bool:
        """Say whether the control's value came with an address, and has not been read since."""
        return self.is_set(control) and self._entries[control.name].is_unread

    def set(self, control: Control, value: object) -> None:
        """Set a control, for the inputs and settings of this moment. None returns it to its default."""
        for name in (control.name, *control.resets):
            self._entries.pop(name, None)
        if value is not None:
            kept = to_text(value) if control.in_address else value
            self._entries[control.name] = _Entry(control, kept, self._make_key(control))
        if control.in_address:
            self.notes.clear()
        self._drop_stale()

    def rescope(self, control: Control, scope: Scope) -> None:
        """Give the control's present value another scope, until it is set again."""
        if entry := self._entries.get(control.name):
            entry.control = replace(control, scope=scope)
            entry.key = self._make_key(entry.control)

    # Inputs

    @property
    def saved_result(self) -> Upload | None:
        return next((upload for upload in self.files.values() if upload.is_result), None)

    @property
    def has_inputs(self) -> bool:
        """Whether the uploads are a pair, a collection or a saved result."""
        return bool(self._identify_uploads())

    @property
    def can_swap(self) -> bool:
        return len(self.files) == 2 and not self.saved_result and self._shows_uploads

    def add_files(self, side: str, uploads: Sequence[Upload]) -> None:
        """Take what was dropped on a zone. One file fills it or joins a collection; several replace all."""
        ordered = sort_by_name(uploads)
        if self.is_set(PAIR):
            self.close_pair()
        if len(ordered) == 1 and self.collection and not ordered[0].is_result:
            if ordered[0] not in self.collection:
                self.collection = tuple(sort_by_name([*self.collection, *ordered]))
        elif len(ordered) > 2:
            self.files, self.collection = {}, tuple(ordered)
        else:
            self.collection = ()
            for zone, upload in zip("ab" if len(ordered) == 2 else side, ordered, strict=True):
                # A saved result takes the whole screen, so it would hide whatever came after it.
                self.files = {other: held for other, held in self.files.items() if not held.is_result}
                self.files[zone] = upload
        self.set(EXAMPLE, None)

    def remove_files(self, side: str) -> None:
        """Empty a zone. A collection lies in both."""
        if self.is_set(PAIR) and self._shows_uploads:
            self.close_pair()
        self.files.pop(side, None)
        self.collection = ()
        self.notes.clear()
        self._drop_stale()

    def swap_files(self) -> None:
        """Swap the two files, each with what describes it alone."""
        if not self.can_swap:  # the button of an earlier run
            return
        entries, attached = self._list_linked(), self.attachments
        self._attachments = {
            key: upload for key, upload in self._attachments.items() if CONTROLS[key[0]].side is None
        }
        self.files = {"a": self.files["b"], "b": self.files["a"]}
        self._drop_stale()
        is_lossy = False
        for entry in sorted(entries, key=lambda entry: entry.control.scope):
            if entry.control.side is not None:
                self.set(_get_other_side(entry.control), entry.value)
            elif entry.control.survives_swap:
                self.set(entry.control, entry.value)
            elif _is_input(entry.control.scope):
                is_lossy = True
        for name, upload in attached.items():
            if CONTROLS[name].side is None:
                is_lossy = True
            else:
                self.attach(_get_other_side(CONTROLS[name]), upload)
        self.notes = [_OTHER_ORDER] if is_lossy else []

    def open_pair(self, first: int, second: int) -> None:
        """Show two of a collection's inputs. What is changed there does not reach the collection."""
        entries = [entry for entry in self._list_linked() if entry.control.scope is not Scope.VIEW]
        self.set(_COLLECTION_VALUES, entries)
        self.set(PAIR, [first, second])
        for entry in entries:
            if entry.control.scope is Scope.ANNOTATION:  # what holds for all the files holds for two
                self.set(entry.control, entry.value)

    def close_pair(self) -> None:
        """Return to the collection as it was when the pair was opened, or else to its default settings."""
        for entry in self._list_linked():
            if entry.control.scope in (Scope.SETTING, Scope.ANNOTATION) or entry.control.side is not None:
                del self._entries[entry.control.name]
        self._entries |= {entry.control.name: entry for entry in self.read(_COLLECTION_VALUES) or ()}
        self.set(PAIR, None)

    @property
    def attachments(self) -> dict[str, Upload]:
        """The files that annotate the inputs on screen, such as node tables, by their controls' names."""
        return {
            name: upload
            for (name, key), upload in self._attachments.items()
            if key == self._make_key(CONTROLS[name])
        }

    def attach(self, control: Control, upload: Upload | None) -> None:
        """Annotate the inputs on screen with a file, or with None remove it.

        Back cannot restore a file, so it waits while other inputs are shown, as long as its own are held.
        """
        key = control.name, self._make_key(control)
        self._attachments.pop(key, None)
        if upload is not None:
            self._attachments[key] = upload
        self.notes.clear()
        self._drop_stale()

    @property
    def result_key(self) -> Key | None:
        """All that the result depends on: the inputs, their annotations and the settings."""
        return self._make_key(Control("", Scope.SELECTION))

    @property
    def inputs_id(self) -> str:
        """A digest that differs whenever the inputs on screen do."""
        inputs = self._find_origin(self._identify_uploads()), sorted(self._collect_texts((Scope.READING,)))
        return _digest(repr(inputs).encode())

    # The address

    @property
    def address(self) -> dict[str, str]:
        """The query that reproduces the screen. It names the uploads if any value holds only for them."""
        entries = self._list_linked()
        address = {entry.control.name: entry.value for entry in entries}
        if self._shows_uploads and any(entry.key for entry in entries):
            address[OWN_FILES] = "-".join(self._identify_uploads())
        return address

    def follow_address(self, address: Mapping[str, str]) -> None:
        """Take up a link, or an address reached with Back. Its values hold for the inputs that it names."""
        texts = dict(address)
        digests = tuple(filter(None, texts.pop(OWN_FILES, "").split("-")))
        self.notes = [_describe_unknown(name, texts[name]) for name in texts if name not in CONTROLS]
        self._entries = {name: entry for name, entry in self._entries.items() if not entry.control.in_address}
        for name, text in texts.items():
            if name in CONTROLS:
                self._entries[name] = _Entry(CONTROLS[name], text, is_unread=True)
        for entry in self._list_linked():
            if digests or self.is_set(EXAMPLE) or not entry.control.waits_for_files:
                entry.key = self._make_key(entry.control, self._find_origin(digests))
        dropped = [entry.control for entry in self._drop_stale() if entry.control.in_address]
        if digests and dropped:
            self.notes.append(_OTHER_FILES)
        elif any(_is_input(control.scope) for control in dropped):
            self.notes.append("This address's pins and boxes were made on an example, so they were dropped.")

    def note_reload(self) -> None:
        """Say that a reload has lost the uploads, unless the address has already shown that."""
        if _OTHER_FILES not in self.notes:
            self.notes.append("Your files did not survive the reload. Drop them again.")

    # Validity

    def _list_linked(self) -> list[_Entry]:
        return [entry for entry in self._entries.values() if entry.control.in_address]

    def _identify_uploads(self) -> Origin:
        """Return a digest for each side, or nothing while the uploads are incomplete."""
        if self.collection:
            joined = " ".join(upload.digest for upload in self.collection)
            return (_digest(joined.encode()),) * 2
        if saved := self.saved_result:
            return (saved.digest,) * 2
        return (self.files["a"].digest, self.files["b"].digest) if len(self.files) == 2 else ()

    def _find_origin(self, digests: Origin) -> Origin:
        """Return what would be on screen if the uploads had these digests."""
        example = self._entries.get(EXAMPLE.name)
        if digests and (example is None or example.value == OWN_FILES):
            return digests
        return (f"{_EXAMPLE_PREFIX}{sorted(self._collect_texts((Scope.SOURCE,)))}",) * 2

    @property
    def _shows_uploads(self) -> bool:
        return self._find_origin(digests := self._identify_uploads()) == digests

    def _collect_texts(self, scopes: Sequence[Scope], side: int | None = None) -> list[tuple[str, str]]:
        return [
            (entry.control.name, entry.value)
            for entry in self._list_linked()
            if entry.control.scope in scopes and (side is None or entry.control.side in (None, side))
        ]

    def _make_key(self, control: Control, origin: Origin | None = None) -> Key | None:
        """Return what a value of this control would be valid for, if it were set now."""
        if (scopes := _DEPENDS_ON.get(control.scope)) is None:
            return None
        origin = origin or self._find_origin(self._identify_uploads())
        side = control.side
        texts = self._collect_texts(scopes, side)
        if Scope.ANNOTATION in scopes:
            texts += [(name, upload.digest) for name, upload in self.attachments.items()]
        return origin if side is None else origin[side : side + 1], frozenset(texts)

    def _drop_stale(self) -> list[_Entry]:
        """Drop every value that was made for other inputs or another result, and return those values."""
        held = {*self._identify_uploads(), *(upload.digest for upload in self.files.values())}
        self._attachments = {
            (name, key): upload
            for (name, key), upload in self._attachments.items()
            if key and all(part in held or part.startswith(_EXAMPLE_PREFIX) for part in key[0])
        }
        stale = []
        for entry in sorted(self._entries.values(), key=lambda entry: entry.control.scope):
            key = self._make_key(entry.control)
            if entry.key is None and self._shows_uploads:  # a link's value that waited for files
                entry.key = key
            if entry.key not in (None, key):
                stale.append(self._entries.pop(entry.control.name))
        return stale


def _is_input(scope: Scope) -> bool:
    """Whether values of this scope are a person's work on the inputs, and so worth a word when dropped."""
    return scope in (Scope.READING, Scope.ANNOTATION)


def _get_other_side(control: Control) -> Control:
    return CONTROLS[control.name[:-1] + ("a" if control.side else "b")]


def _quote(name: str, text: str) -> str:
    return f"The link's {truncate_text(name, 30)}={truncate_text(text, 30)}"


def _describe_unknown(name: str, text: str) -> str:
    similar = difflib.get_close_matches(name.casefold(), CONTROLS, 1)
    hint = f" Did you mean {similar[0]}?" if similar else ""
    return f"{_quote(name, text)} names no setting, so it is left out.{hint}"
