"""Tiny sound files of every format, written into the current directory."""

import gzip
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile

from pyhmm.corpus.dictionary import read_dict_dir
from pyhmm.features.front_end import FrontEnd
from pyhmm.features.transforms import Splice
from pyhmm.formats.arpa import read_arpa
from pyhmm.formats.htk.hmm_set import encode_hmm_set, read_hmm_set
from pyhmm.formats.htk.kinds import ParameterKind
from pyhmm.formats.htk.parameters import Parameters, write_parameters
from pyhmm.formats.kaldi import lattice, table
from pyhmm.formats.kaldi.fst import write_const_fst, write_fst
from pyhmm.graph.decoding import decoding_fst
from pyhmm.graph.grammar_fst import make_grammar_fst
from pyhmm.graph.graph import make_graph
from pyhmm.graph.lang import Lang
from pyhmm.graph.prepare_lang import LangOptions, plan_lang, write_lang
from pyhmm.jobs.messages import write_message
from pyhmm.jobs.packing import Packer
from pyhmm.model.directory import save_kaldi_files
from pyhmm.model.model import Model
from pyhmm.model.store import encode_model
from pyhmm.model.transitions import Scales
from pyhmm.search.scorer import make_scorer
from pyhmm.search.searcher import Searcher
from pyhmm.search.trellis import Pruning
from pyhmm.train.checkpoints import Progress, save_progress
from tests import tiny

FIXTURES = Path(__file__).parent.parent / "fixtures"
MODEL = tiny.random_model(np.random.default_rng(0), shared=True)
FEATURES = np.random.default_rng(1).normal(size=(18, tiny.DIM)).astype(np.float32)
JOB_RESULT = tuple[Model, dict[str, np.ndarray], Path, frozenset[int]]
PRUNING = Pruning(0.5, 12.0)
SMALL_GRAPH = tiny.random_fst(np.random.default_rng(3), 20)

