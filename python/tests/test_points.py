"""The point index: every structure gives what a scan gives."""

import multiprocessing

import numpy as np
import pytest

import richness

RANDOM = np.random.default_rng(0)
POINTS, KINDS = RANDOM.integers(0, 60, (3000, 2)), RANDOM.integers(0, 300, 3000)
CORNERS = RANDOM.integers(-10, 50, (200, 2))
SQUARES = np.hstack([CORNERS, CORNERS + 25]).astype(float)
THREE_SIDED, BANDS = (SQUARES + np.array([0, -np.inf, 0, top]) for top in [0, np.inf])
RECTANGLES = ["kaplan", "kaplan_batch", "gao_he", "gao_he_small", "gao_he_smallest"]
STRUCTURES = ["auto", "tree", "forest", "concurrent", "buckets", "band", "orthants", "cubes", "squares", "strips"]


def inside(box):
    return ((box[:2] <= POINTS) & (box[2:] >= POINTS)).all(axis=1)


@pytest.mark.parametrize("structure", STRUCTURES + RECTANGLES)
def test_a_forced_structure_changes_no_result(structure):
    index = richness.PointIndex(POINTS, KINDS, KINDS + 1, structure=structure)
    for boxes in SQUARES, THREE_SIDED, BANDS:
        assert index.richness(boxes).tolist() == [len(set(KINDS[inside(box)])) for box in boxes]
        totals = index.totals(boxes)
        assert np.bincount(totals.box, totals.weight).tolist() == [(KINDS + 1)[inside(box)].sum() for box in boxes]
        assert index.points(boxes[0], [5, 7, 999]).tolist() == list(
            np.flatnonzero(inside(boxes[0]) & np.isin(KINDS, [5, 7]))
        )


def test_a_structure_that_is_unknown_or_too_large_is_refused():
    with pytest.raises(richness.OptionError, match=r"structure=oak is not known\. The manual"):
        richness.PointIndex(POINTS, KINDS, structure="oak")
    with pytest.raises(richness.ResourceError, match="structure=orthants needs 1 MB"):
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


@pytest.mark.parametrize("structure", RECTANGLES)
def test_a_smaller_tradeoff_takes_more_memory_and_changes_no_result(structure):
    def refusal(tradeoff):
        with pytest.raises(richness.ResourceError, match=f"structure={structure} needs") as error:
            richness.PointIndex(POINTS, KINDS, structure=structure, tradeoff=tradeoff, memory=0)
        return int(str(error.value).split()[2])

    assert refusal(8) > 2 * refusal(1000)
    index = richness.PointIndex(POINTS, KINDS, structure=structure, tradeoff=8, memory=refusal(8))
    assert index.richness(SQUARES).tolist() == [len(set(KINDS[inside(box)])) for box in SQUARES]


@pytest.mark.parametrize("dimensions", range(1, 9))
def test_both_indexes_take_one_to_eight_dimensions(dimensions):
    random = np.random.default_rng(dimensions)
    points, corners = random.integers(0, 10, (3000, dimensions)), random.integers(-3, 5, (50, dimensions))
    expected = [len(set(KINDS[((points >= low) & (points <= low + 7)).all(axis=1)])) for low in corners]
    live = richness.LiveIndex(dimensions)
    live.insert(points, KINDS)
    for index in richness.PointIndex(points, KINDS), live:
        assert index.richness(np.hstack([corners, corners + 7])).tolist() == expected
        assert index.richness_around(corners + 3.5, 3.5).tolist() == expected


def test_nine_dimensions_are_refused():
    with pytest.raises(richness.InputError, match="rows of 1 to 8 numbers"):
        richness.PointIndex(np.zeros((2, 9)), [1, 2])
    with pytest.raises(richness.OptionError, match="dimensions=9 must be from 1 to 8"):
        richness.LiveIndex(9)


@pytest.mark.parametrize("names", [KINDS, KINDS.astype(str), KINDS.astype("datetime64[ns]")])
def test_a_live_index_answers_as_an_index_of_the_points_that_are_left(names):
    random, live, rows = np.random.default_rng(1), richness.LiveIndex(2), {}
    weights = random.random(len(POINTS))
    for count in [1, 0, 900, 3, 250, 40, 1, 2000]:
        new = random.integers(len(POINTS), size=count)
        rows.update(zip(live.insert(POINTS[new], names[new], weights[new]).tolist(), new, strict=True))
        gone = random.permutation(list(rows))[: len(rows) // 3]
        live.remove(gone)
        for number in gone:
            del rows[number]
        ids, left = np.array(list(rows)), list(rows.values())
        fixed = richness.PointIndex(POINTS[left], names[left], weights[left])
        assert len(live) == len(left)
        for boxes in SQUARES, THREE_SIDED:
            assert live.richness(boxes).tolist() == fixed.richness(boxes).tolist()
            assert [own.tolist() for own in live.totals(boxes)] == [own.tolist() for own in fixed.totals(boxes)]
            assert live.points(boxes[0], names[:90]).tolist() == ids[fixed.points(boxes[0], names[:90])].tolist()


def test_a_refused_update_changes_nothing():
    live = richness.LiveIndex(1)
    assert live.totals([[0, 9]]).category.size == 0
    ids = live.insert([[0], [1]], ["oak", "ash"])
    for message, update in {
        "must be finite": lambda: live.insert([[2], [np.nan]], ["elm", "yew"]),
        "needs one category": lambda: live.insert([[2]], ["elm", "yew"]),
        "of the kind of oak": lambda: live.insert([[2]], [7]),
        "given twice": lambda: live.remove([ids[0], ids[0]]),
        "has the id 99": lambda: live.remove([ids[0], 99]),
        "has the id -1": lambda: live.remove(-1),
    }.items():
        with pytest.raises(richness.InputError, match=message):
            update()
        assert live.totals([[0, 9]]).category.tolist() == ["ash", "oak"]
    with pytest.raises(TypeError, match="whole numbers"):
        live.remove([True, False])
