"""Running the command, and passing what it says to QGIS's log."""

from __future__ import annotations

import queue
import re
import subprocess
import threading
from typing import IO, Callable, Sequence

from qgis.core import QgsProcessingException, QgsProcessingFeedback

from .installation import SETTING_PLACE, architecture_prefix, environment_for

STOPPED = "Stopped. Any earlier result is whole."
_PROGRESS = re.compile(r"Progress: (\d+)/(\d+) (.*)")
_TIDYING_S = 10


def run(
    command: Sequence[str], feedback: QgsProcessingFeedback, reword: Callable[[str], str]
) -> None:
    """Returns only if the command ended well. `reword` sees its errors and warnings."""
    try:
        process = subprocess.Popen(
            [*architecture_prefix(), *command],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=environment_for(command[0]),
            encoding="utf-8",
            errors="replace",
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError as error:
        raise QgsProcessingException(
            f"{command[0]} could not be started ({error.strerror}). Install hazardmap again, or give "
            f"its path under {SETTING_PLACE}."
        ) from None
    log = _Log(feedback, reword)
    try:
        _follow(process, log, feedback)
    finally:
        _stop(process)
    if process.returncode == 0:  # Even if Cancel came too late to stop it.
        log.end_well()
    elif feedback.isCanceled():
        raise QgsProcessingException(STOPPED)
    else:
        raise QgsProcessingException(log.error(process.returncode))


def _follow(process: subprocess.Popen[str], log: _Log, feedback: QgsProcessingFeedback) -> None:
    # Pipes cannot be polled on Windows, so threads read them while this one watches for Cancel.
    lines: queue.Queue[tuple[bool, str | None]] = queue.Queue()

    def read(stream: IO[str]) -> None:
        with stream:
            for line in stream:
                lines.put((stream is process.stdout, line.rstrip()))
        lines.put((False, None))

    for stream in (process.stdout, process.stderr):
        threading.Thread(target=read, args=(stream,), daemon=True).start()
    streams = 2
    while streams and not feedback.isCanceled():
        try:
            is_result, line = lines.get(timeout=0.1)
        except queue.Empty:
            continue
        if line is None:
            streams -= 1
        else:
            log.take(line, is_result)
    if not streams:
        process.wait()


def _stop(process: subprocess.Popen[str]) -> None:
    process.terminate()
    try:
        process.wait(_TIDYING_S)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


class _Log:
    def __init__(self, feedback: QgsProcessingFeedback, reword: Callable[[str], str]) -> None:
        self._feedback, self._reword, self._stage = feedback, reword, ""
        self._result: list[str] = []
        self._other: list[str] = []

    def take(self, line: str, is_result: bool) -> None:
        if is_result:
            self._result.append(line)
        elif progress := _PROGRESS.fullmatch(line):
            if progress[3] != self._stage:
                self._stage = progress[3]
                self._feedback.setProgressText(self._stage)
            self._feedback.setProgress(100 * int(progress[1]) / max(int(progress[2]), 1))
        elif line.startswith("Warning: "):
            self._feedback.pushWarning(self._reword(line))
        else:
            self._other.append(line)

    def end_well(self) -> None:
        for line in filter(None, self._other):
            self._feedback.pushWarning(line)
        for line in filter(None, self._result):
            # The log is HTML, which would close up the columns of a table.
            self._feedback.pushConsoleInfo(re.sub("  +", lambda gap: "\xa0" * len(gap[0]), line))

    def error(self, status: int) -> str:
        said = "\n".join(self._other).strip()
        if ours := re.search(r"^Error: (.*)", said, re.MULTILINE | re.DOTALL):
            return self._reword(ours[1])
        return f"hazardmap ended with status {status}.\n{said}".strip()