_TEXTS = {
    "dict/silence_phones.txt": "chain\n",
    "dict/optional_silence.txt": "chain\n",
    "dict/nonsilence_phones.txt": "skips\nparallel\ncycle\n",
    "dict/extra_questions.txt": "chain\nskips cycle\n",
    "dict/lexicon.txt": "A skips\nB parallel cycle # note\nB(2) cycle\n<unk> chain\n",
    "dictp/lexiconp.txt": "A 1.0 skips\nB 0.5 parallel cycle\nB 1 cycle\n<unk> 1 chain\n",
    "dicts/lexiconp_silprob.txt": "A 1 0.3 1.1 0.9 skips\n<unk> 1 0.5 1 1 chain\n",
    "dicts/silprob.txt": "<s> 0.5\n</s>_s 1.2\n</s>_n 0.8\noverall 0.3\n",
    "lm.arpa": "\\data\\\nngram 1=4\nngram 2=3\nngram 3=1\n\n\\1-grams:\n-99 <s> -0.3\n-0.5 </s>\n"
    "-0.4 A -0.2\n-0.6 B -0.1\n\n\\2-grams:\n-0.2 <s> A -0.1\n-0.3 A B\n-0.1 B </s>\n\n"
    "\\3-grams:\n-0.1 <s> A B\n\n\\end\\\n",
    "mfcc.conf": "--use-energy=false # note\n--sample-frequency=8000\n--frame-length=25\n"
    "--num-mel-bins=15\n--num-ceps=7\n--low-freq=40\n--high-freq=-200\n--cepstral-lifter=22\n"
    "--frame-shift=10\n--vtln-warp=0.9\n--energy-floor=1\n--snip-edges=false\n",
    "data/utt2spk": "u1 s1\nu2 s1\nu3 s2\n",
    "data/spk2utt": "s1 u1 u2\ns2 u3\n",
    "data/text": "u1 A B\nu2 B\nu3 A\n",
    "data/segments": "u1 r1 0 0.02\nu2 r1 0.02 0.05\nu3 r2 0.01 -1\n",
    "data/wav.scp": "r1 pcm.wav\nr2 a.flac\n",
    "data/utt2dur": "u1 0.02\nu2 0.03\nu3 0.04\n",
    "data/spk2gender": "s1 f\ns2 m\n",
    "data/reco2file_and_channel": "r1 r1 A\nr2 r2 B\n",
    "ali/num_jobs": "1\n",
    "tag.questions": 'snr <= 5 # note\n(noise in {rain, "sea"} or snr = inf) and noise != sea\n',
    "htk/hmmdefs": """~o <STREAMINFO> 1 3 <VECSIZE> 3 <NULLD><USER><DIAGC>
~v "varFloor1" <VARIANCE> 3 0.1 0.1 0.1
~u "u" <MEAN> 3 0 1 -1
~v "v" <VARIANCE> 3 1 2 0.5
~m "m1" ~u "u" ~v "v" <GCONST> 5.5
~m "m2" <MEAN> 3 1 0 2 <INVCOVAR> 3 2 0.1 0 1 0.2 3
~t "t" <TRANSP> 3 0 1 0 0 0.6 0.4 0 0 0
~s "s1" <NUMMIXES> 2 <MIXTURE> 1 0.3 ~m "m1" <MIXTURE> 2 0.7 ~m "m2"
~s "s2" <NUMMIXES> 2 <TMIX> m 0.5*2
~h "sil" <BEGINHMM> <NUMSTATES> 3 <STATE> 2 ~s "s1" ~t "t" <ENDHMM>
~h "sp" <BEGINHMM> <NUMSTATES> 3 <STATE> 2 ~s "s1"
<TRANSP> 3 0 0.5 0.5 0 0.5 0.5 0 0 0 <ENDHMM>
~h "a" <BEGINHMM> <NUMSTATES> 4 <STATE> 2 ~s "s2" <STATE> 3 ~u "u" ~v "v"
<TRANSP> 4 0 1 0 0 0 0.5 0.4 0.1 0 0 0.5 0.5 0 0 0 0 <ENDHMM>
""",
    "htk/hmmlist": "sil\nsp\na\nsil-a+sil a\nsil-a+a a\n",
    "htk/dict": "A a sp\nB [b] 0.5 a a\n\\'C [] a\nSENT-END [] sil\n",
    "htk/trees": "QS 'L' { \"sil-*\",a-* }\nQS 'R' { *+a }\n\na[2]\n{\n 0 'L' -1 \"s1\"\n"
    ' -1 \'R\' "s1" "s2"\n}\n\na[3]\n"s2"\n',
    "htk/tree.hed": 'RO 100 stats\nQS "L" { sil-*,(a-*,?-*) }\nTB 350 "a2" {(*-a+*).state[2]}\n',
    "htk/config": "FORCECXTEXP = T\nHNET: ALLOWXWRDEXP = T\n",
    "htk/wav.conf": '#include "config"\nSOURCEFORMAT = WAV\nSOURCERATE = 1250\nNUMCEPS = 7\n'
    "TARGETKIND = MFCC_0_D_A\nTARGETRATE = 100000.0\nWINDOWSIZE = 250000.0 # note\n"
    "HPARM: NUMCHANS = 12\nCEPLIFTER = 22\nPREEMCOEF = 0.97\nLOFREQ = 50\n"
    "HIFREQ = 3800\nDELTAWINDOW = 2\n",
    "htk/files.scp": 'plain.mfc\n"name=packed.mfc[1,5]"\n',
    "htk/words.mlf": '#!MLF!#\n"*/u1.lab"\n0 100000 a -3.5 A -7\n100000 300000 sil\n///\nB\n.\n'
    '"*/u2.rec"\n\\303\\251\n"7"\n.\n',
    "htk/u1.lab": "0 100000 a -3.5 A\n1e5 300000 sil\n",
    "htk/gram": "/* note */ $w = A | B%b;\n$v = [ $w ] A;\n( { $w } < $v | B > )\n",
    "htk/lattice.slf": "SUBLAT=x\nN=2 L=1\nI=0\nI=1 W=B\nJ=0 S=0 E=1\n.\n"
    "VERSION=1.0\nUTTERANCE=u1\nlmscale=10 wdpenalty=-5 base=10 tscale=1\nN=4 L=4\nI=0 t=0\n"
    "I=1 t=0.05 W=A\nI=2 t=0.07 L=x\nI=3 t=0.1\nJ=0 S=0 E=1 a=-50 l=-1\n"
    "J=1 S=0 E=2 a=-70 l=-2 r=-0.1\nJ=2 S=1 E=3 a=-40\nJ=3 S=2 E=3 a=-20\n",
}


def write_seeds():
    for name, text in _TEXTS.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)
    for path in Path("dict").glob("*_*.txt"):
        for folder in ("dictp", "dicts"):
            shutil.copy(path, folder)
    shutil.copytree(FIXTURES, "stored")
    Path("lm.arpa.gz").write_bytes(gzip.compress(Path("lm.arpa").read_bytes(), mtime=0))
    Path("utf16.txt").write_text(_TEXTS["data/text"], "utf-16")
    _write_models()
    _write_tables(_write_graphs())
    _write_signals()


