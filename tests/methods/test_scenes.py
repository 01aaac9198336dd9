"""steps/train_scenes.sh and what follows it, on planted features."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

from pyhmm.corpus.data_dir import write_data_dir
from pyhmm.formats.kaldi.table import encode_matrix, read_matrix, read_table, table_writer
from pyhmm.model.directory import load_model, save_model
from tests import peers, planted
from tests.planted import BRIEF, RAW, run, word_errors


def tags_of(number):
    return {"room": ("hall", "cave")[number % 2], "coin": str(number // 2 % 3)}


def two_rooms(rng, left, phone, right, tags):
    """In the cave, a and b trade sounds: only a model that knows the room can tell them apart."""
    in_cave = tags["room"] == "cave"
    sound = {"a": "b", "b": "a"}.get(phone, phone) if in_cave else phone
    return planted.plain(rng, left, sound, right, tags) + 3.0 * (in_cave and phone in ("SIL", "d"))


def make_corpus(folder, sound):
    planted.write_lang(folder)
    planted.write_set(folder / "train", 300, 0, sound, tags_of)
    planted.write_set(folder / "test", 80, 1, sound, tags_of)
    for tag in (folder / "test").glob("utt2[rc]*"):  # tags are never used at test time
        tag.unlink()
    longer = ("--num-iters", 20, "--totgauss", 70, "--nj", 2)
    run("train-mono", *RAW, *BRIEF, *longer, folder / "train", folder / "lang", folder / "mono")


@pytest.fixture(scope="module")
def folder(tmp_path_factory, script):
    folder = tmp_path_factory.mktemp("rooms")
    make_corpus(folder, two_rooms)
    script("steps/train_scenes.sh", "train", "lang", "mono", "scenes", cwd=folder)
    return folder


def rooms_by_scene(path):
    rooms = {}
    for utterance, scene in map(str.split, path.read_text().splitlines()):
        rooms.setdefault(scene, set()).add(tags_of(int(utterance[-4:]))["room"])
    return sorted(map(sorted, rooms.values()))


def test_the_planted_scenes_are_found_and_recognised_without_tags(folder, cli):
    assert re.match(
        r"room = \w+\? .*\n.*scene1.*\n.*scene2.*\n$",
        cli("show-scene-tree", folder / "scenes").stdout,
    )
    run("reestimate", folder / "train", folder / "lang", folder / "mono", folder / "base")
    assert word_errors(folder, folder / "scenes") <= word_errors(folder, folder / "base")
    assert rooms_by_scene(folder / "scenes/decode/utt2scene") == [["cave"], ["hall"]]
    gain = [
        float(re.findall(r"likelihood (\S+)", (folder / n / "log/train.log").read_text())[-1])
        for n in ("base", "scenes")
    ]
    assert gain[1] > gain[0] + 0.1


def test_the_aligner_writes_each_utterances_scene(folder, tmp_path):
    run("align-si", folder / "test", folder / "lang", folder / "scenes", tmp_path)
    assert rooms_by_scene(tmp_path / "utt2scene") == [["cave"], ["hall"]]


def test_the_exact_search_agrees(folder):
    word_errors(folder, folder / "scenes")
    word_errors(folder, folder / "scenes", "--exact-scenes", "true", name="exact")
    exact, multiplexed = (peers.our_words(folder / "scenes", name) for name in ("exact", "decode"))
    assert sum(exact[key] != multiplexed[key] for key in exact) <= 2  # of 80: it is approximate
    assert rooms_by_scene(folder / "scenes/exact/utt2scene") == [["cave"], ["hall"]]


@pytest.mark.parametrize("training", ["", "--baum-welch true --num-iters 7"])
def test_scenes_are_discovered_without_tags(folder, tmp_path, script, training):
    data = shutil.copytree(
        folder / "train", tmp_path / "data", ignore=shutil.ignore_patterns("utt2[rc]*")
    )
    options = ("--num-scenes", 2, "--train-opts", training)
    script(
        "steps/train_scenes.sh",
        *options,
        data,
        folder / "lang",
        folder / "mono",
        "exp",
        cwd=tmp_path,
    )
    assert rooms_by_scene(tmp_path / "exp/utt2scene") == [["cave"], ["hall"]]


def test_hidden_scenes_outgrow_wrong_tags(folder, tmp_path):
    lines = (folder / "scenes/start/utt2scene").read_text().splitlines()
    wrong = [
        line[:-1] + "21"[line[-1] == "2"] if n % 5 == 0 else line for n, line in enumerate(lines)
    ]
    (tmp_path / "wrong").write_text("\n".join(wrong))
    options = ("--model", folder / "scenes/start", "--utt2scene", tmp_path / "wrong")
    run("reestimate", *options, folder / "train", folder / "lang", folder / "mono", tmp_path)
    assert rooms_by_scene(tmp_path / "utt2scene") == [["cave"], ["hall"]]


@pytest.mark.parametrize("discover", ["false", "true"])
def test_no_scenes_are_found_in_data_that_has_none(tmp_path, script, discover):
    make_corpus(tmp_path, planted.plain)
    script(
        "steps/train_scenes.sh",
        "--discover",
        discover,
        "train",
        "lang",
        "mono",
        "exp",
        cwd=tmp_path,
    )
    assert load_model(tmp_path / "exp").states.num_scenes == 1


def test_scenes_can_switch_between_words(folder, tmp_path):
    """Each utterance is one from the hall followed by one from the cave."""
    pieces = dict(read_table(f"scp:{folder}/test/feats.scp", read_matrix))
    keys, text = list(pieces), peers.read_words((folder / "test/text").read_text())
    pairs = dict(zip(keys[::2], keys[1::2], strict=True))
    with table_writer(f"ark,scp:{tmp_path}/feats.ark,{tmp_path}/feats.scp", encode_matrix) as table:
        for hall, cave in pairs.items():
            table.write(hall, np.concatenate([pieces[hall], pieces[cave]]))
    words = {hall: " ".join(text[hall] + text[cave]) for hall, cave in pairs.items()}
    write_data_dir(tmp_path, {"utt2spk": dict.fromkeys(pairs, "s"), "text": words})

    exp = folder / "scenes"
    fixed = word_errors(folder, exp, data=tmp_path, name="fixed")
    assert word_errors(folder, exp, "--switch-penalty", 5, data=tmp_path, name="moving") < fixed
    tracks = peers.read_words((exp / "moving/utt2scene").read_text())
    switched = {key: track for key, track in tracks.items() if len(track) == 3}
    assert len(switched) > 20 and len({(track[0], track[2]) for track in switched.values()}) == 1
    gaps = [100 * float(track[1]) - len(pieces[key]) for key, track in switched.items()]
    assert np.median(np.abs(gaps)) < 15  # within the pauses at the join


def test_isomorphic_models_decode_as_one(folder, tmp_path, cli):
    model = load_model(folder / "scenes")
    for scene, name in enumerate(["first", "second"]):
        alone = model.in_scene(scene)
        moved = replace(alone.gaussians, means=alone.gaussians.means + 0.01 * scene)
        save_model(tmp_path / name, replace(alone, gaussians=moved))
    run("multiplex-models", tmp_path / "first", tmp_path / "second", tmp_path / "both")
    assert load_model(tmp_path / "both").states.scene_names == ("first", "second")
    assert word_errors(folder, tmp_path / "both") == word_errors(folder, folder / "scenes")
    assert rooms_by_scene(tmp_path / "both/decode/utt2scene") == [["cave"], ["hall"]]

    run(
        "train-deltas",
        *RAW,
        *BRIEF,
        30,
        30,
        folder / "train",
        folder / "lang",
        folder / "scenes",
        tmp_path / "tri",
    )
    refusal = cli(
        "multiplex-models", tmp_path / "first", tmp_path / "tri", tmp_path / "x", check=False
    )
    assert "tri: its states differ from those of" in refusal.stderr


@pytest.mark.parametrize("option", ["--tying-opts", "--train-opts"])
def test_an_unclosed_quote_stops_the_script(folder, tmp_path, script, option):
    inputs = (folder / "train", folder / "lang", folder / "mono", "exp")
    result = script("steps/train_scenes.sh", option, '"--x 1', *inputs, cwd=tmp_path, check=False)
    assert result.returncode and f"{option} has a quote that is not closed" in result.stderr
    assert not (tmp_path / "exp").exists()


def test_scenes_are_discovered_if_no_tag_varies(folder, tmp_path, cli):
    untagged = shutil.ignore_patterns("utt2[rc]*")
    data = shutil.copytree(folder / "train", tmp_path / "data", ignore=untagged)
    (data / "spk2mic").write_text("".join(f"s{n} near\n" for n in range(6)))
    said = cli("acc-scene-stats", data, folder / "lang", folder / "mono", tmp_path / "s").stderr
    assert "no tag has more than one value: mic" in said and "conditions of cluster" in said


def test_a_missing_or_constant_tag_is_named(folder, tmp_path, cli):
    data = shutil.copytree(folder / "train", tmp_path / "data")
    (data / "spk2mic").write_text("".join(f"s{n} near\n" for n in range(6)))
    (data / "utt2coin").write_text((data / "utt2coin").read_text().split("\n", 1)[1])

    def count(tags):
        return cli(
            "acc-scene-stats",
            "--tags",
            tags,
            data,
            folder / "lang",
            folder / "mono",
            tmp_path / "s",
            check=False,
        )

    assert 'utt2coin: "s0-0000" has no value' in count("room coin").stderr
    assert "no utt2age or spk2age" in count("age").stderr
    assert "error: " in count("mic").stderr and '"mic" is "near" for every' in count("mic").stderr
    assert count("mic room").returncode == 0 and '"mic" is "near"' in count("mic room").stderr


@pytest.mark.parametrize("toolkit", ["htk", "kaldi"])
def test_the_real_toolkits_decode_an_exported_scene_as_we_do(folder, tmp_path, peer, toolkit):
    exp, results = folder / "scenes", []
    run(f"export-{toolkit}", folder / "test_lang", exp, tmp_path)
    for scene in ("scene1", "scene2"):
        word_errors(folder, exp, "--scene", scene, "--beam", 40, name=scene, scale=peers.SCALE)
        if toolkit == "htk":
            shutil.copy(tmp_path / "scenes" / scene / "hmmdefs", tmp_path)
            results.append(peers.hvite_words(peer, tmp_path, exp, folder / "test"))
        else:
            inputs = (tmp_path / "scenes" / scene, tmp_path / "lang", folder / "test")
            results.append(peers.kaldi_words(peer, *inputs, "scene.mdl", transform="scene.mat"))
        assert results[-1] == peers.our_words(exp, scene)
    assert results[0] != results[1]
