"""Finds downloads, and keeps them inside the input's folder."""

import glob
import os
from collections.abc import Collection
from pathlib import Path, PureWindowsPath

from sim.inputs.files import WORKBOOK_SUFFIXES
from sim.inputs.problems import some_of, warn
from sim.spelling import suggestion

DATA_SUFFIXES = (".csv", ".tsv", ".txt", *WORKBOOK_SUFFIXES)


def find_files(folder: Path, written: str) -> tuple[Path, ...]:
    """The files that a name, or a pattern with `*`, stands for. Raises `ValueError` if none."""
    name = PureWindowsPath(written)  # which takes either kind of slash
    outside = f"{written!r} leads out of the input's folder. Copy the file into it, and name that."
    if name.anchor or ".." in name.parts:
        raise ValueError(outside)
    path = folder.joinpath(*name.parts)
    try:
        found = [path]
        if "*" in written:
            pattern = glob.escape(name.as_posix()).replace("[*]", "*")
            found = sorted(file for file in folder.glob(pattern) if not is_hidden(file.name))
        root = os.path.realpath(folder)
        if not all(Path(os.path.realpath(file)).is_relative_to(root) for file in found):
            raise ValueError(outside)
        if files := tuple(file for file in found if file.is_file()):
            return files
        beside = [other.name for other in path.parent.glob("*")]
    except OSError as error:
        raise ValueError(f"{written!r} cannot be read ({error.strerror}).") from error
    raise ValueError(
        f"there is no file {written!r} in {folder}. Correct the name."
        + suggestion(path.name, beside)
    )


def is_hidden(name: str) -> bool:
    """Whether a file was left by a file manager or an open spreadsheet."""
    return name.startswith((".", "~"))


def warn_of_unnamed(folder: Path, named: Collection[Path]) -> None:
    """A file that lies among the downloads was probably meant to be one."""
    for subfolder in sorted({file.parent for file in named} - {folder}):
        spare = [
            file.relative_to(folder).as_posix()
            for file in sorted(subfolder.iterdir())
            if file.suffix.casefold() in (*DATA_SUFFIXES, ".zip")
            if file not in named and not is_hidden(file.name)
        ]
        if spare:
            warn(some_of(spare), "not used, as no row of the sources names it.")
