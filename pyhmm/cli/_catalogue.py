"""The commands by task, for `pyhmm --help` and docs/reference/commands.md.

Nothing here imports a command, which would be slow.
"""

import re
from pathlib import Path

# Every command is in exactly one group, with its purpose in a few words.
GROUPS = {
    "Start here": {
        "init": "Write the recipe into a folder",
        "align": "Align recordings with their transcripts",
        "transcribe": "Recognise the words of recordings",
        "results": "Tabulate dev and test error",
        "report": "Write an HTML page about experiments",
        "completion": "Set up your shell's Tab key",
    },
    "Corpora": {
        "prepare-own": "Your own data, dictionary and LM",
        "prepare-demo": "Synthetic digits and letters",
        "prepare-an4": "Carnegie Mellon's AN4",
        "prepare-an4-noisy": "AN4 with added noise",
        "prepare-an4-mixed": "AN4 with noise drawn for each utterance",
        "prepare-libri": "Audiobooks from LibriSpeech",
        "prepare-ocean": "Children and adults learning English",
        "prepare-prompts": "Isolated words from telephone prompts",
        "prepare-ru": "Russian phone recognition",
    },
    "Data directories": {
        "validate-data-dir": "List every problem",
        "fix-data-dir": "Sort, and drop incomplete utterances",
        "subset-data-dir": "Copy some utterances",
        "copy-data-dir": "Copy, renaming if asked",
        "combine-data": "Join several into one",
        "split-data": "Split by speaker",
        "add-noise": "Make noisy copies, with tags",
    },
    "Features": {
        "make-mfcc": "Compute Kaldi's MFCC",
        "make-fbank": "Compute Kaldi's filterbank features",
        "make-htk-feats": "Compute features as HCopy does",
        "compute-cmvn-stats": "Compute each speaker's mean and variance",
        "copy-feats": "Copy a table of matrices",
    },
    "Lexicon, grammar and graph": {
        "prepare-lang": "Make a lang directory from a lexicon",
        "estimate-ngram": "Estimate an ARPA model from text",
        "format-lm": "Make G.fst from an ARPA model",
        "format-htk-grammar": "Make G.fst from HTK's grammar or network",
        "mkgraph": "Compile the decoding graph",
    },
    "Training and alignment": {
        "train-mono": "Train monophones from a flat start",
        "train-deltas": "Train tied triphones",
        "train-lda-mllt": "Train triphones on LDA+MLLT features",
        "train-sat": "Train speaker-adapted triphones",
        "reestimate": "Train any model further",
        "align-si": "Align without speaker adaptation",
        "align-fmllr": "Align with speaker adaptation",
        "get-train-ctm": "Write word times from alignments",
        "ali-to-phones": "Turn alignments into phones",
        "model-info": "Print a model's size and structure",
    },
    "The methods": {
        "acc-scene-stats": "Scenes: count Gaussians' use by tag",
        "build-scene-tree": "Scenes: cluster conditions",
        "tie-substates": "Scenes: give them to a model",
        "show-scene-tree": "Scenes: print the tree",
        "multiplex-models": "Scenes: join models for one search",
        "train-sss": "Train multi-path nets",
        "split-states": "SSS: grow each phone's net",
        "draw-nets": "SSS: draw the nets",
        "split-features": "FD-SSS: grow a net for each feature",
        "select-durations": "Durations: make short and long paths",
        "show-durations": "Durations: print thresholds and topologies",
        "combine-parallel": "Durations: put models in parallel",
        "train-mixture": "Train phonemic mixture HMMs",
    },
    "Decoding": {
        "decode": "Decode into lattices",
        "decode-fmllr": "Decode with speaker adaptation",
        "decode-isolated": "Recognise words spoken one at a time",
        "lmrescore": "Change the lattices' language model",
        "get-ctm": "Write the best paths' timed words",
        "compute-likes": "Write every state's log-likelihoods",
    },
    "Scoring": {
        "score-kaldi": "Score at many LM weights and penalties",
        "score": "The same, then with sclite",
        "compute-wer": "Count the errors of hypotheses",
        "compare-wer": "Test whether two systems differ",
        "best-wer": "Pick the best result line",
        "oracle-wer": "Find the lowest error that lattices allow",
    },
    "Lattices": {
        "lattice-copy": "Copy, or change their form",
        "lattice-scale": "Scale graph and acoustic costs",
        "lattice-add-penalty": "Add a word insertion penalty",
        "lattice-prune": "Keep the paths near the best",
        "lattice-lmrescore": "Add or remove a language model's costs",
        "lattice-best-path": "Write the best words and alignment",
        "lattice-to-nbest": "Write the N best word sequences",
        "lattice-align-words": "Make each arc one whole word",
        "lattice-to-ctm": "Write timed words with confidences",
        "lattice-oracle": "Find the path closest to the reference",
    },
    "To and from Kaldi and HTK": {
        "export-kaldi": "Write a model for Kaldi",
        "export-htk": "Write a model for HTK",
        "import-htk": "Read an HTK system",
        "export-features": "Write a model's final features",
        "import-features": "Read HTK's parameter files",
        "ali-to-mlf": "Write alignments as HTK's labels",
        "text-to-mlf": "Write transcripts as HTK's labels",
        "mlf-to-text": "Read HTK's labels as transcripts",
        "lattice-to-slf": "Write lattices for HTK",
        "slf-to-lattice": "Read HTK's lattices",
    },
    "Used by the scripts": {
        "util": "Run a tool behind utils/*.pl",
        "job": "Do one job's share of a step",
        "lock": "Lock a directory",
    },
}
_INTRODUCTION = """\
`pyhmm COMMAND --help` describes one. Its script takes the same arguments.
`steps/train_scenes.sh`, `train_sss.sh` and `train_fdsss.sh` each run several."""
_SCRIPT_FOLDERS = ("steps", "utils", "local")
_WRAPPER = re.compile(r'^exec pyhmm --as "\$0" (\S+) "\$@"$', re.MULTILINE)


def commands() -> list[str]:
    """The names of the commands, from their modules."""
    modules = sorted(Path(__file__).parent.glob("[a-z]*.py"))
    return [path.stem.replace("_", "-") for path in modules if path.stem != "main"]


def overview() -> str:
    lines = ["usage: pyhmm COMMAND [ARGUMENTS]    (pyhmm COMMAND --help describes one)"]
    for title, purposes in GROUPS.items():
        lines += ["", title]
        lines += [f"  {name:21}{purpose}" for name, purpose in purposes.items()]
    return "\n".join(lines)


def markdown_index(recipe: Path) -> str:
    """A row for each command, with the script in the folder `recipe` that runs it."""
    scripts = _scripts(recipe)
    lines = ["# Commands", "", _INTRODUCTION]
    for title, purposes in GROUPS.items():
        lines += ["", f"## {title}", "", "|command|script|purpose|", "|-|-|-|"]
        for name, purpose in purposes.items():
            script = f"`{scripts[name]}`" if name in scripts else ""
            lines.append(f"|`{name}`|{script}|{purpose}|")
    return "\n".join(lines)


def _scripts(recipe: Path) -> dict[str, str]:
    """For each command, the script that does nothing but run it."""
    scripts = {}
    for folder in _SCRIPT_FOLDERS:
        for path in sorted((recipe / folder).glob("*.sh")):
            if wrapper := _WRAPPER.search(path.read_text(encoding="utf-8")):
                scripts[wrapper[1]] = f"{folder}/{path.name}"
    return scripts


if __name__ == "__main__":
    print(markdown_index(Path()))
