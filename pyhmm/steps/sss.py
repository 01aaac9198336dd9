"""The hidden Markov networks of `pyhmm.methods.sss`, grown alone, or grown and trained."""

import logging
import shutil
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from pyhmm.corpus.conditions import Conditions, informative_tags
from pyhmm.corpus.data_dir import DataDir
from pyhmm.corpus.tag_questions import TagQuestion, all_questions, read_tag_questions
from pyhmm.errors import InputError
from pyhmm.formats.xml import write_xml
from pyhmm.methods.sss import baselines, phone_nets
from pyhmm.methods.sss.drawing import draw_nets
from pyhmm.methods.sss.engine import Growth, grow
from pyhmm.methods.sss.environments import choose_environments
from pyhmm.methods.sss.held_paths import train_held_paths
from pyhmm.methods.sss.net import Domain
from pyhmm.methods.sss.net_file import describe
from pyhmm.model.directory import load_model
from pyhmm.model.model import Model
from pyhmm.steps.framework.checks import names, non_negative, one_of, optional_path, positive
from pyhmm.steps.framework.options import (
    Converted,
    Integers,
    LauncherOptions,
    Names,
    OptionalPath,
    OutputOptions,
    option,
)
from pyhmm.steps.framework.outputs import MODEL
from pyhmm.steps.framework.step import step
from pyhmm.steps.reestimation import GaussianTotal, LastStageOptions, gaussian_total
from pyhmm.steps.training.directories import (
    Ali,
    Data,
    Exp,
    LangDir,
    aligned_speech,
    jobs_of_alignments,
    save_trained,
    save_untrained,
    training_log,
)
from pyhmm.steps.training.options import QuestionOptions
from pyhmm.train.alignment import best_paths
from pyhmm.train.trainer import reestimate

log = logging.getLogger(__name__)
_GAIN_PER_DIMENSION = 8  # about what the decision tree asks of 39 dimensions
_FEWEST_DIMENSIONS = 12  # moving a boundary gains by chance, however few the features are
_DOMAINS = tuple(domain.value for domain in Domain)


def domain_names(value: object) -> tuple[str, ...]:
    return tuple(map(one_of(*_DOMAINS), names(value)))


@dataclass(frozen=True, kw_only=True)
class SplitStatesOptions(QuestionOptions, LauncherOptions, OutputOptions):
    domains: Converted[Iterable[str] | None, tuple[str, ...] | None] = option(
        None, "any of context, time and environment (default: all)", domain_names
    )
    tags: Names = option((), "tags of the environments (default: gender, if there is one)", names)
    num_states: int | None = option(None, "most states (default: as many as the source)", positive)
    criterion: str = option(
        "likelihood",
        "likelihood chooses states and domains by gain; bhattacharyya, by width and distance",
        one_of("likelihood", "bhattacharyya"),
    )
    min_gain: float | None = option(
        None, f"that a split needs (default: {_GAIN_PER_DIMENSION} a dimension)", non_negative
    )
    min_frames: float = option(50.0, "that each new state needs", non_negative)
    initial_length: int = option(3, "states in each phone's first chain", positive)
    max_length: int = option(6, "most states on a path", positive)
    max_too_short: float = option(
        Growth.max_too_short,
        "share of a state's examples that may be shorter than their path",
        non_negative,
    )
    tag_questions: OptionalPath = option(None, "questions on the tags, one a line", optional_path)
    untied: str | None = option(
        None,
        "triphones or extriphones: a baseline that ties nothing, in place of splitting",
        one_of("triphones", "extriphones"),
    )
    double: bool = option(False, "at the end, give every phone a path for each environment")


