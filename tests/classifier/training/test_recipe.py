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
        ("hop_s", "hop", "unknown field `hop`. Choose from: description.*hop_s"),
        ("hop_s = 5", "hop_s = -1", "hop_s"),
        ("window_s = 5", "window_s = nan", "window_s"),
        ("window_s = 5", 'window_s = "5"', "in window_s: Expected `float`"),
        ("window_s = 5", "window_s = ", "not valid TOML.*line 2"),
        ("inner_folds = 3", "inner_folds = 1", "in inner_folds"),
        ("inner_folds = 3", 'figures = ["pie"]', "in figures #1.*Choose from: .*kernel_pca"),
        ("inner_folds = 3", 'decision.voting = "loud"', "in decision.voting.*Choose from: .*soft"),
        (
            "inner_folds = 3",
            'preprocessing.artifacts = { method = "x" }',
            "artifacts.method.*Choose from: atar",
        ),
        ("inner_folds = 3", 'selection = [{ method = "mrmr" }]', "in selection #1.*`keep`"),
        ('"svm"', '"svn"', "in members #2.model.*'svn'. Choose from: logistic, svm"),
        ('model = "svm"', "", "in members #2.*`model`"),
        ("c = 0.1", "trees = 3", "in members #1: .*`trees`. Choose from: name, .*, c.$"),
        ("c = 0.1", "c = 0", "in members #1.c"),
        ('"kernel"', '"linear"', "two have the name 'linear'"),
        ('model = "svm"', 'model = "stacking"\nof = ["kernel"]', "`of` of kernel names 'kernel'"),
        ("model =", "votes = false\nmodel =", "at least one must have votes"),
        ("low_hz = 4", "lo_hz = 4", "in families #1.bands #1.*Choose from: name, low_hz"),
    ],
)
def test_a_mistake_is_named(old, new, message):
    with pytest.raises(InputError, match=f"recipe mine .*{message}"):
        parse_recipe(RECIPE.replace(old, new), "mine")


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
