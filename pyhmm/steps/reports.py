"""The step that writes the HTML report."""

import logging
from pathlib import Path
from typing import Annotated

from pyhmm.report.page import write_report
from pyhmm.steps.framework.options import OutputOptions
from pyhmm.steps.framework.outputs import FILE
from pyhmm.steps.framework.step import step

log = logging.getLogger(__name__)


@step(OutputOptions, writes={"out": FILE})
def report(
    exp: Annotated[list[Path], "model directories, ours or Kaldi's"],
    out: Annotated[Path, "the page to write"],
    options: OutputOptions,
) -> Path:
    """Write one self-contained HTML page about some experiments. Returns `out`."""
    for note in write_report(out, exp):
        log.warning("note: %s", note)
    log.info("wrote %s", out)
    return out
