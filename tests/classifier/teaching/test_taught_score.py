from itertools import product

import pytest
from scipy.stats import fisher_exact

from classifier.teaching import score


def blocks(a_right, a_wrong, b_right, b_wrong):
    kinds = (False, 0.9), (False, 0.2), (True, 0.9), (True, 0.2)
    counts = a_right, a_wrong, b_right, b_wrong
    return [score.TestedBlock(*kind) for kind, count in zip(kinds, counts, strict=True) for _ in range(count)]


def test_chance_is_fishers_exact_test_on_blocks():
    for a_right, a_wrong, b_right, b_wrong in product((1, 4), (0, 2), (1, 5), (0, 3)):
        expected = fisher_exact([[a_right, a_wrong], [b_wrong, b_right]], alternative="greater").pvalue
        assert score.chance_p(blocks(a_right, a_wrong, b_right, b_wrong)) == pytest.approx(expected)


def test_always_naming_the_commoner_condition_is_chance():
    taught = score.score(blocks(20, 0, 0, 2))
    assert taught.accuracy == pytest.approx(0.55)
    assert score.in_words(blocks(20, 0, 0, 2)).endswith("That is no better than chance.")


def test_it_takes_six_blocks_to_beat_chance():
    for few in blocks(3, 0, 2, 0), blocks(4, 0, 2, 0):
        assert "too few blocks to tell, so it is not yet better than chance" in score.in_words(few)
    assert score.in_words(blocks(3, 0, 3, 0)).endswith("That is better than chance.")
