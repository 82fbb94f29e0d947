//! All that is near a line, or in the window of any of several sites.
//!
//! At any height, each site and each straight piece of a line covers one stretch, and the figure is their union. For centres,
//! that is worked out in the middle of each row. For fractions, a row is halved until the stretches' ends run straight.

use std::collections::BTreeSet;
use std::f64::consts::TAU;
use std::ops::Range;

use super::curves::Straight;
use super::pen::{Pen, RowEnds, Spot};
use super::{CellBox, Coverage, Scanner, SiteFigure, ToCells, snapped};
use crate::geometry::{Bounds, EARTH_RADIUS, Point, Reach};
use crate::raster::Grid;

/// The most strokes that share a box, by which they are passed over.
const GROUP: usize = 32;
/// In cells: the longest stroke, and about how far those of a group are apart.
const LONGEST: f64 = 256.0;
/// The longest stroke on the globe, in turns.
const LONGEST_ARC: f64 = 1e-3;
const MOST_CUTS: f64 = 4096.0;
/// In cells: the area by which the end of a stretch may differ from a straight line, in one strip of a row.
const BULGE: f64 = 1e-6;
/// The thinnest strip, in rows.
const THINNEST: f64 = 1.0 / (1 << 20) as f64;
/// The rows that are sized together.
const BAND: i64 = 256;
/// A taller figure is sized by so many samples.
const MOST_ROWS: f64 = (1 << 22) as f64;

/// A site, or a straight piece of a line.
struct PenStroke {
    ends: [Spot; 2],
    /// Those of the pen there.
    steps: [Point; 2],
    bounds: Bounds<2>,
}

pub struct Buffer {
    pen: Pen,
    hole: Option<Pen>,
    /// Whether a site's hole is only cut from its own window. That of a line is cut from all.
    has_own_holes: bool,
    strokes: Vec<PenStroke>,
    groups: Vec<(Range<usize>, Bounds<2>)>,
    /// In columns: where it meets the raster, which in lon/lat may also be a turn to the east or the west.
    shifts: Vec<f64>,
    /// In lon/lat, the columns of a turn round the globe.
    turn: Option<f64>,
    /// Those of the groups, with each shift.
    pub boxes: Vec<Bounds<2>>,
}

fn shifted(Bounds { min, max }: Bounds<2>, shift: f64) -> Bounds<2> {
    Bounds { min: [min[0] + shift, min[1]], max: [max[0] + shift, max[1]] }
}

fn meets(bounds: &Bounds<2>, cells: &CellBox) -> bool {
    !CellBox::around(bounds).on(cells.clone()).is_empty()
}

/// Those that do not overlap, from left to right.
fn united(mut stretches: Vec<RowEnds>) -> Vec<RowEnds> {
    stretches.sort_by(|a, b| a[0].total_cmp(&b[0]));
    stretches.dedup_by(|next, last| {
        let joins = next[0] <= last[1];
        last[1] = if joins { last[1].max(next[1]) } else { last[1] };
        joins
    });
    stretches
}

/// What is left of a stretch without the `holes`, which are [`united`]. A hole has its own ends.
fn without([left, right]: RowEnds, holes: &[RowEnds]) -> impl Iterator<Item = RowEnds> {
    let starts = [left].into_iter().chain(holes.iter().map(move |hole| hole[1].next_up().max(left)));
    let ends = holes.iter().map(move |hole| hole[0].next_down().min(right)).chain([right]);
    starts.zip(ends).map(<[f64; 2]>::from).filter(|ends| ends[0] <= ends[1])
}

/// The columns whose centres are in a stretch.
fn columns([left, right]: RowEnds) -> Range<i64> {
    let (first, last) = ((left - 0.5).ceil(), (right - 0.5).floor());
    // Subtracting a half may round an end onto a centre.
    first as i64 + i64::from(first + 0.5 < left)..(last as i64).saturating_add(i64::from(last + 0.5 <= right))
}