def _write_models():
    spliced = FrontEnd(context=Splice(1, 0), transform=np.eye(3, 7))
    save_kaldi_files(Path("binary"), replace(MODEL, front_end=spliced))
    save_kaldi_files(Path("text"), MODEL, binary=False)
    Path("text/delta_opts").write_text("--delta-order=2 --delta-window=3\n")
    Path("text/cmvn_opts").write_text("--norm-means=true --norm-vars=true\n")
    full = tiny.random_model(np.random.default_rng(2), full=True, shared=True, scenes=2)
    Path("full.hmm").write_bytes(encode_model(replace(full, front_end=spliced)))
    Path("final.hmm").write_bytes(encode_model(MODEL))
    Path("htk/hmmdefs.bin").write_bytes(encode_hmm_set(read_hmm_set([Path("htk/hmmdefs")]), True))
    ids = np.arange(1, 1 + len(FEATURES), dtype=np.int32)
    progress = Progress(1, MODEL, [ids], {"s1": np.eye(3, 4)}, np.ones(len(MODEL.states)), ["a"])
    save_progress(Path("checkpoint"), progress)
    write_message(
        Path("result.1"),
        Packer().pack((MODEL, {"u1": ids}, Path("data"), frozenset({1})), JOB_RESULT),
    )


def _write_graphs():
    dictionary = read_dict_dir(Path("dict"))
    write_lang(Path("placed"), plan_lang(dictionary, "<unk>", LangOptions()))
    write_lang(Path("lang"), plan_lang(dictionary, "<unk>", LangOptions(False)))
    lang, arpa = Lang.read(Path("lang")), Path("lm.arpa")
    write_fst(Path("lang/G.fst"), make_grammar_fst(read_arpa(arpa), lang.words, arpa))
    fst = decoding_fst(lang, MODEL, Scales())
    write_const_fst(Path("const.fst"), fst)
    write_fst(Path("vector.fst"), SMALL_GRAPH)
    scorer = make_scorer(MODEL.gaussians, MODEL.states)
    searcher = Searcher(make_graph(fst, MODEL.transitions.state_of), scorer)
    return searcher.decode(fst.start, FEATURES, PRUNING, 2.0).lattice


def _write_tables(decoded):
    tables = {
        "lat": (lattice.encode_lattice, [decoded]),
        "plain": (lattice.encode_plain_lattice, [decoded]),
        "ali": (table.encode_int_vector, [decoded.alignments[:9], decoded.alignments[:3]]),
        "feats": (table.encode_matrix, [FEATURES[:4], FEATURES[:2].astype(np.float64)]),
        "packed": (table.encode_compressed_matrix, [FEATURES, FEATURES[:4]]),
    }
    for name, (encode, values) in tables.items():
        for target in (f"ark,scp:{name}.ark,{name}.scp", f"ark,t:{name}.txt", Path(f"{name}.gz")):
            with table.table_writer(target, encode) as writer:
                for number, value in enumerate(values, 1):
                    writer.write(f"u{number}", value)
    shutil.copy("ali.gz", "ali/ali.1.gz")
    with Path("feats.scp").open("a") as script:
        script.write("u3 packed.ark:3[1:5,0:2]\nu4 binary/final.mat\n")


def _write_signals():
    samples = np.random.default_rng(4).uniform(-0.5, 0.5, (400, 2))
    soundfile.write("pcm.wav", samples[:, 0], 8000)
    soundfile.write("float.wav", samples[:40], 8000, "FLOAT")
    soundfile.write("extensible.wav", samples[:40], 8000, "PCM_24", format="WAVEX")
    soundfile.write("a.flac", samples[:, 0], 8000)
    soundfile.write("a.sph", samples[:40], 8000, format="NIST")
    soundfile.write("a.mp3", samples[:, 0], 8000)
    features = Parameters(FEATURES[:6], 100000, ParameterKind.parse("MFCC_0"))
    write_parameters(Path("plain.mfc"), features)
    write_parameters(Path("packed.mfc"), features, compress=True, checksum=True)
    waveform = Parameters(1000 * samples[:20, :1], 1250, ParameterKind("WAVEFORM"))
    write_parameters(Path("wave.htk"), waveform)
