//! The cells of figures against a look at each cell.

use proptest::prelude::*;

use super::*;
use crate::geometry::{Area, Neighbourhood, Reach};
use crate::raster::Rect;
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
        let t = [[5e5, 30.0, 0.0, 4e6, 0.0, -30.0], [7.0, 30.0, 0.0, 9.0, 0.0, 20.0], [0.0, 24.0, 18.0, 0.0, 18.0, -24.0], [0.0, 30.0, 9.0, 0.0, 4.0, -25.0]][kind];
        let (centre, reach, radius) = (on_map(t, at), Reach::planar(disk, 30.0 * radius), 30.0 * radius);
        let figure = [Figure::Site(SiteFigure::new(centre, reach, ToCells(t)))];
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
        let copies = [-360.0, 0.0, 360.0].map(|shift| Figure::Site(SiteFigure::new([centre.0 + shift, centre.1], reach, ToCells(t))));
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
