"""Kaldi's `final.mdl`: a transition model, then a diagonal GMM for each pdf."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pyhmm.arrays import Floats, Ints
from pyhmm.formats.kaldi.stream import Reader, Writer
from pyhmm.formats.kaldi.topology import Topologies, read_topologies, write_topologies
from pyhmm.formats.text import read_bytes

_FOREIGN = {
    "<Nnet3>": "a neural (nnet3) model",
    "<Nnet>": "a neural (nnet1 or nnet2) model",
    "<SGMM>": "a subspace GMM",
    "<SGMM2>": "a subspace GMM",
    "<FullGMM>": "a single full-covariance GMM (a UBM)",
    "<DiagGMM>": "a single GMM (a UBM)",
    "ContextDependency": "a decision tree",
    "~o": "an HTK model file",
    "~h": "an HTK model file",
    "": "the end of the file",
}


@dataclass(frozen=True)
class DiagonalGmm:
    constants: Floats  # (M,) log weight plus the terms that do not depend on the frame
    weights: Floats  # (M,)
    scaled_means: Floats  # (M, D) means times inverse variances
    inverse_variances: Floats  # (M, D)


@dataclass(frozen=True)
class KaldiModel:
    topologies: Topologies
    triples: Ints  # (N, 3) phone, node of its topology, pdf
    log_probs: Floats  # by transition id, from 1
    gmms: tuple[DiagonalGmm, ...]  # none in a file that holds only the transition model


def read_mdl(path: Path) -> KaldiModel:
    reader = Reader(read_bytes(path), path).begin_object()
    _expect_part(reader, "<TransitionModel>")
    topologies = read_topologies(reader)
    reader.expect("<Triples>")
    triples = np.array([reader.integer() for _ in range(3 * reader.count())], np.int32)
    reader.expect("</Triples>")
    reader.expect("<LogProbs>")
    log_probs = reader.vector()
    reader.expect("</LogProbs>")
    reader.expect("</TransitionModel>")
    _expect_part(reader, "<DIMENSION>")
    dim = reader.integer()
    reader.expect("<NUMPDFS>")
    gmms = tuple(_read_gmm(reader, dim) for _ in range(reader.count()))
    if not gmms:
        raise reader.error("the model has no pdfs")
    return KaldiModel(topologies, triples.reshape(-1, 3), log_probs, gmms)


def encode_mdl(model: KaldiModel, binary: bool = True) -> bytes:
    writer = Writer(binary)

    def line(token: str, *numbers: int) -> None:
        if token:
            writer.token(token)
        for number in numbers:
            writer.integer(number)
        writer.newline()

    line("<TransitionModel>")
    write_topologies(writer, model.topologies)
    line("<Triples>", len(model.triples))
    for triple in model.triples.tolist():
        line("", *triple)
    line("</Triples>")
    line("<LogProbs>")
    writer.vector(model.log_probs)
    line("</LogProbs>")
    line("</TransitionModel>")
    if model.gmms:
        writer.token("<DIMENSION>")
        writer.integer(model.gmms[0].scaled_means.shape[1])
        writer.token("<NUMPDFS>")
        writer.integer(len(model.gmms))
    for gmm in model.gmms:
        _write_gmm(writer, gmm)
    return writer.getvalue()


def _expect_part(reader: Reader, token: str) -> None:
    found = reader.peek()
    if found != token and not (found and token.startswith(found)):
        what = _FOREIGN.get(found, f"{found[:20]!a}")
        problem = f"expected a Kaldi GMM model's {token} but found {what}"
        raise reader.error(problem, "give the whole final.mdl of a GMM system")
    reader.expect(token)


def _read_gmm(reader: Reader, dim: int) -> DiagonalGmm:
    reader.expect("<DiagGMM>")
    reader.expect("<GCONSTS>")
    constants = reader.vector()
    reader.expect("<WEIGHTS>")
    weights = reader.vector()
    reader.expect("<MEANS_INVVARS>")
    scaled_means = reader.matrix()
    reader.expect("<INV_VARS>")
    inverse_variances = reader.matrix()
    reader.expect("</DiagGMM>")
    if not scaled_means.shape == inverse_variances.shape == (len(weights), dim):
        raise reader.error(f"a GMM does not have {len(weights)} Gaussians of {dim} dimensions")
    return DiagonalGmm(constants, weights, scaled_means, inverse_variances)


def _write_gmm(writer: Writer, gmm: DiagonalGmm) -> None:
    writer.token("<DiagGMM>")
    writer.newline()
    writer.token("<GCONSTS>")
    writer.vector(gmm.constants)
    writer.token("<WEIGHTS>")
    writer.vector(gmm.weights)
    writer.token("<MEANS_INVVARS>")
    writer.matrix(gmm.scaled_means)
    writer.token("<INV_VARS>")
    writer.matrix(gmm.inverse_variances)
    writer.token("</DiagGMM>")
    writer.newline()
