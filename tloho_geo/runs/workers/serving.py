"""What a worker does first. This imports nothing heavy, so that it runs before the libraries load."""

import gc
import os
import signal
import threading
import time


def serve(parent: int) -> None:
    """Ctrl-C is the parent's to handle, and a parent that was killed leaves no worker behind."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    gc.set_threshold(50_000)  # as for a command: see `cli/exits.py`
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
