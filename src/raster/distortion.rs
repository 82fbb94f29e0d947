//! How a raster's projection stretches the ground, where that is too much to pass over.
//!
//! The stretch is found at the nodes of a lattice, and interpolated between them. The raster is also cut into fixed *tiles*,
//! within each of which it changes so little that one window serves all cells.

use std::f64::consts::TAU;
use std::ops::Range;

/// The mean radius of the Earth in metres: the sphere on which distances are measured.
pub const EARTH_RADIUS: f64 = 6_371_008.8;
/// A projection that is nowhere off by more than this share keeps its own metres.
const TOLERATED: f64 = 0.05;
/// Areas that are all this near to the map's are those of an equal-area projection. Ours are on a sphere, and its may not be.
const EQUAL_AREA: f64 = 0.012;
/// About the metres between two nodes in a row and in a column, and the most nodes.
const SPACING: [f64; 2] = [250e3, 20e3];
const MOST_NODES: [usize; 2] = [65, 1025];
/// The most by which the stretch changes across a tile, along the rows and down the columns.
const DRIFT: [f64; 2] = [0.016, 0.008];
/// The metres over which the stretch at a node is measured.
const PROBE: f64 = 100.0;
/// The vertices of an outline.
const VERTICES: u32 = 96;

/// On the ground: the metres to the east and to the north of a step to the next column, and of one to the next row.
pub type CellSteps = [[f64; 2]; 2];
/// Moves points from the map to degrees of longitude and latitude or, with `true`, back. Those without a place become infinite.
pub type ToDegrees<'a> = &'a dyn Fn(bool, &mut [[f64; 2]]);

/// [`CellSteps`] in a form that can be interpolated: the length of the first, the parts of the second along and across it, and the
/// first's direction.
type NodeStretch = [f64; 5];

#[derive(Debug, PartialEq)]
pub struct Distortion {
    size: [usize; 2],
    counts: [usize; 2],
    nodes: Vec<NodeStretch>,
    tile_width: usize,
    /// The first row of each row of tiles.
    tile_tops: Vec<usize>,
    /// Of a cell, in square metres: the least and the greatest. They are the same on an equal-area projection.
    pub areas: [f64; 2],
    /// Of a cell's sides, in metres: the least and the greatest.
    pub sides: [f64; 2],
}

fn steps([length, along, across, east, north]: NodeStretch) -> CellSteps {
    let norm = (east * east + north * north).sqrt().max(1e-9);
    let (east, north) = (east / norm, north / norm);
    [[length * east, length * north], [along * east - across * north, along * north + across * east]]
}

/// The columns and rows that go so many metres to the east and to the north.
fn in_cells([a, b]: CellSteps, [east, north]: [f64; 2]) -> [f64; 2] {
    let area = a[0] * b[1] - a[1] * b[0];
    [(east * b[1] - north * b[0]) / area, (north * a[0] - east * a[1]) / area]
}

fn on_ground([a, b]: CellSteps, [x, y]: [f64; 2]) -> [f64; 2] {
    [a[0] * x + b[0] * y, a[1] * x + b[1] * y]
}

/// The share by which a window of one place would be wrong at the other.
fn drift(from: NodeStretch, to: NodeStretch) -> f64 {
    let moved = |way: [f64; 2]| on_ground(steps(to), in_cells(steps(from), way));
    let [east, north] = [[1.0, 0.0], [0.0, 1.0]].map(moved);
    [east[0] - 1.0, east[1], north[0], north[1] - 1.0].into_iter().map(f64::abs).fold(0.0, f64::max)
}

/// The least and the greatest length on the ground of a metre of the map, whose own steps are `map`.
fn scales(stretch: NodeStretch, map: CellSteps) -> [f64; 2] {
    let [a, b] = [[1.0, 0.0], [0.0, 1.0]].map(|way| on_ground(steps(stretch), in_cells(map, way)));
    let (turning, mirroring) = ((a[0] + b[1]).hypot(a[1] - b[0]), (a[0] - b[1]).hypot(a[1] + b[0]));
    [(turning - mirroring).abs() / 2.0, turning.midpoint(mirroring)]
}