/// Visits the trapezoids between two heights, each as its upper and its lower side. `section` gives a height's stretches.
fn trapezoids(
    section: &dyn Fn(f64) -> Vec<RowEnds>,
    [(top, upper), (bottom, lower)]: [(f64, &[RowEnds]); 2],
    visit: &mut dyn FnMut([f64; 2], [RowEnds; 2]),
) {
    let (y, height) = (top.midpoint(bottom), bottom - top);
    let middle = section(y);
    let mut ends = upper.as_flattened().iter().zip(lower.as_flattened()).zip(middle.as_flattened());
    let is_straight = upper.len() == middle.len()
        && lower.len() == middle.len()
        && ends.all(|((upper, lower), middle)| (upper.midpoint(*lower) - middle).abs() * height <= BULGE);
    if is_straight {
        for ((&upper, &middle), &lower) in upper.iter().zip(&middle).zip(lower) {
            visit([top, y], [upper, middle]);
            visit([y, bottom], [middle, lower]);
        }
    } else if height <= THINNEST {
        middle.iter().for_each(|&ends| visit([top, bottom], [ends; 2]));
    } else {
        trapezoids(section, [(top, upper), (y, &middle)], visit);
        trapezoids(section, [(y, &middle), (bottom, lower)], visit);
    }
}

impl Buffer {
    /// The share by which its fractions of cells may differ from its [size](Self::size).
    pub const NOISE: f64 = 1e-4;

    pub fn of_sites(
        sites: &[Point],
        reaches: (Reach, Option<Reach>),
        to_cells: ToCells,
        grid: &Grid,
    ) -> Self {
        Self {
            has_own_holes: true,
            ..Self::new(sites.iter().map(|&site| [site; 2]), reaches, to_cells, grid)
        }
    }

    /// The reaches are those of a disk and of its hole.
    pub fn of_lines(
        lines: &[Vec<Point>],
        reaches: (Reach, Option<Reach>),
        to_cells: ToCells,
        grid: &Grid,
    ) -> Self {
        let cut = |[from, to]: [Point; 2]| {
            let length = |[from, to]: [Point; 2]| (to[0] - from[0]).hypot(to[1] - from[1]);
            let of_map =
                grid.distortion.as_ref().and(grid.unit.meters()).map(|meters| TAU * EARTH_RADIUS / meters);
            let arcs =
                reaches.0.turn().or(of_map).map_or(0.0, |turn| length([from, to]) / (LONGEST_ARC * turn));
            let cuts = (length([from, to].map(|end| to_cells.point(end))) / LONGEST)
                .max(arcs)
                .ceil()
                .clamp(1.0, MOST_CUTS);
            let at = move |cut: u32| match f64::from(cut) / cuts {
                1.0 => to,
                share => [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * share),
            };
            (0..cuts as u32).map(move |cut| [at(cut), at(cut + 1)])
        };
        // A line of one vertex is a stroke from there to there.
        let edges = lines.iter().flat_map(|line| line.iter().zip(&line[usize::from(line.len() > 1)..]));
        Self::new(edges.flat_map(|(&from, &to)| cut([from, to])), reaches, to_cells, grid)
    }

