"""The synchronous HMM of `pyhmm.methods.scenes`, whole and in the stages of train_scenes.sh."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import numpy as np

from pyhmm.corpus.conditions import Conditions, informative_tags
from pyhmm.corpus.data_dir import DataDir, write_table
from pyhmm.corpus.tag_questions import read_tag_questions
from pyhmm.errors import InputError
from pyhmm.methods.scenes.discovery import cluster_utterances
from pyhmm.methods.scenes.statistics import count_components, read_statistics, write_statistics
from pyhmm.methods.scenes.tree import grow_tree
from pyhmm.methods.scenes.tree_file import read_tree, write_tree
from pyhmm.methods.scenes.tying import TyingOptions, scene_model, scene_of_conditions
from pyhmm.model.directory import load_alignment_model, load_model, save_model
from pyhmm.steps.framework.checks import names, non_negative, optional_path, positive
from pyhmm.steps.framework.options import (
    Integers,
    LauncherOptions,
    Names,
    OptionalPath,
    OutputOptions,
    option,
)
from pyhmm.steps.framework.outputs import FILE, MODEL
from pyhmm.steps.framework.step import step
from pyhmm.steps.reestimation import KnownSceneOptions, reestimate
from pyhmm.steps.training.directories import (
    Ali,
    Data,
    Exp,
    LangDir,
    aligned_speech,
    jobs_of_alignments,
)

log = logging.getLogger(__name__)

Stats = Annotated[Path, "statistics from acc-scene-stats"]


@dataclass(frozen=True, kw_only=True)
class SceneTreeOptions(OutputOptions):
    num_scenes: int = option(18, "most scenes that the tree may have", positive)
    min_gain: float | None = option(
        None,
        "log-likelihood that a split must gain (default: the number of weights that it adds)",
        non_negative,
    )
    questions: OptionalPath = option(
        None, "file of questions, in place of the automatic ones", optional_path
    )


@dataclass(frozen=True, kw_only=True)
class TagOptions(LauncherOptions, OutputOptions):
    tags: Names = option(
        (), "the tags to use, such as gender and noise (default: all that there are)", names
    )
    discover: bool = option(False, "cluster the utterances, even though they have tags")


@dataclass(frozen=True, kw_only=True)
class SceneStatsOptions(TagOptions):
    clusters: int = option(
        SceneTreeOptions.num_scenes, "how many clusters stand in for tags", positive
    )


@dataclass(frozen=True, kw_only=True)
class SubstateOptions(OutputOptions):
    max_loss: float = option(TyingOptions.max_loss, "merge siblings that lose less", non_negative)
    min_frames: float = option(TyingOptions.min_frames, "merge substates with fewer", non_negative)


@dataclass(frozen=True, kw_only=True)
class TrainScenesOptions(TagOptions, SceneTreeOptions, SubstateOptions, KnownSceneOptions):
    transform_iters: Integers = option((1, 2, 4, 6))


@step(TrainScenesOptions, writes={"exp": ("scenes.xml",)}, lock=lambda call: call.exp)
def train_scenes(
    data: Data, lang: LangDir, ali: Ali, exp: Exp, options: TrainScenesOptions
) -> Path:
    """Train a synchronous HMM: mixture weights and a feature transform for each speech scene.

    Runs `acc_scene_stats`, `build_scene_tree`, `tie_substates` and `reestimate`. Returns `exp`,
    which also has the tree, scenes.xml. With `transform_iters=[]` it is the paper's model.
    """
    start = exp / "start"
    stats = start / "scenes.stats"
    tree = start / "scenes.xml"
    tagging = options.shared_with(SceneStatsOptions)
    acc_scene_stats(data, lang, ali, stats, clusters=options.num_scenes, **tagging)
    build_scene_tree(stats, tree, **options.shared_with(SceneTreeOptions))
    tie_substates(ali, stats, tree, start, **options.shared_with(SubstateOptions))
    known = start / "utt2scene"
    reestimate(data, lang, ali, exp, model=start, utt2scene=known, **options.reestimation())
    tree.replace(exp / tree.name)
    return exp


@step(
    SceneStatsOptions,
    writes={"stats": FILE},
    log=lambda call: call.stats.parent / "log/acc_scene_stats.log",
    jobs=jobs_of_alignments,
)
def acc_scene_stats(
    data: Data,
    lang: LangDir,
    ali: Ali,
    stats: Annotated[Path, "file to write"],
    options: SceneStatsOptions,
) -> Path:
    """Count how each combination of utterance tags uses a model's Gaussians. Returns `stats`."""
    if options.discover and options.tags:
        raise InputError("--discover true uses no tags; leave out --tags")
    model, speech, alignment = aligned_speech(data, lang, ali)
    if model.states.sizes.max() < 2:
        problem = "every state has one Gaussian, so scenes have no weights to differ in"
        raise InputError(f"{problem}; train with about 20 Gaussians a state", ali)
    tag_names = [] if options.discover else list(options.tags) or _default_tags(speech.data)
    if tag_names:
        tags = informative_tags(speech.data, tag_names)
    else:
        log.info("discovering scenes among %d clusters of utterances", options.clusters)
        tags = {"cluster": cluster_utterances(speech, model, alignment, options.clusters)}
    conditions = Conditions.from_tags(tags)
    write_statistics(stats, count_components(speech, model, alignment, conditions))
    log.info("%d conditions of %s", len(conditions), ", ".join(tags))
    return stats