/// The stretch at each node, row by row. `None` is off the globe.
fn sample(
    (size, t): ([usize; 2], [f64; 6]),
    map: CellSteps,
    counts: [usize; 2],
    projection: ToDegrees,
) -> Vec<Option<NodeStretch>> {
    let probes = map.map(|[x, y]| PROBE / x.hypot(y));
    let on_map = |[x, y]: [f64; 2]| [0, 3].map(|at| t[at] + x * t[at + 1] + y * t[at + 2]);
    let cell =
        |node: usize, count: usize, cells: usize| 0.5 + (node * (cells - 1)) as f64 / (count - 1) as f64;
    let with_probes = |node: usize| {
        let (x, y) = (cell(node % counts[0], counts[0], size[0]), cell(node / counts[0], counts[1], size[1]));
        [[x, y], [x + probes[0], y], [x, y + probes[1]]].map(on_map)
    };
    let places = Vec::from_iter((0..counts[0] * counts[1]).flat_map(with_probes));
    let mut degrees = places.clone();
    projection(false, &mut degrees);
    // Beside the globe, some projections go on with the longitudes of its other side.
    let mut back = Vec::from_iter(degrees.iter().step_by(3).copied());
    projection(true, &mut back);
    let stretch = |node: usize| {
        let (three, place, back) = (&degrees[3 * node..], places[3 * node], back[node]);
        let ([longitude, latitude], probe) =
            (three[0].map(f64::to_radians), (places[1][0] - places[0][0]).hypot(places[1][1] - places[0][1]));
        let (sine, cosine) = latitude.sin_cos();
        let [a, b] = [0, 1].map(|axis| {
            let [x, y] = three[axis + 1].map(f64::to_radians);
            let way =
                [y.cos() * (x - longitude).sin(), y.sin() * cosine - y.cos() * sine * (x - longitude).cos()];
            way.map(|part| part * EARTH_RADIUS / probes[axis])
        });
        let length = a[0].hypot(a[1]);
        let (east, north) = (a[0] / length, a[1] / length);
        let stretch = [length, b[0] * east + b[1] * north, b[1] * east - b[0] * north, east, north];
        let [least, most] = scales(stretch, map);
        ((back[0] - place[0]).hypot(back[1] - place[1]) < probe && least > 0.01 && most < 100.0)
            .then_some(stretch)
    };
    (0..back.len()).map(stretch).collect()
}

/// Gives each gap the nearest value, if there is any.
fn filled<T: Clone>(items: &[Option<T>]) -> Option<Vec<T>> {
    let at = |place: usize| items.get(place).cloned().flatten();
    let nearest = |place: usize| {
        (0..items.len()).find_map(|off| at(place + off).or_else(|| at(place.checked_sub(off)?)))
    };
    (0..items.len()).map(nearest).collect()
}

impl Distortion {
    /// For a raster with these columns and rows and this transform, whose unit has so many `meters`. `None` if the map's
    /// metres are near enough.
    pub(super) fn of((size, t): ([usize; 2], [f64; 6]), meters: f64, projection: ToDegrees) -> Option<Self> {
        let map = [[t[1], t[4]], [t[2], t[5]]].map(|step| step.map(|part| part * meters));
        let is_off =
            |stretch: &NodeStretch| scales(*stretch, map).iter().any(|scale| (scale - 1.0).abs() > TOLERATED);
        if !sample((size, t), map, [9, 9], projection).iter().flatten().any(is_off) {
            return None;
        }
        let count = |axis: usize| {
            let extent = size[axis] as f64 * map[axis][0].hypot(map[axis][1]);
            ((extent / SPACING[axis]) as usize + 9).min(MOST_NODES[axis])
        };
        let counts = [count(0), count(1)];
        let found = sample((size, t), map, counts, projection);
        let rows = Vec::from_iter(found.chunks(counts[0]));
        let range = |values: &mut dyn Iterator<Item = f64>| {
            values
                .fold([f64::INFINITY, 0.0], |[least, most], value| [least.min(value), f64::max(most, value)])
        };
        let of_map = (map[0][0] * map[1][1] - map[0][1] * map[1][0]).abs();
        let areas = range(&mut found.iter().flatten().map(|own| (own[0] * own[2]).abs()));
        let is_equal_area = areas.iter().all(|area| (area / of_map - 1.0).abs() < EQUAL_AREA);

        // For each cell of the way. The few places where it is greatest, as at a pole, would make all tiles narrow.
        let apart = [0, 1].map(|axis| (size[axis] - 1).max(1) as f64 / (counts[axis] - 1) as f64);
        let between = |from: &Option<NodeStretch>, to: &Option<NodeStretch>| Some(drift((*from)?, (*to)?));
        let mut across = Vec::from_iter(
            rows.iter().flat_map(|row| row.windows(2)).filter_map(|two| between(&two[0], &two[1])),
        );
        across.sort_by(f64::total_cmp);
        let tile_width =
            across.get(across.len() * 19 / 20).map_or(f64::INFINITY, |drift| DRIFT[0] * apart[0] / drift);
        let down = |two: &[&[Option<NodeStretch>]]| {
            two[0].iter().zip(two[1]).filter_map(|(from, to)| between(from, to)).fold(0.0, f64::max)
                / apart[1]
        };
        let (down, mut so_far) = (Vec::from_iter(rows.windows(2).map(down)), f64::INFINITY);
        let is_top = |&row: &usize| {
            so_far += down[((row as f64 / apart[1]) as usize).min(down.len() - 1)];
            (so_far > DRIFT[1]).then(|| so_far = 0.0).is_some()
        };
        Some(Self {
            size,
            counts,
            nodes: filled(&Vec::from_iter(rows.iter().map(|row| filled(row))))?.concat(),
            tile_width: (tile_width as usize).clamp(1, size[0]),
            tile_tops: (0..size[1]).filter(is_top).collect(),
            areas: if is_equal_area { [of_map; 2] } else { areas },
            sides: range(&mut found.iter().flatten().flat_map(|own| [own[0], own[1].hypot(own[2])])),
        })
    }

