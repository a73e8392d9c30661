"""What a command printed, in this process or in one of its own."""

import json


def _no_nan(text):
    raise ValueError(f"{text} in JSON")


class Printed:
    """``out`` and ``err`` are lists of lines, which may still be growing."""

    def __init__(self, out, err):
        self._out, self._err = out, err

    @property
    def out(self):
        return "".join(self._out)

    @property
    def err(self):
        return "".join(self._err)

    def lines(self, kind=None, source=None):
        lines = (json.loads(line, parse_constant=_no_nan) for line in list(self._out))
        return [
            line
            for line in lines
            if kind in (None, line.get("type")) and source in (None, line.get("source"))
        ]
