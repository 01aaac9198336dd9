"""Grow each phone's hidden Markov network by splits in context, time and environment.

Writes a model of one Gaussian a state, hmnet.xml, and a drawing of each net in nets/.
"""

import logging
from argparse import Namespace
from collections import Counter
from pathlib import Path

from pyhmm.cli import _training
from pyhmm.cli._arguments import Parser, non_negative, positive
from pyhmm.corpus.conditions import Conditions, informative_tags
from pyhmm.corpus.data_dir import DataDir
from pyhmm.corpus.tag_questions import all_questions, read_tag_questions
from pyhmm.errors import InputError
from pyhmm.formats.xml import write_xml
from pyhmm.methods.sss import baselines, forest
from pyhmm.methods.sss.drawing import draw_nets
from pyhmm.methods.sss.engine import Growth, grow
from pyhmm.methods.sss.net import Domain
from pyhmm.methods.sss.net_file import describe
from pyhmm.methods.sss.splits import Questions
from pyhmm.model.directory import save_model
from pyhmm.model.model import Model

log = logging.getLogger(__name__)
_GAIN_PER_DIMENSION = 8  # about what the decision tree asks of 39 dimensions
_FEWEST_DIMENSIONS = 12  # moving a boundary gains by chance, however few the features are


def add_arguments(parser: Parser) -> None:
    parser.job_options(None)
    parser.option("--domains", None, 'any of "context time environment" (default: all)', domains)
    parser.option("--tags", "", "tags of the environments (default: gender, if there is one)")
    parser.option("--num-states", None, "most states (default: as many as the source)", positive)
    meaning = "how states and domains are chosen: by gain, or by width and distance"
    parser.add_argument(
        "--criterion", choices=["likelihood", "bhattacharyya"], default="likelihood", help=meaning
    )
    parser.option("--min-gain", None, "that a split needs (default: 8 a dimension)", non_negative)
    parser.option("--min-frames", 50.0, "that each new state needs", non_negative)
    parser.option("--initial-length", 3, "states in each phone's first chain", positive)
    parser.option("--max-length", 6, "most states on a path", positive)
    too_short = "share of a state's examples that may be shorter than their path"
    parser.option("--max-too-short", Growth.max_too_short, too_short, non_negative)
    parser.option("--questions", None, "phone sets, one a line, or HHEd's QS lines", Path)
    parser.option("--tag-questions", None, "questions on the tags, one a line", Path)
    untied = "a baseline that ties nothing, in place of splitting within --num-states"
    parser.add_argument("--untied", choices=["triphones", "extriphones"], help=untied)
    parser.option("--double", False, "at the end, give every phone a path for each environment")
    _training.add_aligned_inputs(parser)
    parser.path("exp", "directory for the new model")


def domains(text: str) -> set[Domain]:
    return set(map(Domain, text.split()))


jobs = _training.jobs_of_alignments


def log_path(args: Namespace) -> Path:
    return args.exp / "log/split_states.log"


def run(args: Namespace) -> None:
    _check_options(args)
    source, speech, alignment = _training.aligned_speech(args)
    conditions = _conditions(args, speech.data)
    given = args.questions and _training.phone_sets(args.questions, speech.lang)
    material = forest.gather_material(speech, source, alignment, conditions, given)
    environments = [_environment_questions(args, conditions)] if conditions else []
    min_gain = (
        _GAIN_PER_DIMENSION * max(source.dim, _FEWEST_DIMENSIONS)
        if args.min_gain is None
        else args.min_gain
    )

    nets = forest.plant(material, args.initial_length, args.max_length)
    if args.untied:
        baselines.untie(material, nets, speech.lang.phone_sets)
        if args.untied == "extriphones":
            baselines.extend(nets, min_gain, args.min_frames, args.max_too_short)
    else:
        growth = Growth(
            set(Domain) if args.domains is None else args.domains,
            [*forest.phone_questions(material, material.asked), *environments],
            min_gain,
            args.min_frames,
            args.criterion == "bhattacharyya",
            args.max_too_short,
        )
        fixed = len(material.fixed_states())
        budget = _budget(args, source, fixed + sum(len(net.states) for net in nets))
        grow(nets, budget - fixed, growth)
    if args.double:
        baselines.double(nets, environments[0])

    model = forest.make_model(material, nets)
    description = describe(material, nets)
    if args.untied or args.double:
        model = baselines.widen_thin_states(model, material, nets)
    write_xml(args.exp / "hmnet.xml", description)
    for earlier in (args.exp / "nets").glob("*.svg"):
        earlier.unlink()
    draw_nets(description, args.exp / "nets")
    save_model(args.exp, model)
    splits = Counter(step.split.domain for net in nets for step in net.history)
    counts = ", ".join(f"{splits[domain]} in {domain.value}" for domain in Domain)
    log.info("%d states, after splits: %s", len(model.gaussians), counts)


def _check_options(args: Namespace) -> None:
    if args.initial_length > args.max_length:
        raise InputError("--initial-length is above --max-length; lower it")
    of_growth = {
        "--domains": args.domains is not None,
        "--num-states": args.num_states,
        "--criterion": args.criterion != "likelihood",
        "--questions": args.questions,
    }
    for name, given in of_growth.items():
        if given and args.untied:
            raise InputError(f"{name} has no effect with --untied; leave one of them out")


def _budget(args: Namespace, source: Model, start: int) -> int:
    if args.num_states and args.num_states < start:
        problem = f"--num-states is below the {start} states that the nets start with"
        raise InputError(f"{problem}; raise it, or lower --initial-length")
    budget = args.num_states or source.num_states
    if not args.num_states and budget <= start and args.domains != set():
        log.warning("nothing is split: the source has only %d states; give --num-states", budget)
    return budget


def _conditions(args: Namespace, data: DataDir) -> Conditions | None:
    asked = args.double or (args.domains is not None and Domain.ENVIRONMENT in args.domains)
    if not asked and (args.domains is not None or args.untied):
        unused = {"--tags": args.tags, "--tag-questions": args.tag_questions}
        for name in filter(unused.get, unused):
            log.warning("%s is not used, since nothing is split by environment", name)
        return None
    if asked or args.tags or args.tag_questions:
        return Conditions.from_tags(informative_tags(data, args.tags.split() or ["gender"]))
    if "gender" in data.tag_names() and len(set(data.tag("gender").values())) > 1:
        return Conditions.from_tags({"gender": data.tag("gender")})
    log.info("no environment splits: the data has no gender that varies, and --tags names no other")
    return None


def _environment_questions(args: Namespace, conditions: Conditions) -> Questions:
    if args.tag_questions:
        return forest.environment_questions(
            read_tag_questions(args.tag_questions, conditions.columns)
        )
    if not (questions := all_questions(conditions.columns)):
        tags = " ".join(conditions.columns)
        raise InputError(f'the values of "{tags}" are all one number; name a tag that varies')
    return forest.environment_questions(questions)
