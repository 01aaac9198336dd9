"""Computing and storing the features of a data directory."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from pyhmm.corpus.channels import audio_channels
from pyhmm.corpus.data_dir import DataDir, Segment, write_table
from pyhmm.corpus.lists import split_evenly
from pyhmm.corpus.wav_scp import WavScp
from pyhmm.errors import InputError
from pyhmm.features.extract import extract
from pyhmm.features.options import Extraction
from pyhmm.features.processes import process_map
from pyhmm.features.qualifiers import Qualifiers
from pyhmm.features.records import retire_features, write_record
from pyhmm.formats.audio import Audio
from pyhmm.formats.kaldi.table import encode_compressed_matrix, encode_matrix, table_writer
from pyhmm.jobs.sharing import share_out, threads_within
from pyhmm.parallel import progress

log = logging.getLogger(__name__)

_MIN_SEGMENT = 0.1  # seconds
_MAX_OVERSHOOT = 0.5  # seconds by which a segment may outlast its recording
_MAX_MISPLACED = 0.05  # the share of segments that may lie outside their recordings
_OUTSIDE = "it lies beyond the end of its recording"
_SHORT = "it is too short"


@dataclass(frozen=True)
class _Result:
    utterance: str
    skipped: str = ""  # the reason
    matrix: bytes | None = None
    frames: int = 0
    duration: float = 0.0
    channel_guessed: bool = False


def make_features(
    data: DataDir,
    options: Extraction,
    folder: Path,
    jobs: int = 1,
    compress: bool = True,
    extras: Sequence[str] = ("utt2num_frames", "utt2dur"),
    qualifiers: Qualifiers | None = None,
) -> None:
    """Write `jobs` archives in `folder`, then feats.scp and the `extras` in the data directory."""
    options = _Worker(data, options, compress).settle_rate()
    retire_features(data.path)
    arguments = (data, options, compress, folder.absolute(), jobs, threads_within(jobs, 1))
    results: list[_Result] = []
    places: dict[str, str] = {}
    for part, script in share_out(_extract_archive, arguments, jobs, 1):
        results += part
        places |= script
    _report(results, data.path)
    done = [result for result in results if not result.skipped]
    if "utt2num_frames" in extras:
        write_table(data.path / "utt2num_frames", {r.utterance: r.frames for r in done})
    if "utt2dur" in extras:
        write_table(data.path / "utt2dur", {r.utterance: f"{r.duration:.7g}" for r in done})
    write_record(data.path, options, qualifiers)
    write_table(data.path / "feats.scp", places)  # last, since it says that all is there
    log.info("%s: %d utterances, %d frames", data.path, len(done), sum(r.frames for r in done))


def _extract_archive(
    data: DataDir, options: Extraction, compress: bool, folder: Path, jobs: int, processes: int
) -> Callable[[int], tuple[list[_Result], dict[str, str]]]:
    worker = _Worker(data, options, compress)
    shares = split_evenly(list(worker.utterances_in), jobs)

    def work(job: int) -> tuple[list[_Result], dict[str, str]]:
        archive = folder / f"raw_{options.kind}_{data.path.resolve().name}.{job + 1}.ark"
        outputs = process_map(worker, shares[job], processes)
        results = []
        script = {}
        with table_writer(archive, _already_encoded) as writer:
            for output in progress(
                outputs, f"{options.kind} {job + 1} of {jobs}", len(shares[job])
            ):
                for result in output:
                    if not result.skipped:
                        offset = writer.write(result.utterance, result.matrix)
                        script[result.utterance] = f"{archive}:{offset}"
                    results.append(replace(result, matrix=None))
        write_table(archive.with_suffix(".scp"), script)
        return results, script

    return work


class _Worker:
    """Reads a recording once, and computes the features of the utterances in it."""

    def __init__(self, data: DataDir, options: Extraction, compress: bool) -> None:
        self._script = WavScp(data.path)
        self._channels = audio_channels(data)
        self._segments = data.segments or {}
        self._options = options
        self._warps = _read_warps(data)
        self._encode = encode_compressed_matrix if compress else encode_matrix
        self.utterances_in: dict[str, list[str]] = {}
        for utterance in data.utterances:
            recording = self._segments[utterance].recording if self._segments else utterance
            self._script.entry(recording)
            self.utterances_in.setdefault(recording, []).append(utterance)

    def settle_rate(self) -> Extraction:
        """Options without a sample rate take the first recording's, and hold the rest to it."""
        if not self._options.sample_frequency:
            rate = self._script.read(next(iter(self.utterances_in))).rate
            self._options = replace(self._options, sample_frequency=float(rate))
        return self._options

    def __call__(self, recording: str) -> list[_Result]:
        audio = self._script.read(recording)
        options = self._options
        if options.channel < 0 and audio.samples.shape[1] > 1:
            options = replace(options, channel=self._channels.get(recording, -1))
        with self._script.blaming(recording) as source:
            try:
                return [self._compute(audio, key, options) for key in self.utterances_in[recording]]
            except InputError as error:
                raise InputError(str(error), source) from None

    def _compute(self, audio: Audio, utterance: str, options: Extraction) -> _Result:
        if segment := self._segments.get(utterance):
            if segment.start > audio.duration or segment.end > audio.duration + _MAX_OVERSHOOT:
                return _Result(utterance, _OUTSIDE)
            audio = _cut(audio, segment)
            if segment.channel is not None:
                options = replace(options, channel=segment.channel)
        if utterance in self._warps:
            options = replace(options, vtln_warp=self._warps[utterance])
        features = extract(audio, options, utterance)
        if not len(features) or audio.duration < max(
            options.min_duration, _MIN_SEGMENT if segment else 0
        ):
            return _Result(utterance, _SHORT)
        guessed = options.channel < 0 and audio.samples.shape[1] > 1 and not options.mixes_channels
        return _Result(
            utterance=utterance,
            skipped="",
            matrix=self._encode(features),
            frames=len(features),
            duration=audio.duration,
            channel_guessed=guessed,
        )


def _already_encoded(matrix: bytes | None, binary: bool) -> bytes:
    return matrix or b""


def _cut(audio: Audio, segment: Segment) -> Audio:
    end = None if segment.end < 0 else int(segment.end * audio.rate + 0.5)
    return Audio(audio.samples[int(segment.start * audio.rate + 0.5) : end], audio.rate)


def _read_warps(data: DataDir) -> dict[str, float]:
    if not any((data.path / name).exists() for name in ("spk2warp", "utt2warp")):
        return {}
    try:
        return {utterance: float(value) for utterance, value in data.tag("warp").items()}
    except ValueError as error:
        raise InputError(f"{error}; put numbers in spk2warp or utt2warp", data.path) from None


def _report(results: list[_Result], data: Path) -> None:
    skipped = [result for result in results if result.skipped]
    for index, result in enumerate(skipped):
        level = logging.WARNING if index < 5 else logging.DEBUG
        log.log(level, "skipped %s: %s", result.utterance, result.skipped)
    outside = sum(result.skipped == _OUTSIDE for result in skipped)
    if outside > _MAX_MISPLACED * len(results):
        problem = f"{outside} of {len(results)} segments lie beyond the end of their recordings"
        raise InputError(f"{problem}; check that the times are in seconds", data / "segments")
    if len(skipped) == len(results):
        raise InputError("every utterance is too short for features; check the audio", data)
    if skipped:
        log.warning("%d skipped in all; utils/fix_data_dir.sh removes them", len(skipped))
    if guessed := sum(result.channel_guessed for result in results):
        log.warning("%d utterances have several channels; used 0 (--channel chooses)", guessed)
