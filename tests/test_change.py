"""compare=: what changed between two maps, in moving windows, on coarse grids, around sites and in polygons."""

import collections

import numpy as np
import pytest
from helpers import layer, patches, refused, result, table, write, zonal
from shapes import box, place, point, shannon

METHODS = ["change", "gain", "loss", "bray_curtis", "jaccard", "shannon", "average"]
WORDS = ["compare=later.tif", "of=1,2"]


@pytest.fixture
def maps():
    """They have other cell types, and NoData in other places."""
    earlier = patches(560, 560)
    later = np.where(patches(560, 560, 3, seed=1) == 1, patches(560, 560, 9, seed=2), earlier).astype("i2")
    earlier[505:509, 500:530], later[500:520, 511:514] = 0, -1
    write("in.tif", earlier, nodata=0, options=["TILED=YES"])
    write("later.tif", later, nodata=-1)
    return earlier, later


def expected(maps, rows, columns):
    earlier, later = (own[rows, columns].astype(int) for own in maps)
    earlier, later = (own[(earlier != 0) & (later != -1)] for own in (earlier, later))
    p, q = (np.bincount(own, minlength=10) / len(own) for own in (earlier, later))
    return [
        100 * np.mean(earlier != later),
        100 * np.mean((earlier > 2) & (later <= 2)),
        100 * np.mean((earlier <= 2) & (later > 2)),
        np.abs(p - q).sum() / 2,
        1 - np.sum((p > 0) & (q > 0)) / np.sum(p + q > 0),
        shannon(q) - shannon(p),
        later.mean() - earlier.mean(),
    ]


def test_every_kind_of_window_gives_what_its_cells_show(maps):
    # The window is 15 cells wide, and lies where four chunks meet.
    held = expected(maps, slice(510 - 7, 510 + 8), slice(510 - 7, 510 + 8))
    both = [*WORDS, f"method={','.join(METHODS)}"]
    assert result("in.tif", *both, "radius=7", "-s")[:, 510, 510] == pytest.approx(held, abs=1e-5)
    for wkt, radius in (point(*place(510.5, 510.5)), ["radius=210"]), (box(*place(503, 518), *place(518, 503)), []):
        [row], _ = zonal(layer([wkt]), *both, *radius)
        assert [row[method] for method in METHODS] == pytest.approx(held)
    coarse = result("in.tif", *both, "resolution=300", "-s")
    assert coarse[:, 50, 51] == pytest.approx(expected(maps, slice(500, 510), slice(510, 520)), abs=1e-5)


def test_the_report_has_a_row_for_each_transition(maps):
    windows = layer([box(*place(490, 530), *place(530, 490))])
    with open("legend.csv", "w") as legend:
        legend.write("value,label\n1,Water\n9,Town\n")
    [wide], _ = zonal(
        windows, "compare=later.tif", "method=loss,richness", "of=each", "report=r.csv", "labels=legend.csv"
    )
    pairs = zip(*(own[490:530, 490:530].ravel().tolist() for own in maps))
    counts = collections.Counter(pair for pair in pairs if pair[0] != 0 and pair[1] != -1)
    rows = table("r.csv")
    assert list(rows[0]) == ["window", "from", "to", "from_label", "to_label", "count", "area", "proportion"]
    assert {(int(row["from"]), int(row["to"])): int(row["count"]) for row in rows} == counts
    for row in rows:
        assert float(row["area"]) == 900 * int(row["count"])
        assert float(row["proportion"]) == pytest.approx(100 * int(row["count"]) / counts.total())
        assert row["to_label"] == {"1": "Water", "9": "Town"}.get(row["to"], "")
    lost = sum(count for (was, now), count in counts.items() if was == 3 != now)
    assert (wide["loss_3"], wide["loss_9"], wide["richness"]) == (pytest.approx(100 * lost / counts.total()), 0, 2)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["method=change"], "compare="),
        (["method=loss", "compare=in.tif"], "of="),
        (["method=mode", "compare=in.tif"], "mode"),
        (["method=change", "compare=moved.tif"], "their origins are 500000, 5400000 and 500030, 5400000"),
        (["method=change", "compare=other.tif"], "their CRSs are"),
    ],
)
def test_bad_input_gets_one_error_and_changes_nothing(cells, words, cause):
    write("moved.tif", cells, transform=(500030, 30, 0, 5400000, 0, -30))
    write("other.tif", cells, crs="EPSG:32611")
    assert cause in refused("in.tif", "output=out.tif", *words)
    windows = layer([point(*place(9, 9))])
    assert cause in refused(
        "in.tif", f"windows={windows}", "radius=60", "output=o.gpkg", *words, module="v.rast.richness"
    )
