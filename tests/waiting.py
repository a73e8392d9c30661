import time

DEADLINE_S = 60


def until(condition, what="the condition", deadline_s=DEADLINE_S):
    """Return the first true value of ``condition()``, or fail at the deadline."""
    deadline = time.monotonic() + deadline_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what() if callable(what) else what}"
        time.sleep(0.01)
    return value
