"""The point index: every structure gives what a scan gives."""

import multiprocessing

import numpy as np
import pytest

import richness

RANDOM = np.random.default_rng(0)
POINTS, KINDS = RANDOM.integers(0, 60, (3000, 2)), RANDOM.integers(0, 300, 3000)
CORNERS = RANDOM.integers(-10, 50, (200, 2))
SQUARES = np.hstack([CORNERS, CORNERS + 25]).astype(float)
STRUCTURES = "auto tree forest concurrent buckets band orthants cubes squares strips".split()


def inside(box):
    return ((POINTS >= box[:2]) & (POINTS <= box[2:])).all(axis=1)


@pytest.mark.parametrize("structure", STRUCTURES)
def test_a_forced_structure_changes_no_result(structure):
    index = richness.PointIndex(POINTS, KINDS, KINDS + 1, structure=structure)
    for boxes in SQUARES, SQUARES + [0, -np.inf, 0, 0], SQUARES + [0, -np.inf, 0, np.inf]:
        assert index.richness(boxes).tolist() == [len(set(KINDS[inside(box)])) for box in boxes]
        totals = index.totals(boxes)
        assert np.bincount(totals.box, totals.weight).tolist() == [(KINDS + 1)[inside(box)].sum() for box in boxes]
        assert index.points(boxes[0], [5, 7, 999]).tolist() == list(np.flatnonzero(inside(boxes[0]) & np.isin(KINDS, [5, 7])))


def test_a_structure_that_is_unknown_or_too_large_is_refused():
    with pytest.raises(richness.OptionError, match="structure=oak is not known; use one of auto, tree"):
        richness.PointIndex(POINTS, KINDS, structure="oak")
    with pytest.raises(richness.ResourceError, match="structure=orthants takes 1 MB"):
        richness.PointIndex(POINTS, KINDS, structure="orthants", memory=0)


@pytest.mark.parametrize(
    ("categories", "wanted"),
    [([1, 2], [2.0]), ([1.0, 2.0], 2), (["a", "b"], "b"), (np.array(["a", "b"], object), ["b", "c"]), ([0, 1], True)],
)
def test_chosen_categories_may_have_another_type(categories, wanted):
    assert richness.PointIndex([[0, 0], [1, 1]], categories).points([0, 0, 1, 1], wanted).tolist() == [1]


@pytest.mark.filterwarnings("ignore:.*multi-threaded")
def test_an_index_builds_structures_after_a_fork():
    index = richness.PointIndex(POINTS, KINDS, structure="squares")
    expected, fork = index.richness(SQUARES).tolist(), multiprocessing.get_context("fork")
    answers = fork.Queue()
    fork.Process(target=lambda: answers.put(index.richness(SQUARES).tolist()), daemon=True).start()
    assert answers.get(timeout=30) == expected
