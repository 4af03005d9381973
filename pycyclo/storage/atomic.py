"""Writing a file so that it is either complete or untouched."""

import os
import shutil
import uuid
from pathlib import Path


def write_whole(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replace the file at `path` by `content` in one step."""
    data = content.encode() if isinstance(content, str) else content
    given = Path(path)
    if given.exists() and not given.is_file():
        given.write_bytes(data)  # A pipe or a device must not be replaced.
        return
    target = given.resolve()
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
