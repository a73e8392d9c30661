import re

import pytest

from classifier.training.feature_patterns import check_patterns
from classifier.training.recipe import load_recipe, parse_recipe
from classifier.training.recipe_files import shipped_names
from processor.extractor import Extractor
from streamer.errors import InputError
from streamer.montage.channels import TEN_TWENTY
from streamer.source import Channel, SourceInfo
from tests.classifier.simulated_cohort import RECIPE


def source(sfreq, *names):
    return SourceInfo(name=f"{sfreq}.edf", sfreq=sfreq, channels=tuple(Channel(name, name) for name in names))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("hop_s", "hop", "no key `hop`. Choose from: description.*hop_s"),
        ("hop_s = 5", "hop_s = -1", "hop_s"),
        ("window_s = 5", "window_s = nan", "window_s"),
        ("window_s = 5", 'window_s = "5"', "in window_s: It must be a number, but is text in quotes.$"),
        ("window_s = 5", "window_s = ", "not valid TOML.*line 2"),
        ("inner_folds = 3", "inner_folds = 1", "in inner_folds: It must be at least 2.$"),
        ("inner_folds = 3", "inner_folds = 2.5", "must be a whole number, but is a decimal number"),
        ("inner_folds = 3", "sfreq = 2024-03-31", "in sfreq: It must be a number, but is a date"),
        ("inner_folds = 3", "channels = []", "in channels: It must have at least 1 item.$"),
        ("inner_folds = 3", 'channels = "O1"', "in channels: It must be a list, but is text"),
        ("inner_folds = 3", "decision.min_clean_s = -1", "min_clean_s must be from 0 to 3600"),
        (RECIPE, "", "names no features.*Choose from: .*resting"),
        ("inner_folds = 3", 'figures = ["pie"]', "in figures #1.*Choose from: .*kernel_pca"),
        ("inner_folds = 3", 'decision.voting = "loud"', "in decision.voting.*Choose from: .*soft"),
        (
            "inner_folds = 3",
            'preprocessing.artifacts = { method = "x" }',
            "artifacts.method.*Choose from: atar",
        ),
        ("inner_folds = 3", 'selection = [{ method = "mrmr" }]', "in selection #1.*`keep`"),
        ('"svm"', '"svn"', "in members #2.model.*'svn' is not one of its values. Choose from: logistic, svm"),
        ('model = "svm"', "", "in members #2: The key `model` is missing.*Choose from: logistic"),
        ("c = 0.1", "trees = 3", "in members #1: .*`trees`. Choose from: name, .*, c.$"),
        ("c = 0.1", "c = 0", "in members #1.c: It must be above 0.$"),
        ('"kernel"', '"linear"', "Two members have the name 'linear'"),
        ('model = "svm"', 'model = "stacking"\nof = ["kernel"]', "kernel lists 'kernel' under `of`"),
        ("model =", "votes = false\nmodel =", "at least one must have votes"),
        ("low_hz = 4", "lo_hz = 4", "in families #1.bands #1.*Choose from: name, low_hz"),
    ],
)
def test_a_mistake_is_named(old, new, message):
    with pytest.raises(InputError, match=f"recipe mine .*{message}") as raised:
        parse_recipe(RECIPE.replace(old, new), "mine")
    assert not re.search(r"Expected|Object|Invalid (enum )?value (?!\()|`\$", str(raised.value))


def test_a_recipe_that_is_not_there_or_not_text(tmp_path):
    with pytest.raises(InputError, match=r"one of: ciprian, .*vazquez"):
        load_recipe("ciprain")
    (tmp_path / "x.toml").write_bytes(b"\xff\xfe\x00")
    with pytest.raises(InputError, match="not UTF-8"):
        load_recipe(str(tmp_path / "x.toml"))


@pytest.mark.parametrize("name", shipped_names())
def test_shipped_recipes_take_their_channels_from_the_cohort(name):
    spec = load_recipe(name).spec_for([source(500, "O1", "Fz", "O2"), source(1000, "O2", "Cz", "O1")])
    assert spec.channels == ("O1", "O2")


def test_rate_is_the_lowest_in_the_cohort_unless_that_is_high():
    recipe = parse_recipe(RECIPE)
    assert recipe.spec_for([source(500, "O1"), source(128, "O1")]).sfreq == 128
    assert recipe.spec_for([source(500, "O1")]).sfreq == 250
    with pytest.raises(InputError, match=r"128\.edf has no channel in common"):
        recipe.spec_for([source(500, "O1"), source(128, "O2")])
    with pytest.raises(InputError, match=r"500\.edf lacks Cz, which the recipe"):
        parse_recipe('channels = ["Cz"]' + RECIPE).spec_for([source(500, "O1")])


def test_a_pattern_must_match_unless_its_electrode_is_absent():
    def check(patterns):
        check_patterns(parse_recipe(f"features = {patterns}" + RECIPE), ["ste/theta/O1>O2"], ["O1", "O2"])

    check(["ste/theta/O1>O2", "ste/theta/O1>Oz"])
    with pytest.raises(InputError, match=r"in features: 'ste/teta/\*' matches no.*like ste/theta/O1>O2"):
        check(["ste/theta/O1>O2", "ste/teta/*"])
    with pytest.raises(InputError, match="in features: the list matches no"):
        check(["ste/theta/O1>Oz"])


def test_the_resting_recipe_has_a_few_hundred_features():
    spec = load_recipe("resting").spec_for([source(256, *TEN_TWENTY)])
    assert len(Extractor(spec, pairwise=spec.channels).names) == 431
