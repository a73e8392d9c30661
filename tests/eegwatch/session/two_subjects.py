"""A live session with controls in it, recorded in one process."""

from tests.eegwatch.rig import listening
from tests.system.amplifier import DATA, SFREQ, TIMES, Amplifier


def record(folder):
    """Thirty seconds of one subject, then a gap, and thirty of another with a pause in them.

    Return the lines that were printed, and the session.
    """
    amplifier = Amplifier()
    with listening(amplifier, folder, error_rate=0.1) as run:
        amplifier.send(run, DATA, TIMES + 100)
        run.read(30)
        run.control("note", "=cap refitted\nagain")
        run.control("new_subject")
        amplifier.send(run, DATA[:, : 20 * SFREQ], TIMES[: 20 * SFREQ] + 135)
        run.read(55)
        run.control("pause")
        amplifier.send(run, DATA[:, 20 * SFREQ :], TIMES[20 * SFREQ :] + 135)
        run.read(65)
        session = run.end()
    return run.printed, session
