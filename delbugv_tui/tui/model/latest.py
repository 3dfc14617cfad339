"""Working out, off the screen's thread, the answer to the latest of many questions."""

import threading
from collections.abc import Callable


class Latest:
    """A job that has not begun when the next one comes is dropped."""

    def __init__(self) -> None:
        self._next: Callable[[], None] | None = None
        self._thread: threading.Thread | None = None
        self._lock = threading.Lock()

    @property
    def idle(self) -> bool:
        return self._thread is None

    def submit(self, job: Callable[[], None]) -> None:
        with self._lock:
            self._next = job
            if self._thread is None:
                self._thread = threading.Thread(target=self._run, daemon=True)
                self._thread.start()

    def stop(self) -> None:
        """Wait for the job under way, since onnxruntime must not be cut off as the interpreter exits."""
        with self._lock:
            self._next, thread = None, self._thread
        if thread:
            thread.join(10)

    def _run(self) -> None:
        while True:
            with self._lock:
                job, self._next = self._next, None
                if job is None:
                    self._thread = None
                    return
            try:
                job()
            except BaseException:
                self._thread = None
                raise
