"""Full disks and termination signals."""

import errno
import shutil
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ghigrid._core.errors import InputError


def in_words(size: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB", "TB", "PB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.1f} EB"


def check_room(target: Path, size: int) -> None:
    usage = shutil.disk_usage(target.parent)
    if usage.total and size > usage.free:  # some network file systems report no size at all
        raise InputError(
            f"{target.name} would take at least {in_words(size)}, but {target.absolute().parent} "
            f"has {in_words(usage.free)} free. Ask for fewer realizations, sites or years, add "
            "the sites up into regions first, or write to another disk."
        )


@contextmanager
def explain_disk_errors(target: Path, temporary: Path) -> Iterator[None]:
    """Name the user's file instead of the temporary one, and the cure."""
    try:
        yield
    except OSError as error:
        no_room = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        if not no_room and temporary.name not in str(error.filename):
            raise
        if no_room:
            code, cause = errno.ENOSPC, "the disk is full or a quota is used up. Make room"
        else:
            code = error.errno or errno.EIO
            cause = f"{error.strerror}. Check the folder's permissions, free space and quota"
        raise OSError(
            code, f"Cannot write {target}: {cause}. Any previous file is unchanged."
        ) from error


@contextmanager
def exit_on_termination(target: Path) -> Iterator[None]:
    """Let SIGTERM and SIGHUP unwind the stack, as Ctrl-C does, so that the clean-up runs."""

    def stop(number: int, _frame: object) -> None:
        for each in ours:
            signal.signal(each, signal.SIG_IGN)  # a second one must not cut the clean-up short
        received.append(signal.Signals(number).name)
        raise SystemExit(128 + number)

    received: list[str] = []
    ours = [
        number
        for number in signal.Signals
        if number.name in ("SIGTERM", "SIGHUP")
        and threading.current_thread() is threading.main_thread()
        and signal.getsignal(number) is signal.SIG_DFL
    ]
    for number in ours:
        signal.signal(number, stop)
    try:
        yield
    finally:
        for number in ours:
            signal.signal(number, signal.SIG_DFL)
        if received:
            print(f"ghigrid: stopped by {received[0]} while writing {target}", file=sys.stderr)
