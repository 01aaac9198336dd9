"""Let the virtual environment named by the argument use the pyhmm of the Python that runs this."""

import sys
import sysconfig
from pathlib import Path

environment = Path(sys.argv[1])
folders = [entry for entry in sys.path if entry.endswith(("site-packages", "dist-packages"))]
packages = Path(sysconfig.get_path("purelib", "posix_prefix", {"base": str(environment)}))
lines = [f"import site; site.addsitedir({folder!a})\n" for folder in folders]
(packages / "pyhmm-installation.pth").write_text("".join(lines), encoding="ascii")

command = environment / "bin/pyhmm"
command.write_text('#!/bin/sh\nexec "${0%/*}/python" -m pyhmm "$@"\n', encoding="ascii")
command.chmod(0o755)
