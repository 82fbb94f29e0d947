//! The grid of a raster from points, and the cell that each point is in.

use crate::error::{Result, bail};
use crate::geometry::Point;
use crate::io::table::Records;
use crate::points::cells::richness::Lattice;
use crate::raster::{Grid, Monitor};

/// A larger raster from points is nearly always a `resolution=` in the wrong units.
const MOST_CELLS: f64 = 1e11;
/// From this size on, a run says how large it is.
const MANY_CELLS: f64 = 5e8;

/// The cell that holds `at`, where cells of `step` start at `origin`. Within rounding of an edge is on it,
/// so that 0.3 is on an edge of cells of 0.1. `low` says that an edge belongs to the cell after it.
fn cell(at: f64, origin: f64, step: f64, low: bool) -> f64 {
    let (cells, slack) = ((at - origin) / step, 1e-14 * (at.abs() + origin.abs()) / step.abs());
    if low { (cells + slack).floor() } else { (cells - slack).ceil() - 1.0 }
}

/// Where points lie on both sides of the meridian at which their longitudes jump, makes those run on instead.
fn join_across_the_seam(positions: &mut [Point], turn: f64) {
    const BINS: usize = 360;
    let mut bins = [(f64::MAX, f64::MIN); BINS];
    let west = positions.iter().fold(f64::MAX, |west, [x, _]| west.min(*x));
    for [x, _] in &*positions {
        let bin = &mut bins[(((x - west) / turn * BINS as f64) as usize).min(BINS - 1)];
        *bin = (bin.0.min(*x), bin.1.max(*x));
    }
    let bins: Vec<_> = bins.into_iter().filter(|bin| bin.0 <= bin.1).collect();
    let at_seam = west + turn - bins[bins.len() - 1].1;
    let widest =
        bins.windows(2).map(|pair| (pair[1].0 - pair[0].1, pair[0].1)).max_by(|a, b| a.0.total_cmp(&b.0));
    // Records from all round the world keep their usual map.
    if let Some((_, before)) =
        widest.filter(|&(gap, _)| gap > turn / 2.0 || (gap > turn / 4.0 && gap > 2.0 * at_seam))
    {
        let (low, high) = if west < 0.0 { (turn, 0.0) } else { (0.0, -turn) };
        positions.iter_mut().for_each(|[x, _]| *x += if *x <= before { low } else { high });
    }
}

/// The smallest grid that holds the points and whose edges are multiples of `size`. A `plain` cell holds
/// its west and north edges only. The corners of ranges are neither moved round the globe nor in any cell.
pub fn covering(
    (positions, turn): (&mut [Point], Option<f64>),
    size: f64,
    plain: bool,
    has_ranges: bool,
) -> Result<Grid> {
    turn.into_iter().filter(|_| !has_ranges).for_each(|turn| join_across_the_seam(positions, turn));
    let [(left, mut right), (mut bottom, top)] = [0, 1].map(|axis| {
        let along = positions.iter().map(|position| position[axis]);
        let (low, high) = along.fold((f64::MAX, f64::MIN), |(low, high), at| (low.min(at), high.max(at)));
        match plain {
            _ if has_ranges => {
                let first = cell(low, 0.0, size, true);
                (first, cell(high, 0.0, size, false).max(first) + 1.0)
            }
            true => (cell(low, 0.0, size, axis == 0), cell(high, 0.0, size, axis == 0) + 1.0),
            false => ((low / size).floor(), (high / size).ceil().max((low / size).floor() + 1.0)),
        }
    });
    if let Some(turn) = turn.filter(|_| plain) {
        // There is no row below the south pole, and no column twice.
        bottom = bottom.max(cell(-turn / 4.0, 0.0, size, true).min(top - 1.0));
        right = right.min(left + cell(turn, 0.0, size, false) + 1.0);
    }
    let (width, height) = (right - left, top - bottom);
    if !(1.0..=MOST_CELLS).contains(&(width * height)) {
        bail!(
            Options,
            "resolution={size} would make a raster of {width:.0} x {height:.0} cells, but the limit is \
             {MOST_CELLS:e}. The cell size is in the units of the records' CRS"
        );
    }
    let grid = Grid {
        transform: Some([left * size, size, 0.0, top * size, 0.0, -size]),
        ..Grid::new(width as usize, height as usize)
    };
    grid.check_size().map(|()| grid)
}

/// `name` is what the grid comes from.
pub fn check_size(grid: &Grid, name: &str, monitor: &dyn Monitor) -> Result<()> {
    let (width, height) = (grid.width, grid.height);
    match width as f64 * height as f64 {
        cells if cells > MOST_CELLS => bail!(
            "{name} has {width} x {height} cells, and the limit for a raster from points is {MOST_CELLS:e}"
        ),
        cells if cells > MANY_CELLS => monitor.tell(&format!("The output has {width} x {height} cells")),
        _ => {}
    }
    Ok(())
}

/// Replaces each position by the centre of its cell, counted in cells, and returns how many records have none.
pub fn snap(records: &mut Records, grid: &Grid, lattice: Lattice, turn: Option<f64>) -> usize {
    let size = [grid.width as f64, grid.height as f64];
    for position in &mut records.positions {
        let cell = cell_of(*position, grid, lattice, turn);
        let is_inside = (0..2).all(|axis| (0.0..size[axis]).contains(&cell[axis]));
        *position = if is_inside { cell.map(|at| at + 0.5) } else { [f64::NAN; 2] };
    }
    records.retain(|records, place| !records.positions[place][0].is_nan())
}

/// For each category, the cells that have it. The grid is continued as far as the records go.
pub fn range_sizes(records: &Records, grid: &Grid, lattice: Lattice, turn: Option<f64>) -> Vec<u64> {
    let cells =
        records.positions.iter().map(|&position| cell_of(position, grid, lattice, turn).map(|at| at as i64));
    let (mut seen, mut sizes) = (foldhash::HashSet::default(), vec![0; records.names.names.len()]);
    for (cell, &category) in cells.zip(&records.categories).filter(|record| *record.1 != Records::NO_SPECIES)
    {
        sizes[category as usize] += u64::from(seen.insert((cell, category)));
    }
    sizes
}

/// The column and the row of a position, which may be outside the grid.
fn cell_of([x, y]: [f64; 2], grid: &Grid, Lattice { origin, step }: Lattice, turn: Option<f64>) -> [f64; 2] {
    let column = |x: f64| cell(x, origin[0], step[0], step[0] > 0.0);
    let mut columns = [0.0]
        .into_iter()
        .chain(turn.into_iter().flat_map(|turn| [-turn, turn]))
        .map(|shift| column(x + shift));
    let at_south_pole = turn.is_some_and(|turn| y <= -turn / 4.0);
    [
        columns.find(|column| (0.0..grid.width as f64).contains(column)).unwrap_or_else(|| column(x)),
        cell(y, origin[1], step[1], (step[1] < 0.0) != at_south_pole),
    ]
}
