"""The scripts and steps that a process works for. If one is killed, the work is cancelled."""

import os

OWNERS = "PYHMM_OWNERS"  # their process ids, on this machine


def owners_are_gone() -> bool:
    for owner in filter(str.isdecimal, os.environ.get(OWNERS, "").split()):
        try:
            os.kill(int(owner), 0)
        except ProcessLookupError:
            return True
        except PermissionError:
            pass
    return False
