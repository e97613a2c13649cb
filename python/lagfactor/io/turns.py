"""Taking turns at the pandas calls that swap the process's warnings filters and put them back.

Two threads that do so at once can leave the wrong filters behind. The reader works in NumPy to avoid such
calls, and makes those that remain under this lock.
"""

import os
import threading

_lock = threading.RLock()


def in_turn() -> "threading.RLock":
    """Return the lock to hold."""
    return _lock


def _renew() -> None:
    global _lock
    _lock = threading.RLock()  # the thread that held the old one does not exist in a forked child


if hasattr(os, "register_at_fork"):  # Windows has no fork
    os.register_at_fork(after_in_child=_renew)
