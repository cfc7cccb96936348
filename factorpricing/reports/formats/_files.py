"""Write a file in one step, so that a failure leaves an existing file whole."""

import io
import os
import shutil
import uuid
from pathlib import Path
from typing import Any

from factorpricing.exceptions import SpecificationError


def path_of(target: Any) -> Path:
    if not isinstance(target, str | os.PathLike):
        raise SpecificationError(
            f'path must be the name of a file, such as "table.docx", not a {type(target).__name__}.'
        )
    return Path(target).expanduser()


def write(target: Any, content: bytes, suffix: str) -> None:
    """``target`` is a path with this suffix, or a file that is open for binary writing."""
    if hasattr(target, "write") and not isinstance(target, io.TextIOBase):
        target.write(content)
        return
    path = path_of(target)
    if path.suffix.lower() != suffix:
        raise SpecificationError(
            f"This method writes a {suffix} file, so the name {path.name!r} must end in {suffix}. "
            "For another format, use save()."
        )
    path = path.resolve()  # A link keeps pointing to its file.
    if not path.parent.is_dir():
        raise FileNotFoundError(f"The folder {str(path.parent)!r} does not exist. Make it first.")
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        if path.exists() and not os.access(path, os.W_OK):
            raise PermissionError
        draft.write_bytes(content)
        if path.exists():
            shutil.copymode(path, draft)
        os.replace(draft, path)
    except PermissionError as error:
        raise PermissionError(
            f"Cannot write {str(path)!r}. If the file is open in Word or Excel, close it. If the "
            "file or its folder is read-only, choose another name."
        ) from error
    finally:
        draft.unlink(missing_ok=True)