    fn new(
        strokes: impl Iterator<Item = [Point; 2]>,
        (reach, hole): (Reach, Option<Reach>),
        to_cells: ToCells,
        grid: &Grid,
    ) -> Self {
        let grid_steps = Pen::new(reach, to_cells).steps;
        let stroke = |ends: [Point; 2]| {
            if let Some(distortion) = &grid.distortion {
                let [from, to] = ends.map(|end| to_cells.point(end));
                let steps @ [a, b] = distortion.steps([0, 1].map(|axis| from[axis].midpoint(to[axis])));
                let of_pen =
                    SiteFigure::new([0.0; 2], reach, None, ToCells([0.0, a[0], b[0], 0.0, a[1], b[1]]))
                        .bounds;
                let corners =
                    [from, to].map(|at| [of_pen.min, of_pen.max].map(|off| [at[0] + off[0], at[1] + off[1]]));
                let ends = [from, to].map(|at| Spot { at, latitude: 0.0 });
                return PenStroke { ends, steps, bounds: Bounds::of(corners.into_iter().flatten()) };
            }
            // On the globe, the pen is widest at the end that is nearer to a pole.
            let [from, to, third, fourth] =
                [ends[0], ends[1], [ends[0][0], ends[1][1]], [ends[1][0], ends[0][1]]]
                    .map(|end| SiteFigure::new(end, reach, None, to_cells));
            let bounds = [&to, &third, &fourth].iter().fold(from.bounds, |all, end| all.with(&end.bounds));
            PenStroke { ends: [from.centre, to.centre], steps: grid_steps, bounds }
        };
        let (strokes, mut groups) =
            (Vec::from_iter(strokes.map(stroke)), Vec::<(Range<usize>, Bounds<2>)>::new());
        for (number, PenStroke { ends, bounds, .. }) in strokes.iter().enumerate() {
            let is_near = |first: Point| (0..2).all(|axis| (first[axis] - ends[1].at[axis]).abs() < LONGEST);
            match groups.last_mut() {
                Some((group, all)) if group.len() < GROUP && is_near(strokes[group.start].ends[0].at) => {
                    (group.end, *all) = (number + 1, all.with(bounds));
                }
                _ => groups.push((number..number + 1, *bounds)),
            }
        }
        let mut shifts = Vec::from_iter(
            grid.shifts().map(|shift| if shift == 0.0 { 0.0 } else { snapped(shift / to_cells.0[1]) }),
        );
        let turn = shifts.last().map(|shift| shift.abs()).filter(|&turn| turn > 0.0);
        shifts.retain(|&shift| {
            groups.iter().any(|group| meets(&shifted(group.1, shift), &grid.extent().into()))
        });
        let boxes = shifts
            .iter()
            .flat_map(|&shift| groups.iter().map(move |group| shifted(group.1, shift)))
            .collect();
        let (pen, hole) = (Pen::new(reach, to_cells), hole.map(|hole| Pen::new(hole, to_cells)));
        Self { pen, hole, has_own_holes: false, strokes, groups, shifts, turn, boxes }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.strokes[..]) + size_of_val(&self.groups[..]) + size_of_val(&self.boxes[..])
    }

    /// The strokes that may meet `cells` with one of the shifts, each with that.
    fn near(&self, cells: &CellBox, shifts: &[f64]) -> Vec<(&PenStroke, f64)> {
        let mut near = Vec::new();
        for &shift in shifts {
            let is_near = |bounds: Bounds<2>| meets(&shifted(bounds, shift), cells);
            let groups = self.groups.iter().filter(|group| is_near(group.1));
            let strokes = groups.flat_map(|group| &self.strokes[group.0.clone()]);
            near.extend(strokes.filter(|stroke| is_near(stroke.bounds)).map(|stroke| (stroke, shift)));
        }
        near
    }

    /// The stretches that `strokes` cover at the height `y`.
    fn section(&self, strokes: &[(&PenStroke, f64)], y: f64, coverage: Coverage) -> Vec<RowEnds> {
        let (mut stretches, mut holes) = (Vec::new(), Vec::new());
        for &(stroke, shift) in strokes {
            let covered = |pen: Pen| match coverage {
                Coverage::Centers => pen.stroke(stroke.ends, y).map(|ends| ends.map(|end| end + shift)),
                Coverage::Fractions => {
                    pen.exact().stroke(stroke.ends, y).map(|ends| ends.map(|end| snapped(end + shift)))
                }
            };
            let covered = |pen: Pen| covered(Pen { steps: stroke.steps, ..pen });
            let Some(ends) = covered(self.pen) else { continue };
            let hole = self.hole.and_then(covered);
            let (own, common) = if self.has_own_holes { (hole, None) } else { (None, hole) };
            stretches.extend(without(ends, own.as_slice()));
            holes.extend(common);
        }
        let holes = united(holes);
        united(stretches).into_iter().flat_map(|ends| without(ends, &holes)).collect()
    }

    /// Visits trapezoids that make up the figure in `cells`, and maybe beside them. For centres, each is a row high.
    fn trace(
        &self,
        cells: &CellBox,
        shifts: &[f64],
        coverage: Coverage,
        visit: &mut dyn FnMut([f64; 2], [RowEnds; 2]),
    ) {
        let (near, mut strokes) = (self.near(cells, shifts), Vec::new());
        let rows = CellBox::around(&near.iter().fold(Bounds::NONE, |all, own| all.with(&own.0.bounds)))
            .on(cells.clone())
            .rows;
        for top in rows.map(|row| row as f64) {
            strokes.clear();
            strokes.extend(
                near.iter().filter(|own| own.0.bounds.min[1] <= top + 1.0 && own.0.bounds.max[1] >= top),
            );
            let section = |y: f64| self.section(&strokes, y, coverage);
            if coverage == Coverage::Centers {
                section(top + 0.5).into_iter().for_each(|ends| visit([top, top + 1.0], [ends; 2]));
                continue;
            }
            // A stroke that is lower than a row could lie between the heights that are looked at.
            let low = strokes.iter().map(|own| own.0.bounds).filter(|own| own.max[1] - own.min[1] < 1.0);
            let mut heights = Vec::from_iter(low.map(|own| own.centre()[1]).filter(|y| y.floor() == top));
            heights.extend([top, top + 0.5, top + 1.0]);
            heights.sort_by(f64::total_cmp);
            heights.dedup();
            let sections = Vec::from_iter(heights.into_iter().map(|y| (y, section(y))));
            for pair in sections.windows(2) {
                trapezoids(&section, [(pair[0].0, &pair[0].1), (pair[1].0, &pair[1].1)], visit);
            }
        }
    }

    /// See [`super::Figure::scan`].
    pub fn scan(
        &self,
        patch: &CellBox,
        coverage: Coverage,
        scanner: &mut Scanner,
        mut visit: impl FnMut(i64, Range<i64>, f64),
    ) {
        if coverage == Coverage::Centers {
            return self.trace(patch, &self.shifts, coverage, &mut |[y, _], [ends, _]| {
                let own = CellBox { columns: columns(ends), rows: patch.rows.clone() }.on(patch.clone());
                if !own.is_empty() {
                    visit(y as i64, own.columns, 1.0);
                }
            });
        }
        let mut sides = Vec::new();
        self.trace(patch, &self.shifts, coverage, &mut |[top, bottom], [upper, lower]| {
            sides.push([0, 1].map(|side| Straight([[upper[side], top], [lower[side], bottom]])));
        });
        let bounds = Bounds::of(sides.iter().flatten().flat_map(|side| side.0));
        let draw = |scanner: &mut Scanner| {
            for [left, right] in &sides {
                scanner.add_for_areas(left, 1);
                scanner.add_for_areas(right, -1);
            }
        };
        scanner.scan(&CellBox::around(&bounds).on(patch.clone()), draw, visit);
    }

    /// The cells that count, on the raster and off it. On the globe, a row has at most a turn of them.
    pub fn size(&self, coverage: Coverage) -> f64 {
        let everywhere = |rows: Range<i64>| CellBox { columns: i64::MIN..i64::MAX, rows };
        let turn = self.pen.turn();
        let Bounds { min, max } = self.groups.iter().fold(Bounds::NONE, |all, group| all.with(&group.1));
        if self.groups.iter().any(|(_, own)| own.max[1] - own.min[1] > MOST_ROWS) {
            let (step, all) =
                ((max[1] - min[1]) / 4096.0, self.near(&everywhere(i64::MIN..i64::MAX), &[0.0]));
            let sections =
                (0..4096).flat_map(|at| self.section(&all, min[1] + (f64::from(at) + 0.5) * step, coverage));
            return sections.map(|[left, right]| (right - left).min(turn) * step).sum();
        }
        let rows = self.groups.iter().map(|group| CellBox::around(&group.1).rows);
        let bands = BTreeSet::from_iter(
            rows.flat_map(|rows| rows.start.div_euclid(BAND)..=rows.end.div_euclid(BAND)),
        );
        // Parts on both sides of 180 degrees may overlap behind the globe. Then one turn of all their copies counts.
        let west = min[0].floor();
        let (shifts, east) = match self.turn.filter(|&turn| max[0] - min[0] > turn) {
            Some(turn) => (vec![0.0, -turn, turn], west + turn),
            None => (vec![0.0], f64::INFINITY),
        };
        let mut size = 0.0;
        let mut add = |[top, bottom]: [f64; 2], sides: [RowEnds; 2]| {
            let [upper, lower] = sides.map(|ends| ends.map(|end| end.max(west).min(east)));
            let width = match coverage {
                Coverage::Centers => columns(upper).end as f64 - columns(upper).start as f64,
                Coverage::Fractions => (upper[1] - upper[0]).midpoint(lower[1] - lower[0]),
            };
            size += width.min(turn) * (bottom - top);
        };
        for top in bands.into_iter().map(|band| band * BAND) {
            self.trace(&everywhere(top..top.saturating_add(BAND)), &shifts, coverage, &mut add);
        }
        size
    }
}
