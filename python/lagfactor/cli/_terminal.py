"""Text for a terminal."""

import errno
import os
import re
import sys
from typing import TextIO


def printable(text: str) -> str:
    """Replace what the terminal cannot show, or would obey, such as escapes in a series' name."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", text).encode(encoding, "replace").decode(encoding)


def tell(kind: str, message: str) -> None:
    """Write one line to standard error."""
    show(printable(f"lagfactor: {kind}: {' '.join(message.split())}") + "\n", sys.stderr)


def show(text: str, stream: TextIO | None) -> None:
    """Write and flush. If the reader has gone, as head does once it has seen enough, write no more."""
    if stream is None:
        return
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # the second is how Windows says it
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
