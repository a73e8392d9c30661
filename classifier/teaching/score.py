"""How often teaching was right on blocks that it had not learnt, and whether that beats chance."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from msgspec import Struct

SIGNIFICANCE = 0.05


class TestedBlock(NamedTuple):
    """One tested block. ``right`` is the share of its windows that were given its own condition."""

    is_b: bool
    right: float


class TeachingScore(Struct, frozen=True, kw_only=True):
    """The accuracy over the tested ``blocks``. Each condition weighs the same, so guessing gives 0.5."""

    accuracy: float | None = None
    blocks: int = 0
    above_chance: bool = False


def score(tested: Sequence[TestedBlock]) -> TeachingScore:
    """Return the mean share that was right: over each condition's blocks, and then over the conditions.

    >>> score([TestedBlock(False, 1.0), TestedBlock(True, 0.5), TestedBlock(False, 1.0)])
    TeachingScore(accuracy=0.75, blocks=3, above_chance=False)
    """
    sides = [[block.right for block in tested if block.is_b == is_b] for is_b in (False, True)]
    accuracy = fmean(map(fmean, filter(None, sides))) if tested else None
    above = accuracy is not None and accuracy > 0.5 and chance_p(tested) <= SIGNIFICANCE
    return TeachingScore(accuracy=accuracy and round(accuracy, 6), blocks=len(tested), above_chance=above)


def chance_p(tested: Sequence[TestedBlock]) -> float:
    """Return Fisher's exact one-sided p, where a block is right if most of its windows are.

    Windows overlap and EEG drifts, so a block is one observation however many windows it has.

    >>> chance_p([TestedBlock(False, 0.9), TestedBlock(True, 0.8)] * 3)
    0.05
    """
    of_b = sum(block.is_b for block in tested)
    called_b = [block for block in tested if block.is_b == (block.right > 0.5)]
    called, hits = len(called_b), sum(block.is_b for block in called_b)
    ways = sum(
        math.comb(of_b, k) * math.comb(len(tested) - of_b, called - k) for k in range(hits, called + 1)
    )
    return ways / math.comb(len(tested), called)


def in_words(tested: Sequence[TestedBlock]) -> str:
    """Say how good the teaching is.

    >>> in_words([TestedBlock(False, 0.84), TestedBlock(True, 0.2)] * 5)
    '52% right in 10 blocks, each tested before it was learnt. That is no better than chance.'
    """
    taught = score(tested)
    if taught.accuracy is None:
        return "Nothing has been tested yet. Testing begins after one block of each condition."
    blocks = "1 block," if taught.blocks == 1 else f"{taught.blocks} blocks, each"
    if taught.above_chance:
        outcome = "That is better than chance."
    elif chance_p([block._replace(right=1.0) for block in tested]) > SIGNIFICANCE:
        outcome = (
            "That is too few blocks to tell, so it is not yet better than chance. "
            "Test at least 3 of each condition."
        )
    else:
        outcome = "That is no better than chance."
    return f"{taught.accuracy:.0%} right in {blocks} tested before it was learnt. {outcome}"
