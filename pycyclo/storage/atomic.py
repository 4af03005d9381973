"""Writing a file so that it is either complete or untouched."""

import errno
import os
import shutil
import sys
import uuid
from pathlib import Path

_MOST_LINKS = 40  # as in Linux


def _follow(given: Path) -> Path | int:
    """Return the file at the end of any symbolic links, or the open descriptor that they lead to."""
    path = given.absolute()
    for _ in range(_MOST_LINKS):
        path = Path(os.path.realpath(path.parent), path.name)
        if str(path.parent) in ("/dev/fd", f"/proc/{os.getpid()}/fd") and path.name.isdecimal():
            return int(path.name)
        if not path.is_symlink():
            return path
        path = path.parent / path.readlink()
    raise OSError(errno.ELOOP, os.strerror(errno.ELOOP), str(given))


def _is_open_as(path: Path, descriptor: int) -> bool:
    try:
        # On Windows, every pipe and device has the inode 0.
        return bool(path.stat().st_ino) and os.path.samestat(path.stat(), os.fstat(descriptor))
    except OSError:
        return False


def destination(path: str | os.PathLike[str]) -> Path | int:
    """Return the file or the open descriptor that a write would go to, or raise if it must not be written."""
    target = _follow(Path(path))
    if isinstance(target, int):
        return target
    for descriptor in (1, 2):
        if _is_open_as(target, descriptor):
            return descriptor
    # A rename asks only the folder for leave, and root needs none.
    if target.is_file() and not (os.access(target, os.W_OK) and target.stat().st_mode & 0o222):
        raise OSError(errno.EACCES, "the file is read-only", str(path))
    return target


def write_whole(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replace the file at `path` by `content` in one step. A stream that is open, such as /dev/stdout, is added to."""
    data = content.encode() if isinstance(content, str) else content
    given, target = Path(path), destination(path)
    if isinstance(target, int):
        sys.stdout.flush()
        with os.fdopen(target, "wb", closefd=False) as stream:
            stream.write(data)
        return
    if target.exists() and not target.is_file():
        given.write_bytes(data)  # A pipe or a device must not be replaced.
        return
    scratch = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with scratch.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(given)) from None
    finally:
        scratch.unlink(missing_ok=True)


def write_project(folder: Path, files: dict[str, str]) -> list[Path]:
    """Write the exported library, and return its paths. Another project's build files there are left alone."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = {folder / name: text for name, text in files.items()}
    for path, text in list(paths.items()):
        if not path.name.startswith("cyclo.") and path.is_file():
            first = path.read_text(encoding="utf-8", errors="replace").partition("\n")[0]
            if not first.startswith(text[:24]):
                print(f"{path} belongs to another project, so it was not replaced", file=sys.stderr)
                del paths[path]
    for path in paths:
        destination(path)
    for path, text in paths.items():
        write_whole(path, text)
    return list(paths)
