//! The cells of figures against a look at each cell.

use proptest::prelude::*;

use super::*;
use crate::geometry::{Area, EARTH_RADIUS, Neighbourhood, Reach, haversine};
use crate::raster::{Grid, Rect, Unit};
use crate::testing::seeded;

const SIDE: usize = 24;

/// The share of each cell, from patches of `cut` x `cut`.
fn shares(figures: &[Figure], coverage: Coverage, cut: usize) -> Vec<f64> {
    let (mut shares, mut scanner) = (vec![0.0; SIDE * SIDE], Scanner::default());
    for (figure, patch) in figures.iter().flat_map(|own| {
        Rect::new(0..SIDE, 0..SIDE).tiles(cut, cut).map(move |tile| (own, CellBox::from(tile)))
    }) {
        if figure.may_meet(&patch, &mut scanner) {
            figure.scan(&patch, coverage, &mut scanner, |y, columns, share| {
                columns.for_each(|x| shares[y as usize * SIDE + x as usize] += share)
            });
        }
    }
    shares
}

/// The area of a ring's part in a cell, which is cut out side by side.
fn area_in(ring: &[Point], cell: usize) -> f64 {
    let corner = [cell % SIDE, cell / SIDE].map(|at| at as f64);
    let mut ring: Vec<Point> = ring.iter().map(|at| [at[0] - corner[0], at[1] - corner[1]]).collect();
    let edges =
        |ring: &[Point]| ring.iter().copied().zip(ring.iter().copied().cycle().skip(1)).collect::<Vec<_>>();
    for (axis, edge, sign) in [(0, 0.0, 1.0), (0, 1.0, -1.0), (1, 0.0, 1.0), (1, 1.0, -1.0)] {
        let inside = |at: Point| (at[axis] - edge) * sign >= 0.0;
        let kept = edges(&ring).into_iter().flat_map(|(a, b)| {
            let crossing =
                [0, 1].map(|own| a[own] + (b[own] - a[own]) * (edge - a[axis]) / (b[axis] - a[axis]));
            [inside(a).then_some(a), (inside(a) != inside(b)).then_some(crossing)]
        });
        ring = kept.flatten().collect();
    }
    edges(&ring).into_iter().map(|(a, b)| a[0] * b[1] - a[1] * b[0]).sum::<f64>().abs() / 2.0
}

fn star(centre: Point, radii: &[f64]) -> Vec<Point> {
    let angle = |at: usize| std::f64::consts::TAU * at as f64 / radii.len() as f64;
    radii
        .iter()
        .enumerate()
        .map(|(at, radius)| [centre[0] + radius * angle(at).cos(), centre[1] + radius * angle(at).sin()])
        .collect()
}

fn on_map(t: [f64; 6], [x, y]: Point) -> Point {
    [t[0] + x * t[1] + y * t[2], t[3] + x * t[4] + y * t[5]]
}

fn centre_of(cell: usize) -> Point {
    [cell % SIDE, cell / SIDE].map(|at| at as f64 + 0.5)
}

/// From a point to the nearest place on a line. On the globe it is in metres, and the line is followed in small steps.
fn distance_to(line: &[Point], at: Point, is_globe: bool) -> f64 {
    let on_globe = |[x, y]: Point| {
        let [rise, turn] = [y - at[1], x - at[0]].map(|angle| haversine(angle.to_radians()));
        2.0 * EARTH_RADIUS
            * (rise + y.to_radians().cos() * at[1].to_radians().cos() * turn).sqrt().min(1.0).asin()
    };
    let to_edge = |ends: &[Point]| {
        let (way, off) =
            ([0, 1].map(|axis| ends[1][axis] - ends[0][axis]), [0, 1].map(|axis| at[axis] - ends[0][axis]));
        if is_globe {
            let steps =
                (0..=300).map(|step| [0, 1].map(|axis| ends[0][axis] + way[axis] * f64::from(step) / 300.0));
            return steps.map(on_globe).fold(f64::INFINITY, f64::min);
        }
        let share = ((off[0] * way[0] + off[1] * way[1]) / (way[0] * way[0] + way[1] * way[1]).max(1e-300))
            .clamp(0.0, 1.0);
        (off[0] - share * way[0]).hypot(off[1] - share * way[1])
    };
    line.windows(2).map(to_edge).fold(f64::INFINITY, f64::min)
}