    /// Where a place in cells is among the nodes of an axis: the node before it, and the share of the way to the next.
    fn among_nodes(&self, axis: usize, at: f64) -> (usize, f64) {
        let last = (self.counts[axis] - 1) as f64;
        let place = ((at - 0.5) * last / (self.size[axis] - 1).max(1) as f64).clamp(0.0, last);
        let node = (place as usize).min(self.counts[axis] - 2);
        (node, place - node as f64)
    }

    /// At a place in cells.
    pub fn steps(&self, [x, y]: [f64; 2]) -> CellSteps {
        let ((column, right), (row, down)) = (self.among_nodes(0, x), self.among_nodes(1, y));
        let mix = |from: NodeStretch, to: NodeStretch, share: f64| {
            std::array::from_fn(|at| from[at] + (to[at] - from[at]) * share)
        };
        let [above, below] = [row, row + 1].map(|row| {
            let first = row * self.counts[0] + column;
            mix(self.nodes[first], self.nodes[first + 1], right)
        });
        steps(mix(above, below, down))
    }

    /// Those in the middle of a cell's tile, but in the cell's own row.
    pub fn steps_of_cell(&self, column: usize, row: usize) -> CellSteps {
        self.steps([self.middle(column, row)[0], row as f64 + 0.5])
    }

    /// Cuts columns where tiles end.
    pub fn strips(&self, columns: Range<usize>) -> impl Iterator<Item = Range<usize>> + use<> {
        let (width, Range { start, end }) = (self.tile_width, columns);
        (start / width..end.div_ceil(width))
            .map(move |tile| (tile * width).max(start)..((tile + 1) * width).min(end))
    }

    /// The number of a row's row of tiles.
    pub fn tile_row(&self, row: usize) -> usize {
        self.tile_tops.partition_point(|&top| top <= row) - 1
    }

    /// The rows of each row of tiles.
    pub fn tile_rows(&self) -> impl Iterator<Item = Range<usize>> {
        let ends = self.tile_tops[1..].iter().copied().chain([self.size[1]]);
        self.tile_tops.iter().zip(ends).map(|(&top, end)| top..end)
    }

    /// That of a cell's tile.
    pub fn middle(&self, column: usize, row: usize) -> [f64; 2] {
        let (left, tile) = (column - column % self.tile_width, self.tile_row(row));
        let bottom = self.tile_tops.get(tile + 1).unwrap_or(&self.size[1]);
        [left + (left + self.tile_width).min(self.size[0]), self.tile_tops[tile] + bottom]
            .map(|twice| twice as f64 / 2.0)
    }

    /// At most the columns and the rows that a disk or a square with a radius of 1 m reaches, anywhere between two heights.
    pub fn reach(&self, [top, bottom]: [f64; 2], is_disk: bool) -> [f64; 2] {
        let rows = self.among_nodes(1, top).0..self.among_nodes(1, bottom).0 + 2;
        self.nodes[rows.start * self.counts[0]..rows.end * self.counts[0]].iter().fold(
            [0.0; 2],
            |most, &node| {
                let [east, north] = [[1.0, 0.0], [0.0, 1.0]].map(|way| in_cells(steps(node), way));
                let own = |at: usize| {
                    if is_disk {
                        (east[at].powi(2) + north[at].powi(2)).sqrt()
                    } else {
                        east[at].abs() + north[at].abs()
                    }
                };
                [0, 1].map(|axis| own(axis).max(most[axis]))
            },
        )
    }

    /// That of a disk, or of a square whose sides face north and east. It and its centre are in cells.
    ///
    /// The way to each vertex is measured with the stretch at its middle, which is close even over hundreds of kilometres.
    pub fn outline(&self, centre: [f64; 2], meters: f64, is_disk: bool) -> Vec<[f64; 2]> {
        let here = self.steps(centre);
        let vertex = |number: u32| {
            let (north, east) = (TAU * f64::from(number) / f64::from(VERTICES)).sin_cos();
            let length = if is_disk { meters } else { meters / east.abs().max(north.abs()) };
            let (way, mut times) = (in_cells(here, [east, north]), length);
            for _ in 0..3 {
                let [east, north] =
                    on_ground(self.steps([0, 1].map(|at| centre[at] + way[at] * times / 2.0)), way);
                times = length / (east * east + north * north).sqrt();
            }
            [0, 1].map(|at| centre[at] + way[at] * times)
        };
        (0..VERTICES).map(vertex).collect()
    }
}

/// For a raster in Web Mercator.
pub fn web_mercator(is_back: bool, points: &mut [[f64; 2]]) {
    const RADIUS: f64 = 6_378_137.0;
    for [x, y] in points {
        [*x, *y] = match is_back {
            true => [x.to_radians(), y.to_radians().tan().asinh()].map(|angle| angle * RADIUS),
            false => [*x / RADIUS, (*y / RADIUS).sinh().atan()].map(f64::to_degrees),
        };
    }
}
