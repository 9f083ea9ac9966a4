"""Makes this Linux process refuse what Windows refuses. It stands in for Windows, and does not prove a run there."""

import builtins
import errno
import io
import os
import re
from contextlib import suppress
from pathlib import Path

MOST_CHARACTERS = 259
FORBIDDEN = re.compile(r'[<>:"|?*\\\x00-\x1f]|[ .]$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)', re.IGNORECASE)


def _held_files():
    """Those that this process has open or mapped into memory."""
    held = {line.split(None, 5)[-1] for line in Path("/proc/self/maps").read_bytes().decode().splitlines()}
    for descriptor in os.listdir("/proc/self/fd"):
        with suppress(OSError):
            held.add(os.readlink(f"/proc/self/fd/{descriptor}"))
    # filelock has other code for Windows.
    return {name for name in held if not name.endswith(".lock")}


def _full(path, folder=None):
    start = os.getcwd() if folder is None else os.readlink(f"/proc/self/fd/{folder}")
    return os.path.normpath(os.path.join(start, os.fsdecode(path)))


class Windows:
    """``refused`` keeps every refusal, since the product may catch the error and go on."""

    def __init__(self, monkeypatch):
        self.refused = []
        self.named = set()
        self._check_before(monkeypatch, "rename", self._rename)
        self._check_before(monkeypatch, "replace", self._replace)
        for name in ("unlink", "remove"):
            self._check_before(monkeypatch, name, lambda path, dir_fd=None: self._not_held(_full(path, dir_fd)))
        for name in ("mkdir", "open"):
            self._check_before(monkeypatch, name, lambda path, *_, dir_fd=None, **__: self._name(_full(path, dir_fd)))
        real_open = io.open

        def open_(file, mode="r", buffering=-1, encoding=None, *rest, **options):
            if not isinstance(file, int):
                self._name(_full(file))
            if "b" not in mode and encoding in (None, "locale"):
                encoding = "cp1252"
            return real_open(file, mode, buffering, encoding, *rest, **options)

        monkeypatch.setattr(io, "open", open_)
        monkeypatch.setattr(builtins, "open", open_)

    @staticmethod
    def _check_before(monkeypatch, name, check):
        real = getattr(os, name)

        def checked(*arguments, **options):
            check(*arguments, **options)
            return real(*arguments, **options)

        monkeypatch.setattr(os, name, checked)

    def _refuse(self, code, why, path):
        self.refused.append(f"{why}: {path}")
        raise OSError(code, why, path)

    def _name(self, path):
        self.named.add(path)
        if len(path) > MOST_CHARACTERS:
            self._refuse(errno.ENOENT, "The path is too long", path)
        if any(FORBIDDEN.search(part) for part in path.split("/")):
            self._refuse(errno.EINVAL, "The name is not allowed", path)

    def _not_held(self, path):
        if any(f"{name}/".startswith(f"{path}/") and os.path.isfile(name) for name in _held_files()):
            self._refuse(errno.EACCES, "The file is in use", path)

    def _replace(self, source, target):
        self._name(_full(target))
        self._not_held(_full(source))
        self._not_held(_full(target))
        if os.path.isdir(target):
            self._refuse(errno.EACCES, "A folder cannot be replaced", _full(target))

    def _rename(self, source, target):
        self._name(_full(target))
        self._not_held(_full(source))
        if os.path.lexists(target) and _full(source) != _full(target):
            self._refuse(errno.EEXIST, "The file exists", _full(target))