/// Checks a figure's centres against `inside`, and its fractions against 256 samples in each cell.
fn check_samples(figure: Figure, cut: usize, inside: &dyn Fn(Point) -> bool) -> Result<(), TestCaseError> {
    let figure = [figure];
    let [centres, fractions] =
        [Coverage::Centers, Coverage::Fractions].map(|coverage| shares(&figure, coverage, cut));
    for cell in 0..SIDE * SIDE {
        let [x, y] = centre_of(cell);
        prop_assert_eq!(centres[cell], f64::from(u8::from(inside([x, y]))), "{}", cell);
        let samples = (0..256).filter(|at| {
            inside([x + (f64::from(at % 16) - 7.5) / 16.0, y + (f64::from(at / 16) - 7.5) / 16.0])
        });
        prop_assert!(
            (fractions[cell] - samples.count() as f64 / 256.0).abs() < 0.13,
            "{cell}: {}",
            fractions[cell]
        );
    }
    Ok(())
}

const TRANSFORMS: [[f64; 6]; 4] = [
    [5e5, 30.0, 0.0, 4e6, 0.0, -30.0],
    [7.0, 30.0, 0.0, 9.0, 0.0, 20.0],
    [0.0, 24.0, 18.0, 0.0, 18.0, -24.0],
    [0.0, 30.0, 9.0, 0.0, 4.0, -25.0],
];

fn place() -> impl Strategy<Value = Point> {
    prop::array::uniform2(prop_oneof![-4.0..28.0, (0..48).prop_map(|half| f64::from(half) / 2.0)])
}

