//! Disks, polygons and the cells of a raster against a scan.

use proptest::prelude::*;

use crate::measures::Tally;

use super::{cloud, position};
use crate::geometry::{Area, Neighbourhood, Reach, locator};
use crate::points::Index;
use crate::points::cells::{richness, totals};
use crate::points::kd::area_query::AreaQuery;
use crate::points::kd::search::{self, Search};
use crate::raster::Rect;
use crate::testing::seeded;

type Point = [f64; 2];

/// A reach, the factors from the lattice to its coordinates, and the plain test of whether a point is near a centre.
fn neighbourhood(disk: bool, globe: bool, radius: f64) -> (Reach, Point, impl Fn(Point, Point) -> bool) {
    let near = move |centre: [f64; 2], point: [f64; 2]| {
        let (east, north) = (point[0] - centre[0], point[1] - centre[1]);
        let [from, to, turn] =
            [centre[1], point[1], (east + 180.0).rem_euclid(360.0) - 180.0].map(f64::to_radians);
        let across =
            (to.cos() * turn.sin()).hypot(from.cos() * to.sin() - from.sin() * to.cos() * turn.cos());
        let distance = match (globe, disk) {
            (false, false) => east.abs().max(north.abs()),
            (false, true) => east.hypot(north),
            (true, false) => (turn.abs() * from.cos()).max((to - from).abs()) * 6_371_008.8 / 5e5,
            (true, true) => {
                across.atan2(from.sin() * to.sin() + from.cos() * to.cos() * turn.cos()) * 6_371_008.8 / 5e5
            }
        };
        distance <= radius * (1.0 + 1e-9) + 1e-12
    };
    if globe {
        (Reach::on_globe(disk, radius * 5e5, 1.0), [9.0, 3.0], near)
    } else {
        (Reach::planar(disk, radius), [1.0; 2], near)
    }
}

