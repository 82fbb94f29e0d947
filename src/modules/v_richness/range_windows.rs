//! Ranges in the windows of a layer. A range meets a window if one of its edges does, or if it holds a point of that.

use std::cell::OnceCell;

use rayon::prelude::*;
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use super::counter::WindowCounter;
use super::queries::warn_of_unplaced;
use super::ranges::{self, PlacedRange, Ranges};
use super::scores::WindowContents;
use super::tables::NewTables;
use crate::error::Result;
use crate::geometry::reprojection::Target;
use crate::geometry::{Area, Bounds, Point};
use crate::io::table::Records;
use crate::points::kd::area_query::AreaQuery;
use crate::raster::Monitor;

/// A window's place, one of the areas that it is made of, and a point of each of that one's parts.
type WindowPiece<'a> = GeomWithData<Rectangle<Point>, (usize, &'a Area, Vec<Point>)>;

fn envelope(Bounds { min, max }: Bounds<2>) -> AABB<Point> {
    AABB::from_corners(min, max)
}

/// The places of the windows that a range meets.
fn met(tree: &RTree<WindowPiece>, (_, parts): &PlacedRange, shifts: &[f64]) -> foldhash::HashSet<usize> {
    let (mut met, whole) = (foldhash::HashSet::default(), OnceCell::new());
    for &shift in shifts {
        let bounds = Bounds::of(ranges::edges(parts, shift).map(|edge| edge[0]));
        let mut near = tree.locate_in_envelope_intersecting(envelope(bounds)).peekable();
        if near.peek().is_none() {
            continue;
        }
        let whole: &Area = whole.get_or_init(|| Area::of_polygons(parts));
        met.extend(
            near.filter(|piece| piece.data.2.iter().any(|&[x, y]| whole.contains([x - shift, y])))
                .map(|piece| piece.data.0),
        );
        for edge in ranges::edges(parts, shift) {
            for piece in tree.locate_in_envelope_intersecting(envelope(Bounds::of(edge))) {
                if !met.contains(&piece.data.0) && piece.data.1.meets(&edge) {
                    met.insert(piece.data.0);
                }
            }
        }
    }
    met
}

/// The windows' box. A hundredth of the smallest window stands for a cell, or else a metre.
fn target(tree: &RTree<WindowPiece>, ranges: &Ranges) -> Target {
    let boxes = tree.iter().map(|piece| Bounds { min: piece.geom().lower(), max: piece.geom().upper() });
    let (area, side) = boxes.fold((Bounds::NONE, f64::MAX), |(area, side), Bounds { min, max }| {
        (area.with(&Bounds { min, max }), side.min((max[0] - min[0]).max(max[1] - min[1])))
    });
    let cell = (side / 100.0).max(ranges.crs.as_ref().map_or(1.0, |crs| 1.0 / crs.axes().meters));
    Target { area: Bounds { min: area.min.map(|at| at - cell), max: area.max.map(|at| at + cell) }, cell }
}

pub fn count(
    counter: &WindowCounter,
    ranges: &Ranges,
    records: &Records,
    tables: &mut NewTables,
) -> Result<()> {
    let &WindowCounter { task, layer, scorer, .. } = counter;
    let (radii, mut windows) = (task.settings.radii(), Vec::<Option<AreaQuery>>::new());
    layer.file.batches(1, |features| {
        let row = (windows.len() / radii.len()) as u64 + 1;
        radii.iter().try_for_each(|&radius| {
            counter.queries.of(row, &features[0], radius).map(|window| windows.push(window))
        })
    })?;
    let placed = windows.iter().enumerate().filter_map(|(place, window)| Some((place, window.as_ref()?)));
    let pieces =
        placed.flat_map(|(place, window)| window.area.pieces().into_iter().map(move |piece| (place, piece)));
    let pieces = pieces.filter(|(_, (_, bounds, _))| bounds.min[0] <= bounds.max[0]);
    let pieces = pieces.map(|(place, (area, bounds, anchors))| {
        WindowPiece::new(envelope(bounds).into(), (place, area, anchors))
    });
    let (tree, shifts) = (RTree::bulk_load(pieces.collect()), ranges.shifts());

    let placer = ranges.placer(target(&tree, ranges), task.console)?;

    let mut found = vec![Vec::new(); windows.len()];
    ranges.each(
        (records, &placer),
        |done| task.console.progress(done),
        |batch| {
            let met: Vec<_> =
                task.pool.install(|| batch.par_iter().map(|range| met(&tree, range, &shifts)).collect());
            for (&(record, _), places) in batch.iter().zip(met) {
                let time = records.times.get(record as usize);
                let is_due = |window: &AreaQuery| {
                    time.is_none_or(|time| (window.times.0..=window.times.1).contains(time))
                };
                places
                    .into_iter()
                    .filter(|&place| windows[place].as_ref().is_some_and(is_due))
                    .for_each(|place| found[place].push(record));
            }
        },
    )?;
    placer.warn("are left out", task.console);
    warn_of_unplaced(windows.iter().filter(|window| window.is_none()).count() / radii.len(), task.console);

    let mut sizes = vec![vec![0; scorer.categories.names.len()]; radii.len()];
    for (places, radius) in found.iter_mut().zip((0..radii.len()).cycle()) {
        let category = |place: &u32| records.categories[*place as usize] as usize;
        places.sort_by_key(category);
        places
            .chunk_by(|a, b| category(a) == category(b))
            .for_each(|own| sizes[radius][category(&own[0])] += 1);
    }
    let scorers = Vec::from_iter(sizes.iter().map(|sizes| scorer.with_ranges(sizes)));
    let (mut answers, mut totals, mut row) = (windows.iter().zip(found), Vec::new(), 0);
    layer.file.batches(1, |features| {
        row += 1;
        let contents = scorers.iter().zip(answers.by_ref()).map(|(scorer, (window, places))| {
            ranges::totals((&records.categories, &records.weights), &places, &mut totals);
            window
                .as_ref()
                .map_or_else(|| WindowContents::null(scorer), |_| WindowContents::of(scorer, &totals))
        });
        tables.push(row, &features[0], contents.collect())
    })
}