fn radius() -> impl Strategy<Value = f64> {
    prop_oneof![0.05..8.0, (1..12).prop_map(|half| f64::from(half) / 2.0)].prop_map(|cells| 30.0 * cells)
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn a_line_covers_what_is_within_its_radius(
        line in prop::collection::vec(place(), 2..7), radius in radius(), hole in prop::option::of(prop_oneof![0.0..0.9, Just(0.5)]), kind in 0..4usize, cut in 1..30usize,
    ) {
        let (t, hole) = (TRANSFORMS[kind], hole.map(|share| share * radius));
        let line = Vec::from_iter(line.into_iter().map(|at| on_map(t, at)));
        let reaches = (Reach::planar(true, radius), hole.map(|hole| Reach::planar(true, hole)));
        let buffer = Buffer::of_lines(std::slice::from_ref(&line), reaches, ToCells(t), &Grid::new(SIDE, SIDE));
        check_samples(Figure::Buffer(buffer), cut, &|at| {
            let distance = distance_to(&line, on_map(t, at), false) / (1.0 + 1e-9);
            distance <= radius && hole.is_none_or(|hole| distance > hole)
        })?;
    }

    #[test]
    fn a_straight_line_has_the_area_of_its_band_and_its_ends(ends in [place(), place()], radius in radius(), kind in 0..4usize) {
        let (t, line) = (TRANSFORMS[kind], ends.map(|at| on_map(TRANSFORMS[kind], at)));
        let buffer = Buffer::of_lines(&[line.into()], (Reach::planar(true, radius), None), ToCells(t), &Grid::new(SIDE, SIDE));
        let area = radius * (std::f64::consts::PI * radius + 2.0 * (line[1][0] - line[0][0]).hypot(line[1][1] - line[0][1]));
        let (size, cells) = (buffer.size(Coverage::Fractions), area / (t[1] * t[5] - t[2] * t[4]).abs());
        prop_assert!((size - cells).abs() < 2e-4, "{size} {cells}");
    }

    #[test]
    fn sites_cover_the_union_of_their_rings(
        sites in prop::collection::vec(place(), 1..5), radius in radius(), hole in prop::option::of(prop_oneof![0.0..0.9, Just(0.5)]),
        disk in any::<bool>(), kind in 0..4usize, cut in 1..30usize,
    ) {
        let (t, reach, hole) = (TRANSFORMS[kind], Reach::planar(disk, radius), hole.map(|share| Reach::planar(disk, share * radius)));
        let sites = Vec::from_iter(sites.into_iter().map(|at| on_map(t, at)));
        let figure = match sites[..] {
            [site] => Figure::Site(SiteFigure::new(site, reach, hole, ToCells(t))),
            _ => Figure::Buffer(Buffer::of_sites(&sites, (reach, hole), ToCells(t), &Grid::new(SIDE, SIDE))),
        };
        let holds = |site: Point, reach: Reach, at: Point| Neighbourhood::new(site, reach).contains(on_map(t, at));
        check_samples(figure, cut, &|at| sites.iter().any(|&site| holds(site, reach, at) && !hole.is_some_and(|hole| holds(site, hole, at))))?;
    }

    #[test]
    fn a_line_on_the_globe_has_each_cell_once_also_across_the_seam(
        start in (-180.0..180.0, -85.0..85.0), way in (-40.0..40.0, -40.0..40.0), meters in 6e5..4e6, cut in 1..30usize,
    ) {
        let t = [-180.0, 15.0, 0.0, 90.0, 0.0, -7.5];
        let grid = Grid { transform: Some(t), unit: Unit::Degrees(1.0), ..Grid::new(SIDE, SIDE) };
        let line = vec![start.into(), [start.0 + way.0, f64::clamp(start.1 + way.1, -89.0, 89.0)]];
        let buffer = Buffer::of_lines(std::slice::from_ref(&line), (Reach::on_globe(true, meters, 1.0), None), ToCells(t), &grid);
        for (cell, share) in shares(&[Figure::Buffer(buffer)], Coverage::Centers, cut).into_iter().enumerate() {
            let distance = distance_to(&line, on_map(t, centre_of(cell)), true);
            prop_assert!(share == f64::from(u8::from(distance <= meters)) || (distance - meters).abs() < 100.0, "{cell}: {distance}");
        }
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_polygon_with_a_hole_covers_what_each_cell_shows(
        centre in prop::array::uniform2(-6.0..30.0), radii in prop::collection::vec(3.0..19.0, 4..90), backwards in any::<bool>(), cut in 1..30usize,
    ) {
        let mut rings = vec![star(centre, &radii), star(centre, &[0.4, 2.0, 1.1, 1.9, 0.2])];
        if backwards {
            rings[0].reverse();
        }
        let (area, figure) = (Area::of_polygons(&[rings.clone()]), [Figure::Rings(Rings::new(&[rings.clone()], |at| at))]);
        let [centres, fractions] = [Coverage::Centers, Coverage::Fractions].map(|coverage| shares(&figure, coverage, cut));
        for cell in 0..SIDE * SIDE {
            let expected = area_in(&rings[0], cell) - area_in(&rings[1], cell);
            prop_assert!((fractions[cell] - expected).abs() < 1e-10 && (expected > 1e-13 || fractions[cell] == 0.0), "{cell}: {} {expected}", fractions[cell]);
            prop_assert_eq!(centres[cell] == 1.0, area.contains(centre_of(cell)));
        }
    }

    #[test]
    fn triangles_that_tile_the_raster_have_each_cell_once(corner in prop::array::uniform2(1..47), cut in 1..30usize) {
        let (inner, side) = (corner.map(|at| f64::from(at) / 2.0), SIDE as f64);
        let corners = [[0.0, 0.0], [side, 0.0], [side, side], [0.0, side], [0.0, 0.0]];
        let triangle = |ends: &[Point]| Figure::Rings(Rings::new(&[vec![vec![ends[0], ends[1], inner]]], |at| at));
        let triangles: Vec<Figure> = corners.windows(2).map(triangle).collect();
        prop_assert!(shares(&triangles, Coverage::Centers, cut).iter().all(|&share| share == 1.0));
        prop_assert!(shares(&triangles, Coverage::Fractions, cut).iter().all(|share| (share - 1.0).abs() < 1e-10));
    }

    #[test]
    fn a_site_covers_what_each_cell_shows_on_any_grid(
        at in prop::array::uniform2(prop_oneof![-4.0..28.0, (0..48).prop_map(|half| f64::from(half) / 2.0)]),
        radius in prop_oneof![0.05..14.0, (1..20).prop_map(|half| f64::from(half) / 2.0)], disk in any::<bool>(), kind in 0..4usize, cut in 1..30usize,
    ) {
        let t = TRANSFORMS[kind];
        let (centre, reach, radius) = (on_map(t, at), Reach::planar(disk, 30.0 * radius), 30.0 * radius);
        let figure = [Figure::Site(SiteFigure::new(centre, reach, None, ToCells(t)))];
        let corners = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]].map(|[x, y]| [centre[0] + x * radius, centre[1] + y * radius]);
        let ring = if disk { star(centre, &[radius; 2000]) } else { corners.into() };
        let ring: Vec<Point> = ring.into_iter().map(|at| ToCells(t).point(at)).collect();
        let [centres, fractions] = [Coverage::Centers, Coverage::Fractions].map(|coverage| shares(&figure, coverage, cut));
        let error = if !disk { 1e-7 } else if kind == 3 { 2e-4 } else { 3e-5 };
        for cell in 0..SIDE * SIDE {
            prop_assert!((fractions[cell] - area_in(&ring, cell)).abs() < error, "{cell}: {} {}", fractions[cell], area_in(&ring, cell));
            prop_assert_eq!(centres[cell] == 1.0, Neighbourhood::new(centre, reach).contains(on_map(t, centre_of(cell))));
        }
        let area = radius * radius * if disk { std::f64::consts::PI } else { 4.0 } / (t[1] * t[5] - t[2] * t[4]).abs();
        let size = figure[0].size(Coverage::Fractions, &mut Scanner::default());
        prop_assert!((size / area - 1.0).abs() < if kind == 3 { 1e-4 } else { 1e-7 }, "{size} {area}");
    }

    #[test]
    fn a_site_on_the_globe_has_each_cell_once_also_round_a_pole(
        centre in (-180.0..180.0, -90.0..90.0), meters in 3e5..1.9e7, disk in any::<bool>(), cut in 1..30usize,
    ) {
        let (t, reach) = ([-180.0, 15.0, 0.0, 90.0, 0.0, -7.5], Reach::on_globe(disk, meters, 1.0));
        let copies = [-360.0, 0.0, 360.0].map(|shift| Figure::Site(SiteFigure::new([centre.0 + shift, centre.1], reach, None, ToCells(t))));
        let [centres, fractions] = [Coverage::Centers, Coverage::Fractions].map(|coverage| shares(&copies, coverage, cut));
        let around = Neighbourhood::new(centre.into(), reach);
        for cell in 0..SIDE * SIDE {
            let ([x, y], inside) = (centre_of(cell), |at: Point| f64::from(u8::from(around.contains(on_map(t, at)))));
            prop_assert_eq!(centres[cell], inside([x, y]));
            let samples = (0..100).map(|at| inside([x + f64::from(at % 10) / 10.0 - 0.45, y + f64::from(at / 10) / 10.0 - 0.45]));
            prop_assert!((fractions[cell] - samples.sum::<f64>() / 100.0).abs() < 0.15, "{cell}");
        }
    }
}