/// In whole numbers: on an edge, or left of an odd number of them.
fn in_ring(ring: &[[f64; 2]], [x, y]: [f64; 2]) -> (bool, bool) {
    let (mut on_edge, mut inside) = (false, false);
    for (a, b) in ring.iter().zip(ring.iter().cycle().skip(1)) {
        let cross = (b[0] - a[0]) * (y - a[1]) - (b[1] - a[1]) * (x - a[0]);
        on_edge |= cross == 0.0 && (x - a[0]) * (x - b[0]) <= 0.0 && (y - a[1]) * (y - b[1]) <= 0.0;
        inside ^= (a[1] > y) != (b[1] > y) && (cross > 0.0) == (b[1] > a[1]);
    }
    (on_edge, inside)
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn disks_and_squares_in_time_and_on_a_grid_match_a_scan(
        mut cloud in cloud::<3>(), disk in any::<bool>(), globe in any::<bool>(), radius in prop_oneof![0..8i32, 8..45i32],
        centres in prop::collection::vec(position::<3>(30), 1..9), size in (1..=64usize, 1..12usize),
    ) {
        let (reach, scale, near) = neighbourhood(disk, globe, radius.into());
        cloud.positions.iter_mut().for_each(|at| *at = [at[0] * scale[0], at[1] * scale[1], at[2]]);
        let index = cloud.index(1 << 20);
        for [x, y, time] in centres {
            // All points at a pole coincide, which a radius of 0 cannot be expected to see.
            let centre = [x * scale[0], (y * scale[1]).clamp(-87.0, 87.0)];
            let window = AreaQuery { area: Area::Around(Neighbourhood::new(centre, reach)), times: (time, time + 20.0) };
            let expected = cloud.scan(|at| near(centre, [at[0], at[1]]) && (time..=time + 20.0).contains(&at[2]));
            prop_assert_eq!(search::points(&index.tree, &window, None), expected);
        }

        let flat: Vec<[f64; 2]> = cloud.positions.iter().map(|at| [at[0], at[1]]).collect();
        let index = Index::builder(&flat, &cloud.categories).weights(&cloud.weights).build().unwrap();
        let lattice = richness::Lattice { origin: [-32.5 * scale[0], 30.0 * scale[1]], step: [scale[0], -2.0 * scale[1]] };
        let tile = Rect::new(3..3 + size.0, size.0 % 18..size.0 % 18 + size.1);
        let counts = richness::richness(&mut Search::new(&index.tree), (lattice, reach), tile, |_| 1u32);
        for (row, column) in tile.rows().flat_map(|row| tile.columns().map(move |column| (row, column))) {
            let expected = cloud.richness(&cloud.scan(|at| near(lattice.centre(column, row), [at[0], at[1]])));
            prop_assert_eq!(counts[row - tile.y][column - tile.x], expected, "column {}, row {}", column, row);
        }

        let (sweep, mut cells) = (totals::Sweep { tree: &index.tree, lattice, reach, chosen: &[] }, 0);
        sweep.run(tile, &mut |row, columns, window| {
            for column in columns {
                let expected = cloud.totals(&cloud.scan(|at| near(lattice.centre(column, row), [at[0], at[1]])));
                prop_assert_eq!(&window.totals(), &expected, "column {}, row {}", column, row);
                if let Some([_, sums]) = window.sums().filter(|_| !expected.is_empty()) {
                    let all: f64 = expected.iter().map(|total| total.weight).sum();
                    let shares = || expected.iter().map(|total| total.weight / all);
                    prop_assert!((sums[Tally::Entropy] + shares().map(|p| p * p.ln()).sum::<f64>()).abs() < 1e-12);
                    prop_assert!((sums[Tally::Squares] / sums[Tally::Total].powi(2) - shares().map(|p| p * p).sum::<f64>()).abs() < 1e-12);
                }
                cells += 1;
            }
            Ok(())
        })?;
        prop_assert_eq!(cells, tile.cells());
    }

    #[test]
    fn the_locator_agrees_with_a_ray_on_any_ring_also_one_that_crosses_itself(ring in prop::collection::vec(position::<2>(6), 2..40)) {
        let edges: Vec<_> = ring.iter().zip(ring.iter().cycle().skip(1)).map(|(&from, &to)| [from, to]).collect();
        let locator = locator::Locator::new(&edges);
        for at @ [x, y] in (-14..=14).flat_map(|x| (-14..=14).map(move |y| [f64::from(x) / 2.0, f64::from(y) / 2.0])) {
            let turn = |[a, b]: &[[f64; 2]; 2]| {
                let side = (b[0] - a[0]) * (y - a[1]) - (b[1] - a[1]) * (x - a[0]);
                i32::from(a[1] <= y && y < b[1] && side > 0.0) - i32::from(b[1] <= y && y < a[1] && side < 0.0)
            };
            prop_assert_eq!(locator.contains(at), in_ring(&ring, at).0 || edges.iter().map(turn).sum::<i32>() != 0, "at {:?}", at);
        }
    }

    #[test]
    fn polygons_with_holes_and_parts_match_a_scan(
        cloud in cloud::<2>(), stars in prop::collection::vec((position::<2>(15), prop::array::uniform8(3..14), any::<bool>()), 1..4),
        corner in position::<2>(20),
    ) {
        let rays = [[1, 0], [1, 1], [0, 1], [-1, 1], [-1, 0], [-1, -1], [0, -1], [1, -1]];
        let star = |&([x, y], lengths, backwards): &([f64; 2], [i32; 8], bool)| {
            let mut shell: Vec<[f64; 2]> = rays.iter().zip(lengths).map(|([dx, dy], length)| [x + f64::from(dx * length), y + f64::from(dy * length)]).collect();
            if backwards {
                shell.reverse();
            }
            vec![shell, vec![[x - 2.0, y - 2.0], [x + 2.0, y - 2.0], [x, y + 2.0]]]
        };
        let rectangle = vec![vec![[0.0, 0.0], [corner[0], 0.0], corner, [0.0, corner[1]], [0.0, 0.0]]];
        let index = cloud.index(1 << 20);
        for parts in [stars.iter().map(star).collect(), vec![rectangle]] {
            let in_part = |rings: &Vec<Vec<[f64; 2]>>, at| {
                rings.iter().any(|ring| in_ring(ring, at).0) || (in_ring(&rings[0], at).1 && !rings[1..].iter().any(|hole| in_ring(hole, at).1))
            };
            let expected = cloud.scan(|at| parts.iter().any(|rings| in_part(rings, at)));
            let window = AreaQuery::always(Area::of_polygons(&parts));
            prop_assert_eq!(Search::new(&index.tree).richness(&window), cloud.richness(&expected));
            prop_assert_eq!(search::points(&index.tree, &window, None), expected);
        }
    }
}