def _default_tags(data: DataDir) -> list[str]:
    """All that there are, unless none of them varies."""
    found = data.tag_names()
    if found and all(len(set(data.tag(name).values())) == 1 for name in found):
        log.warning("no tag has more than one value: %s", ", ".join(found))
        return []
    return found


@step(SceneTreeOptions, writes={"tree": FILE})
def build_scene_tree(
    stats: Stats, tree: Annotated[Path, "XML file to write"], options: SceneTreeOptions
) -> Path:
    """Cluster conditions into scenes by questions on their tags. Returns `tree`."""
    counts = read_statistics(stats)
    questions = None
    if options.questions:
        questions = read_tag_questions(options.questions, counts.conditions.columns)
    min_gain = counts.free_weights if options.min_gain is None else options.min_gain
    root = grow_tree(counts, options.num_scenes, min_gain, questions)
    write_tree(tree, root)
    found = len(root.leaves())
    why = f": no further question gains {min_gain:.0f}" if found < options.num_scenes else ""
    log.info("%d of at most %d scenes%s", found, options.num_scenes, why)
    return tree


@step(SubstateOptions, writes={"exp": MODEL})
def tie_substates(
    source: Annotated[Path, "directory of the model that the statistics are of"],
    stats: Stats,
    tree: Annotated[Path, "tree from build-scene-tree"],
    exp: Annotated[Path, "directory for the model with scenes"],
    options: SubstateOptions,
) -> Path:
    """Give a model the scenes of a tree, tying in each state those that are alike or lack data.

    Returns `exp`, which also has utt2scene, the scene that each utterance's tags put it in.
    """
    original = load_model(source)
    counts = read_statistics(stats)
    root = read_tree(tree)
    if not np.array_equal(counts.state_offsets, original.states.offsets):
        raise InputError(f"these are not of {source}; run acc-scene-stats on it", stats)
    scenes = scene_of_conditions(counts, root, tree)
    tying = TyingOptions(max_loss=options.max_loss, min_frames=options.min_frames)
    model = scene_model(original, counts, root, scenes, tying)

    scene_names = model.states.scene_names
    utt2scene = {
        utterance: scene_names[scenes[condition]]
        for utterance, condition in counts.conditions.of_utterance.items()
    }
    write_table(exp / "utt2scene", utt2scene)
    unadapted = None
    if (aligner := load_alignment_model(source, original)) is not original:
        states = replace(model.states, gaussians=aligner.states.gaussians)
        unadapted = replace(model, gaussians=aligner.gaussians, states=states)
    save_model(exp, model, unadapted)
    log.info(
        "%d scenes, %.1f substates a state", len(scene_names), model.states.substates_per_state
    )
    return exp
