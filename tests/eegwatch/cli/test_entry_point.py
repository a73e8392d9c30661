import builtins

import pytest

from eegwatch.__main__ import main


def test_ctrl_c_while_the_command_line_loads_exits_with_130(monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    with pytest.raises((SystemExit, KeyboardInterrupt)) as ended, monkeypatch.context() as patch:  # noqa: PT012
        patch.setattr(builtins, "__import__", interrupted)
        main()
    assert ended.type is SystemExit
    assert ended.value.code == 130
