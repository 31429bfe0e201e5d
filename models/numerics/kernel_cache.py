"""Keeps a kernel's machine code on disk, in the folders and files that Numba would use.

Numba's own cache raises an error on a damaged file or a full disk, watches only one source file, and probes its folder
with ``tempfile``, which on Windows retries a read-only one almost without end. Here any fault only means compiling.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import os
import pickle
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import IndexDataCacheFile, NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from numba.misc.appdirs import AppDirs

from repairplan import __version__
from repairplan.models.numerics import compiling


class KernelCache(NullCache):  # type: ignore[misc]
    """The cache of one kernel. It is stale once the file of the function, or of any helper, has changed.

    Attributes
    ----------
    wait_for_code
        Set while another process is compiling the kernel. It returns once that has saved the code, or failed to.
    """

    def __init__(self, function: Callable[..., Any], helpers: Sequence[Callable[..., Any]]) -> None:
        source = Path(function.__code__.co_filename)
        name = f"{source.stem}.{function.__name__}-{sys.implementation.cache_tag}"
        self.wait_for_code: Callable[[], object] | None = None
        self._stamp = _stamp({Path(part.__code__.co_filename) for part in (function, *helpers)})
        self._readable: list[IndexDataCacheFile] = []  # the first writable folder, and the read-only ones before it
        self._writable: IndexDataCacheFile | None = None
        for folder in _folders(source.parent):
            self._readable.append(IndexDataCacheFile(str(folder), name, self._stamp))
            if _can_write(folder):
                self._writable = self._readable[-1]
                break

    @property
    def can_save(self) -> bool:
        """Whether there is a folder to write to."""
        return self._writable is not None

    @functools.cached_property
    def has_code(self) -> bool:
        """Whether an earlier run has compiled the kernel."""
        for files in self._readable:
            with contextlib.suppress(Exception):  # unreadable or damaged
                if files._load_index():
                    return True
        return False

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the saved code, or None, on which Numba compiles it."""
        context.refresh()
        if (saved := self._load(signature, context)) is not None:
            return saved
        compiling.announce(compiling.COMPILING if self.can_save else compiling.COMPILING_IN_VAIN)
        if self.wait_for_code is None:
            return None
        self.wait_for_code()
        if (saved := self._load(signature, context)) is not None:
            compiling.finish()
        return saved

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Save the code if that is possible. Code that holds this process's addresses cannot be reused."""
        compiling.finish()
        if self._writable is None or compiled.library.has_dynamic_globals:
            return
        key = signature, compiled.codegen.magic_tuple()
        code = dumps(compiled._reduce())
        entry = self._checksum(signature, code), code
        try:
            self._writable.save(key, entry)
        except Exception:
            with contextlib.suppress(OSError):
                self._writable.flush()  # replaces a damaged index
                self._writable.save(key, entry)

    def _load(self, signature: Any, context: Any) -> Any:
        key = signature, context.codegen().magic_tuple()
        for files in self._readable:
            with contextlib.suppress(Exception):  # absent, unreadable or damaged
                checksum, code = files.load(key)
                if checksum == self._checksum(signature, code):
                    return CompileResult._rebuild(context, *pickle.loads(code))
        return None

    def _checksum(self, signature: Any, code: bytes) -> bytes:
        """Running damaged code would crash, as would another signature's, which racing processes can leave."""
        return hashlib.sha256(f"{self._stamp}{signature}".encode() + code).digest()


def _stamp(sources: set[Path]) -> str:
    digest = hashlib.sha256(__version__.encode())
    for source in sorted(sources):
        with contextlib.suppress(OSError):  # a frozen or zipped program has only its version to go by
            digest.update(source.read_bytes())
    return digest.hexdigest()


def _folders(package: Path) -> Iterator[Path]:
    own = f"{package.name}_{hashlib.sha256(os.fsencode(package)).hexdigest()[:16]}"
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR, own)
    if package.is_dir():
        yield package / "__pycache__"
    user_folder = Path(AppDirs(appname="numba", appauthor=False).user_cache_dir)
    if user_folder.is_absolute():  # it is not for a user with no home
        yield user_folder / own


def _can_write(folder: Path) -> bool:
    probe = folder / f"{os.urandom(8).hex()}.tmp"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError:
        return False
    return True