@dataclass(frozen=True, kw_only=True)
class TrainSssOptions(SplitStatesOptions, LastStageOptions):
    num_gauss: GaussianTotal = option(
        "source", "Gaussians in all; source: as many as ali's model has", gaussian_total
    )
    hold: str = option(
        "utterance",
        "how long a path keeps to its environment: utterance, or phone as in the paper",
        one_of("utterance", "phone"),
    )
    num_environments: int = option(3, "most environments to hold over utterances", positive)
    num_iters: int = option(26)
    max_iter_inc: int = option(16)
    realign_iters: Integers = option((4, 9, 14, 19))
    baum_welch_iters: int = option(3)
    scene_prior: float = option(50.0)

    def reestimation(self) -> dict[str, Any]:
        return super().reestimation() | {"totgauss": self.num_gauss}


@step(TrainSssOptions, writes={"exp": MODEL}, log=training_log, jobs=jobs_of_alignments)
def train_sss(data: Data, lang: LangDir, ali: Ali, exp: Exp, options: TrainSssOptions) -> Path:
    """Train multi-path hidden Markov networks by successive state splitting.

    Runs `split_states` into start/, and trains what it grew. Paths that are held over utterances
    become the model's scenes. Returns `exp`, which also has hmnet.xml and nets/.
    """
    _check_options(options)
    splitting = options.shared_with(SplitStatesOptions)
    conditions = None
    questions = []
    if options.hold == "utterance" and not (options.untied or options.double):
        if conditions := _conditions(options, DataDir.read(data)):
            questions = _tag_questions(options, conditions)
        domains = _DOMAINS if options.domains is None else options.domains
        in_nets = [domain for domain in domains if domain != Domain.ENVIRONMENT.value]
        splitting |= {"domains": in_nets, "tags": (), "tag_questions": None}
    start = split_states(data, lang, ali, exp / "start", **splitting)

    model = load_model(start)
    source, speech, alignment = aligned_speech(data, lang, ali, model=model)
    total = len(source.gaussians) if options.num_gauss == "source" else options.num_gauss
    total = total or len(model.gaussians)
    schedule = options.schedule(exp, gaussians=total, beam=options.beam)
    schedule = replace(schedule, update=replace(schedule.update, scene_prior=options.scene_prior))
    if not source.has_units_of(model):
        alignment = best_paths(speech, model, schedule.align)
    environments = None
    if conditions:
        most = min(options.num_environments, total // len(model.gaussians))
        environments = choose_environments(speech, model, alignment, conditions, questions, most)
    if environments:
        trained = train_held_paths(speech, model, alignment, environments, schedule)
    else:
        trained = reestimate(speech, model, alignment, schedule)
    save_trained(exp, trained)
    _move_nets(start, exp)
    return exp


def _move_nets(start: Path, exp: Path) -> None:
    _remove_drawings(exp)
    (exp / "nets").mkdir(exist_ok=True)
    for drawing in list(start.glob("nets/*.svg")):
        drawing.replace(exp / "nets" / drawing.name)
    shutil.rmtree(start / "nets")
    (start / "hmnet.xml").replace(exp / "hmnet.xml")


@step(
    SplitStatesOptions,
    writes={"exp": MODEL},
    log=lambda call: call.exp / "log/split_states.log",
    jobs=jobs_of_alignments,
)
def split_states(
    data: Data,
    lang: LangDir,
    ali: Ali,
    exp: Annotated[Path, "directory for the new model"],
    options: SplitStatesOptions,
) -> Path:
    """Grow each phone's hidden Markov network by splits in context, time and environment.

    Returns `exp`, with a model of one Gaussian a state, hmnet.xml, and each net's drawing in nets/.
    """
    _check_options(options)
    source, speech, alignment = aligned_speech(data, lang, ali)
    conditions = _conditions(options, speech.data)
    given = options.phone_sets(speech.lang)
    training = phone_nets.collect_training_set(speech, source, alignment, conditions, given)
    environments = []
    if conditions:
        environments.append(phone_nets.environment_questions(_tag_questions(options, conditions)))
    min_gain = options.min_gain
    if min_gain is None:
        min_gain = _GAIN_PER_DIMENSION * max(source.dim, _FEWEST_DIMENSIONS)

    nets = phone_nets.initial_nets(training, options.initial_length, options.max_length)
    if options.untied:
        baselines.untie(training, nets, speech.lang.phone_sets)
        if options.untied == "extriphones":
            baselines.extend(nets, min_gain, options.min_frames, options.max_too_short)
    else:
        growth = Growth(
            domains=set(Domain) if options.domains is None else set(map(Domain, options.domains)),
            questions=[*phone_nets.phone_questions(training, training.asked), *environments],
            min_gain=min_gain,
            min_frames=options.min_frames,
            widest_first=options.criterion == "bhattacharyya",
            max_too_short=options.max_too_short,
        )
        fixed = len(training.fixed_states())
        budget = _budget(options, source, fixed + sum(len(net.states) for net in nets))
        grow(nets, budget - fixed, growth)
    if options.double:
        baselines.double(nets, environments[0])

    model = phone_nets.make_model(training, nets)
    description = describe(training, nets)
    if options.untied or options.double:
        model = baselines.widen_thin_states(model, training, nets)
    write_xml(exp / "hmnet.xml", description)
    _remove_drawings(exp)
    draw_nets(description, exp / "nets")
    save_untrained(exp, model, speech)
    splits = Counter(event.split.domain for net in nets for event in net.history)
    counts = ", ".join(f"{splits[domain]} in {domain.value}" for domain in Domain)
    log.info("%d states, after splits: %s", len(model.gaussians), counts)
    return exp


def _remove_drawings(exp: Path) -> None:
    for earlier in exp.glob("nets/*.svg"):
        earlier.unlink()


def _check_options(options: SplitStatesOptions) -> None:
    if options.initial_length > options.max_length:
        raise InputError("--initial-length is above --max-length; lower it")
    of_growth = {
        "--domains": options.domains is not None,
        "--num-states": options.num_states,
        "--criterion": options.criterion != SplitStatesOptions.criterion,
        "--questions": options.questions,
    }
    for name, given in of_growth.items():
        if given and options.untied:
            raise InputError(f"{name} has no effect with --untied; leave one of them out")


def _budget(options: SplitStatesOptions, source: Model, start: int) -> int:
    """The most states, when the nets and silence have `start` before any split."""
    if options.num_states and options.num_states < start:
        problem = f"--num-states is below the {start} states that the nets start with"
        raise InputError(f"{problem}; raise it, or lower --initial-length")
    budget = options.num_states or source.num_states
    if not options.num_states and budget <= start and options.domains != ():
        log.warning("nothing is split: the source has only %d states; give --num-states", budget)
    return budget


def _conditions(options: SplitStatesOptions, data: DataDir) -> Conditions | None:
    """The environments of the utterances, or None if nothing is split by environment."""
    asked = options.double or Domain.ENVIRONMENT.value in (options.domains or ())
    if not asked and (options.domains is not None or options.untied):
        unused = {"--tags": options.tags, "--tag-questions": options.tag_questions}
        for name in filter(unused.get, unused):
            log.warning("%s is not used, since nothing is split by environment", name)
        return None
    if asked or options.tags or options.tag_questions:
        return Conditions.from_tags(informative_tags(data, list(options.tags) or ["gender"]))
    if "gender" in data.tag_names() and len(set(data.tag("gender").values())) > 1:
        return Conditions.from_tags({"gender": data.tag("gender")})
    log.info("no environment splits: the data has no gender that varies, and --tags names no other")
    return None


def _tag_questions(options: SplitStatesOptions, conditions: Conditions) -> list[TagQuestion]:
    if options.tag_questions:
        return read_tag_questions(options.tag_questions, conditions.columns)
    if not (questions := all_questions(conditions.columns)):
        tags = " ".join(conditions.columns)
        raise InputError(f'the values of "{tags}" are all one number; name a tag that varies')
    return questions
