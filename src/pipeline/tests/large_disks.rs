//! Disks far larger than the property tests can afford, against the distance between two cells.

use crate::{Options, Raster, Shape, focal};

const WIDTH: i64 = 1400;
const HEIGHT: i64 = 1150;
/// 500 and 1000 pass through many cells' centres, which are inside.
const RADII: [f64; 3] = [500.0, 733.5, 1000.0];

fn scramble(number: i64) -> i64 {
    let mixed = (number as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ((mixed ^ (mixed >> 29)).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 33) as i64
}

fn is_within(a: i64, b: i64, radius: f64) -> bool {
    ((a % WIDTH - b % WIDTH).pow(2) + (a / WIDTH - b / WIDTH).pow(2)) as f64 <= radius * radius
}

fn maps(cells: &[u16], radius: f64, methods: &[&str]) -> Vec<Vec<f64>> {
    let mut options = Options::default();
    options
        .shape(Shape::Disk)
        .and_then(|own| own.radius(&[radius])?.method(methods)?.nodata(&[0.0..=0.0])?.set("nulls", "ignore"))
        .unwrap();
    let maps = focal(&Raster::new(cells, WIDTH as usize).unwrap(), &options).unwrap();
    maps.iter().map(|map| map.values().map(Option::unwrap).collect()).collect()
}

/// Each cell on the rim of each disk changes the result, so every one is checked.
#[test]
fn scattered_cells_are_seen_from_exactly_the_cells_within_the_radius() {
    let places: Vec<i64> = (0..100).map(|number| scramble(number) % (WIDTH * HEIGHT)).collect();
    let mut cells = vec![0; (WIDTH * HEIGHT) as usize];
    (0..).zip(&places).for_each(|(number, &place)| cells[place as usize] = 1 + number % 60);
    for radius in RADII {
        for (centre, &richness) in (0..).zip(&maps(&cells, radius, &["richness"])[0]) {
            let near = places.iter().filter(|&&place| is_within(centre, place, radius));
            let seen = near.fold(0u64, |seen, &place| seen | 1 << cells[place as usize]);
            assert_eq!(richness, f64::from(seen.count_ones()), "cell {centre}, radius {radius}");
        }
    }
}

#[test]
fn thousands_of_patches_have_the_richness_and_the_count_of_a_loop_over_all_cells() {
    let patch =
        |cell: i64| (cell % WIDTH + cell / WIDTH % 7) / 23 + (cell / WIDTH + cell % WIDTH % 5) / 17 * 100;
    let cells: Vec<u16> = (0..WIDTH * HEIGHT).map(|cell| (scramble(patch(cell)) % 3000) as u16).collect();
    let corners = [0, WIDTH - 1, WIDTH * (HEIGHT - 1), WIDTH * HEIGHT - 1];
    for (radius, methods) in RADII.into_iter().zip([&["richness", "count"][..], &["richness"], &["richness"]])
    {
        let maps = maps(&cells, radius, methods);
        for centre in (0..40).map(|number| scramble(number) % (WIDTH * HEIGHT)).chain(corners) {
            let mut counts = [0u32; 3000];
            let near =
                (0..).zip(&cells).filter(|&(cell, &code)| code != 0 && is_within(centre, cell, radius));
            near.for_each(|(_, &code)| counts[code as usize] += 1);
            let expected = [counts.iter().filter(|&&count| count > 0).count() as u32, counts.iter().sum()];
            for (map, expected) in maps.iter().zip(expected) {
                assert_eq!(map[centre as usize], f64::from(expected), "cell {centre}, radius {radius}");
            }
        }
    }
}
