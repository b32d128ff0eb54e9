"""Reading many sources as one kind. One that cannot be read is named, and keeps its number."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pfp._core.context import Context
from pfp._core.errors import InputError
from pfp._core.inputs import Cloud, Image, Input
from pfp._core.paths import identify_file, resolve_path
from pfp._core.patterns import expand_patterns
from pfp._formats import EXTENSIONS, Source, check_pair
from pfp._formats.errors import escape_unprintable, format_count, truncate_text
from pfp._formats.loading import OpenedSource, get_base_kind
from pfp._formats.parsed import KIND_NOUNS
from pfp._formats.sources import get_extension, get_source_name, is_file

MAX_INPUTS = 200
_MAX_PIXELS = 2_000_000  # keypoints are found at this size anyway, and 200 full photographs would not fit


@dataclass(frozen=True, eq=False)
class Entry:
    """One source, read or not."""

    name: str
    input: Input | None = None  # a photograph may be reduced
    problem: str = ""  # why it could not be read
    size: tuple[int, int] | None = None  # a photograph's full width and height
    orientation: int = 1
    file_format: str = ""


def list_sources(given: Any) -> tuple[list[Source], list[str]]:
    """List the sources, with folders and patterns expanded. Also gives notices of any files left out."""
    if isinstance(given, str | os.PathLike):
        given = [given]
    if not isinstance(given, Iterable) or is_file(given) or hasattr(given, "nodes"):
        raise InputError("give the inputs as a list, or as the path of a folder")
    sources: list[Source] = []
    notices = []
    for source in expand_patterns(given):
        if isinstance(source, str | os.PathLike) and os.path.isdir(folder := resolve_path(source)):  # noqa: PTH112 (pathlib's may raise)
            files, others = _list_folder(folder)
            sources += files
            if others:
                names = truncate_text(", ".join(path.name for path in others), 80)
                notices.append(
                    escape_unprintable(
                        f"{folder}: left out {format_count(len(others), 'other file')}: {names}"
                    )
                )
        else:
            sources.append(source)
        if len(sources) > MAX_INPUTS:
            raise InputError(
                f"there are more than {MAX_INPUTS} inputs, which is the limit; match them in parts"
            )
    only = sources[0] if len(sources) == 1 else None
    if isinstance(only, str | os.PathLike) and identify_file(resolve_path(only)) is None:
        raise InputError(escape_unprintable(f"{os.fspath(only)}: no file or folder matches this name"))
    if len(sources) < 2:
        raise InputError(f"give at least two inputs, not {len(sources)}")
    return sources, notices


def _list_folder(folder: Path) -> tuple[list[Path], list[Path]]:
    """Split a folder's files into inputs and others.

    Tables may be anything, and often lie beside the inputs. They count only if there is nothing else.
    """
    try:
        files = sorted(path for path in folder.iterdir() if path.is_file() and not path.name.startswith("."))
    except OSError as error:
        raise InputError(escape_unprintable(f"{folder}: cannot be read: {error.strerror}")) from None
    kinds = Counter(extension for extensions in EXTENSIONS.values() for extension in extensions)
    taken = [path for path in files if kinds[get_extension(path.name)] == 1]
    if len(taken) < 2:
        sizes: Counter[str] = Counter()
        for path in files:
            if kinds[get_extension(path.name)] > 1:
                sizes[get_extension(path.name)] += path.stat().st_size
        for extension, _ in (+sizes).most_common(1):
            taken = [path for path in files if get_extension(path.name) == extension]
    if not taken:
        raise InputError(escape_unprintable(f"{folder}: this folder has no images, point clouds or graphs"))
    return taken, sorted(set(files) - set(taken))


def _name_sources(sources: Sequence[Source]) -> list[str]:
    """Name each source. Files in different folders go by their paths from the folder that holds them all."""
    names = [
        source.name if isinstance(source, Input) else get_source_name(source, f"input {number}")
        for number, source in enumerate(sources)
    ]
    paths = {
        k: os.path.abspath(resolve_path(one))  # noqa: PTH100 (links are not to be followed)
        for k, one in enumerate(sources)
        if isinstance(one, str | os.PathLike)
    }
    with suppress(ValueError):  # there are no paths, or they are on different drives
        common = os.path.commonpath([Path(path).parent for path in paths.values()])
        for number, path in paths.items():
            names[number] = Path(path).relative_to(common).as_posix()
    return names


def read_all(
    sources: Sequence[Source], reading: dict[str, Any], reduce: bool, context: Context
) -> list[Entry]:
    """Read every source as one kind. A table that could be anything follows the others.

    `reading` has `kind`, `array`, `directed`, `coordinates` and `channel`. `reduce` scales large
    photographs down.
    """
    names, kind = _name_sources(sources), reading.get("kind")
    entries: dict[int, Entry] = {}
    doubtful: dict[int, OpenedSource] = {}
    first: list[Input] = []

    def read(number: int, opened: OpenedSource, kind: str | None, guessed: bool) -> None:
        try:
            one = opened.read(kind, guessed=guessed)
        except InputError as error:
            entries[number] = Entry(names[number], problem=str(error))
            return
        one = one if one.name == names[number] else replace(one, name=names[number])
        if not first:
            first.append(one)
        _check_same_kind(first[0], one)
        if isinstance(one, Image) and reading.get("channel") is not None:
            one = _select_channel(one, reading["channel"])
        entries[number] = (
            _build_image_entry(one, sources[number], reduce)
            if isinstance(one, Image)
            else Entry(one.name, one)
        )

    for number, source in enumerate(sources):
        context.report(f"Reading {names[number]}", 0.05 * number / len(sources))
        try:
            opened = OpenedSource(
                source,
                names[number],
                reading.get("array"),
                reading.get("directed"),
                reading.get("coordinates"),
            )
            if kind is None and not opened.guess().sure:
                doubtful[number] = opened
                continue
        except InputError as error:
            entries[number] = Entry(names[number], problem=str(error))
        else:
            read(number, opened, kind, False)
    guesses = Counter(get_base_kind(opened.guess().kind) for opened in doubtful.values())
    likeliest = "cloud" if "cloud" in guesses else max(sorted(guesses), key=guesses.__getitem__, default="")
    usual = first[0].kind if first else likeliest
    for number, opened in doubtful.items():
        read(number, opened, usual if opened.allows(usual) else None, True)
    problems = [entries[number].problem for number in sorted(entries) if entries[number].problem]
    if len(sources) - len(problems) < 2:
        raise InputError(f"fewer than two of the inputs can be read: {problems[0]}")
    return [entries[number] for number in range(len(sources))]


def _check_same_kind(a: Input, b: Input) -> None:
    if a.kind != b.kind:
        problem = f"{a.name} is {KIND_NOUNS[a.kind]} but {b.name} is {KIND_NOUNS[b.kind]}"
        raise InputError(escape_unprintable(f"{problem}; give only images, only clouds or only graphs"))
    if isinstance(a, Cloud):
        check_pair(a, b)


def _build_image_entry(image: Image, source: Source, reduce: bool) -> Entry:
    """Note a photograph's full size and how it is stored, and reduce it if that is allowed."""
    from pfp._images.inputs.resizing import resize_to  # late: only images need OpenCV and Pillow
    from pfp._many.stored_images import read_storage

    (file_format, orientation) = read_storage(source)
    (height, width) = image.pixels.shape[:2]
    if reduce and height * width > _MAX_PIXELS:
        size = np.maximum(np.sqrt(_MAX_PIXELS / (height * width)) * np.array([width, height]), 1).astype(int)
        mask = (
            None if image.mask is None else resize_to(255 * image.mask.view(np.uint8), size.tolist()) == 255
        )
        # Without its stack, whose other channels would be matched at the full size.
        image = replace(image, pixels=resize_to(image.pixels, size.tolist()), mask=mask, stack=None)
    return Entry(image.name, image, size=(width, height), orientation=orientation, file_format=file_format)


def _select_channel(image: Image, channel: int) -> Image:
    """Take one channel or page of a stack, or one colour of a plain picture."""
    from pfp._images.inputs.channels import read_channel, select_channels

    selected = select_channels(image, image, read_channel(channel, image, image))[0]
    return replace(selected, stack=None)
