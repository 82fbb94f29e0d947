//! The distance from each patch of a zone to the nearest other one of its class, between the centres of their cells.

use super::runs::{PatchRun, Pieces};
use crate::categories::Key;
use crate::geometry::{EARTH_RADIUS, haversine, with_haversine};
use crate::job::{CellArea, Job};

/// The metres between two cells, from their rows and the columns between them.
/// On a distorted projection, all cells are taken to have the size of those at a run in the zone's `middle`.
fn ruler<'a>(job: &'a Job, middle: Option<&PatchRun>) -> impl Fn(i32, i32, i32) -> f64 + use<'a> {
    let [column, row] = middle.map_or([0; 2], |run| [run.start, run.y].map(|at| at.max(0) as usize));
    let [tall, wide] = job.cell_area.sides(&job.grid, column, row);
    move |from, to, columns| match job.cell_area {
        CellArea::ByRow(graticule) => {
            let [a, b] = [from, to].map(|row| graticule.latitude(row.into()));
            let across = a.cos() * b.cos() * haversine(f64::from(columns) * graticule.column_step);
            EARTH_RADIUS * with_haversine(haversine(a - b) + across)
        }
        CellArea::SquareMeters(_) | CellArea::Distorted(_) | CellArea::Unknown => {
            ((f64::from(from - to) * tall).powi(2) + (f64::from(columns) * wide).powi(2)).sqrt()
        }
    }
}

/// The columns between a run and the nearest run of another patch in `row`.
fn gap(run: &PatchRun, row: &[PatchRun], turn: Option<i32>) -> Option<i32> {
    let (west, east) = row.split_at(row.partition_point(|other| other.end <= run.start));
    let is_other = |other: &&PatchRun| other.label != run.label;
    let beside = [
        west.iter().rfind(is_other).map(|other| run.start - other.end + 1),
        east.iter().find(is_other).map(|other| (other.start - run.end + 1).max(0)),
    ];
    let behind = turn.and_then(|turn| {
        let (first, last) = (row.iter().find(is_other)?, row.iter().rfind(is_other)?);
        Some((first.start + turn - run.end + 1).min(run.start + turn - last.end + 1))
    });
    beside.into_iter().chain([behind]).flatten().min()
}

/// The class and the distance of each patch that has such a neighbour. `runs` are all that the zone has, in order.
pub fn distances(
    job: &Job,
    runs: &mut [PatchRun],
    pieces: &mut Pieces,
    turn: Option<i32>,
) -> Vec<(Key, f64)> {
    runs.iter_mut().for_each(|run| run.label = pieces.root(run.label));
    let class = |run: &PatchRun| pieces.0[run.label as usize].class;
    runs.sort_by_key(class);
    let (meters, mut nearest) = (ruler(job, runs.get(runs.len() / 2)), vec![f64::INFINITY; pieces.0.len()]);
    for runs in runs
        .chunk_by(|a, b| class(a) == class(b))
        .filter(|runs| runs.iter().any(|run| run.label != runs[0].label))
    {
        let (top, bottom) = (runs[0].y, runs[runs.len() - 1].y);
        let mut rows: Vec<&[PatchRun]> = vec![&[]; (bottom - top + 1) as usize];
        runs.chunk_by(|a, b| a.y == b.y).for_each(|row| rows[(row[0].y - top) as usize] = row);
        // All runs look one row further at a time, so a near neighbour of any ends the search of its whole patch.
        let mut searching = Vec::from_iter(runs);
        for apart in 0..=bottom - top {
            let least = meters(top, top + apart, 0);
            searching.retain(|run| {
                let best = &mut nearest[run.label as usize];
                for y in [run.y + apart, run.y - apart].into_iter().take(if *best > least {
                    1 + apart.min(1) as usize
                } else {
                    0
                }) {
                    let columns = rows.get((y - top) as usize).and_then(|row| gap(run, row, turn));
                    *best = columns.map_or(*best, |columns| best.min(meters(run.y, y, columns)));
                }
                *best > least
            });
        }
    }
    pieces
        .0
        .iter()
        .zip(nearest)
        .filter(|(_, distance)| distance.is_finite())
        .map(|(piece, distance)| (piece.class, distance))
        .collect()
}
