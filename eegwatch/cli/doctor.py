"""``eegwatch doctor``."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from eegwatch.cli import options


def doctor(
    out: Annotated[
        Path, Option(metavar="DIR", show_default=False, help="Where sessions will go. Default: this folder.")
    ] = Path(),
    as_json: options.Json = False,
) -> None:
    """Check this machine, and print what to attach to a bug report.

    It checks the libraries, liblsl, LSL settings, ports, the cache of compiled code and the disk, and sends
    nothing to the network. The exit status is 1 if a check failed.
    """
    # rich is not used, since it may be what is broken.
    import json
    import shutil
    import textwrap

    from eegwatch.doctor.checks import run_checks, versions

    def show(head: str, text: str) -> None:
        width, indent = max(shutil.get_terminal_size((110, 0)).columns - 1, 60), " " * 23
        wrapper = textwrap.TextWrapper(width, f"{head:23}", indent)
        wrapper.break_long_words = wrapper.break_on_hyphens = False
        print(wrapper.fill(text), flush=True)

    findings = []
    for name, (status, text) in run_checks(out):
        findings.append({"name": name, "status": status, "text": text})
        if not as_json:
            show(f"{status:9}{name}", text)
    if as_json:
        print(json.dumps({"checks": findings, "versions": versions()}))
    else:
        show(f"{'':9}versions", ", ".join(f"{name}=={number}" for name, number in versions().items()))
        print("\nAttach all of this to a bug report, with the command that you ran and what it printed.")
    if any(finding["status"] == "failed" for finding in findings):
        raise Exit(1)
