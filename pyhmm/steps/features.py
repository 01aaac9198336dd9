"""Steps that write features and their statistics into a data directory."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pyhmm.corpus.data_dir import DataDir
from pyhmm.features.options import Extraction
from pyhmm.features.qualifiers import Qualifiers
from pyhmm.features.records import KINDS
from pyhmm.files import require_file
from pyhmm.formats.kaldi.options import read_options
from pyhmm.steps.framework import checks
from pyhmm.steps.framework.options import (
    Integers,
    JobOptions,
    OptionalPath,
    OutputOptions,
    PathOption,
    option,
    switch,
)
from pyhmm.steps.framework.outputs import FEATURES
from pyhmm.steps.framework.running import Call
from pyhmm.steps.framework.step import step

# The steps import their heavier parts themselves, so that none waits for another's.


@dataclass(frozen=True, kw_only=True)
class FolderOptions(OutputOptions):
    log: OptionalPath = option(None, "log directory (default: DATA/log)", checks.path)
    out: OptionalPath = option(None, "archive directory (default: DATA/data)", checks.path)

    def archive_folder(self, data: Path) -> Path:
        return self.out or data / "data"


@dataclass(frozen=True, kw_only=True)
class StorageOptions(JobOptions, FolderOptions):
    compress: bool = option(True, "store a byte a value, as Kaldi does")
    write_utt2num_frames: bool = option(True, "write utt2num_frames")
    write_utt2dur: bool = option(True, "write utt2dur")


@dataclass(frozen=True, kw_only=True)
class MfccOptions(StorageOptions):
    mfcc_config: PathOption = option("conf/mfcc.conf", "file of --name=value options", checks.path)


@dataclass(frozen=True, kw_only=True)
class FbankOptions(StorageOptions):
    fbank_config: PathOption = option(
        "conf/fbank.conf", "file of --name=value options", checks.path
    )


@dataclass(frozen=True, kw_only=True)
class HtkFeatureOptions(StorageOptions):
    htk_config: PathOption = option(
        "conf/htk.conf", "HTK config with the coding parameters", checks.path
    )
    compress: bool = option(False)


@dataclass(frozen=True, kw_only=True)
class CmvnOptions(FolderOptions):
    fake: bool = switch("statistics that normalise nothing")
    fake_dims: Integers = option(
        (), "dimensions to leave unnormalised, as 13:14:15", checks.colon_integers
    )


def _data_folder(call: Call) -> Path:
    return require_file(call.data, "give a data directory")


def _log_named(pattern: str) -> Callable[[Call], Path]:
    """The data directory's name fills the pattern's `{}`."""
    return lambda call: (call.log or call.data / "log") / pattern.format(call.data.resolve().name)


@step(
    MfccOptions, writes={"data": FEATURES}, log=_log_named("make_mfcc_{}.1.log"), lock=_data_folder
)
def make_mfcc(data: Annotated[Path, "data directory"], options: MfccOptions) -> Path:
    """Compute the MFCC features of a data directory, and return that directory."""
    return _extract(data, _kaldi_extraction("mfcc", options.mfcc_config), options)


@step(
    FbankOptions,
    writes={"data": FEATURES},
    log=_log_named("make_fbank_{}.1.log"),
    lock=_data_folder,
)
def make_fbank(data: Annotated[Path, "data directory"], options: FbankOptions) -> Path:
    """Compute the filterbank features of a data directory, and return that directory."""
    return _extract(data, _kaldi_extraction("fbank", options.fbank_config), options)


@step(
    HtkFeatureOptions,
    writes={"data": FEATURES},
    log=_log_named("make_htk_feats_{}.1.log"),
    lock=_data_folder,
)
def make_htk_feats(data: Annotated[Path, "data directory"], options: HtkFeatureOptions) -> Path:
    """Compute a data directory's features as HTK's HCopy does, and return that directory."""
    from pyhmm.features.htk_settings import read_audio_config
    from pyhmm.formats.htk.config import read_config

    config = read_config(require_file(options.htk_config, "give the config that HCopy would take"))
    extraction, qualifiers = read_audio_config(config)
    return _extract(data, extraction, options, qualifiers)


@step(CmvnOptions, writes={"data": ("cmvn.scp",)}, log=_log_named("cmvn_{}.log"), lock=_data_folder)
def compute_cmvn_stats(data: Annotated[Path, "data directory"], options: CmvnOptions) -> Path:
    """Compute each speaker's statistics for mean and variance normalisation. Returns `data`."""
    from pyhmm.features.speaker_stats import make_cmvn

    fake_dims = None if options.fake else options.fake_dims
    make_cmvn(DataDir.read(data), options.archive_folder(data), fake_dims)
    return data


def _kaldi_extraction(kind: str, config: Path) -> Extraction:
    return read_options(KINDS[kind], require_file(config, "create it (empty for the defaults)"))


def _extract(
    data: Path,
    extraction: Extraction,
    options: StorageOptions,
    qualifiers: Qualifiers | None = None,
) -> Path:
    from pyhmm.features.archives import make_features

    extras = {"utt2num_frames": options.write_utt2num_frames, "utt2dur": options.write_utt2dur}
    make_features(
        DataDir.read(data),
        extraction,
        folder=options.archive_folder(data),
        jobs=options.nj,
        compress=options.compress,
        extras=[name for name, is_wanted in extras.items() if is_wanted],
        qualifiers=qualifiers,
    )
    return data
