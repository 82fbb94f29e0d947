//! Rings whose winding numbers add up: cutting them to a box, and sorting them into shells and holes.

use crate::geometry::{Bounds, Overlap, Parts, Point, Ring};

fn edges(ring: &[Point]) -> impl Iterator<Item = (Point, Point)> {
    ring.iter().copied().zip(ring.iter().copied().cycle().skip(1))
}

pub fn bounds(ring: &[Point]) -> Bounds<2> {
    Bounds::of(ring.iter().copied())
}

/// Above 0 for a ring that runs counter-clockwise.
pub fn area(ring: &[Point]) -> f64 {
    edges(ring).map(|(from, to)| (from[0] - to[0]) * (from[1].midpoint(to[1]) - ring[0][1])).sum()
}

/// [`area`] on a sphere, for longitudes and latitudes of which `turn` makes a circle.
pub fn area_on_sphere(rings: &[Ring], turn: f64) -> f64 {
    let radians = std::f64::consts::TAU / turn;
    let under = |(from, to): (Point, Point)| {
        let half = (to[1] - from[1]) * radians / 2.0;
        let mean_sine = (from[1] * radians + half).sin() * if half == 0.0 { 1.0 } else { half.sin() / half };
        (from[0] - to[0]) * mean_sine
    };
    rings.iter().flat_map(|ring| edges(ring)).map(under).sum()
}

/// Makes a shell run counter-clockwise, and a hole clockwise.
pub fn orient(ring: &mut Ring, is_shell: bool) {
    if (area(ring) < 0.0) == is_shell {
        ring.reverse();
    }
}

pub fn encloses(ring: &[Point], [x, y]: Point) -> bool {
    let crosses = |&(from, to): &(Point, Point)| {
        (from[1] <= y) != (to[1] <= y) && x < from[0] + (to[0] - from[0]) * (y - from[1]) / (to[1] - from[1])
    };
    edges(ring).filter(crosses).count() % 2 == 1
}

pub fn outline(Bounds { min, max }: Bounds<2>) -> Ring {
    vec![min, [max[0], min[1]], max, [min[0], max[1]]]
}

/// Rings that have the same winding numbers within `area`, and none outside.
pub fn cut(mut rings: Vec<Ring>, area: &Bounds<2>) -> Vec<Ring> {
    rings.retain(|ring| area.overlap(&bounds(ring)) != Overlap::None);
    for axis in 0..2 {
        rings = cut_along(rings, axis, area.min[axis], 1.0);
        rings = cut_along(rings, axis, area.max[axis], -1.0);
    }
    rings
}

/// Keeps what is above `limit` on `axis`, or with a `sign` of -1 what is below.
///
/// The stretches that remain are joined as in Weiler and Atherton's method, so the line becomes an edge only where the
/// polygon lies along it. Any other edge there would count for a window that it meets.
fn cut_along(rings: Vec<Ring>, axis: usize, limit: f64, sign: f64) -> Vec<Ring> {
    let depth = |point: Point| sign * (point[axis] - limit);
    let crossing = |inner: Point, outer: Point| {
        let share = depth(inner) / (depth(inner) - depth(outer));
        let mut point = [limit; 2];
        point[1 - axis] = inner[1 - axis] + (outer[1 - axis] - inner[1 - axis]) * share;
        point
    };
    let (mut whole, mut stretches) = (Vec::new(), Vec::<Ring>::new());
    for mut ring in rings {
        let Some(outside) = ring.iter().position(|&vertex| depth(vertex) <= 0.0) else {
            whole.push(ring);
            continue;
        };
        ring.rotate_left(outside);
        let mut stretch = Vec::new();
        for (from, to) in edges(&ring) {
            match (depth(from) > 0.0, depth(to) > 0.0) {
                (false, true) => stretch.extend([crossing(to, from), to]),
                (true, true) => stretch.push(to),
                (true, false) => {
                    stretch.push(crossing(from, to));
                    stretches.push(std::mem::take(&mut stretch));
                }
                (false, false) => {}
            }
        }
    }
    // Along the line, the nth place where a stretch ends is next to the nth where one begins.
    stretches.sort_by(|a, b| a[0][1 - axis].total_cmp(&b[0][1 - axis]));
    let end = |index: usize| stretches[index][stretches[index].len() - 1][1 - axis];
    let mut by_end = Vec::from_iter(0..stretches.len());
    by_end.sort_by(|&a, &b| end(a).total_cmp(&end(b)));
    let mut next = vec![0; stretches.len()];
    by_end.into_iter().enumerate().for_each(|(rank, index)| next[index] = rank);
    for mut index in 0..stretches.len() {
        let mut ring = Vec::new();
        while !stretches[index].is_empty() {
            ring.append(&mut stretches[index]);
            index = next[index];
        }
        whole.extend((!ring.is_empty()).then_some(ring));
    }
    whole
}

/// A part for each counter-clockwise ring. Windings add up over all parts, so the first gets all holes.
pub fn into_parts(rings: Vec<Ring>) -> Parts {
    let (shells, holes): (Vec<_>, Vec<_>) = rings.into_iter().partition(|ring| area(ring) >= 0.0);
    let mut parts: Parts = shells.into_iter().map(|shell| vec![shell]).collect();
    match parts.first_mut() {
        Some(first) => first.extend(holes),
        None => parts.extend(holes.into_iter().map(|lobe| vec![lobe])),
    }
    parts
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn cutting_keeps_what_is_inside_the_box_and_nothing_else(
            ring in prop::collection::vec([0..8, 0..8], 3..12),
            [west, south, width, height] in [0..5, 0..5, 1..5, 1..5],
        ) {
            let ring: Ring = ring.into_iter().map(|vertex| vertex.map(f64::from)).collect();
            let area = Bounds { min: [west, south].map(f64::from), max: [west + width, south + height].map(f64::from) };
            let rings = cut(vec![ring.clone()], &area);
            for point in (0..256).map(|at| [f64::from(at % 16) / 2.0 + 0.0137, f64::from(at / 16) / 2.0 + 0.0291]) {
                let is_inside = rings.iter().filter(|ring| encloses(ring, point)).count() % 2 == 1;
                prop_assert_eq!(is_inside, area.holds(&point) && encloses(&ring, point));
            }
        }
    }

    #[test]
    fn the_two_prongs_of_a_fork_are_not_joined_along_the_cut() {
        let fork =
            [[0, 0], [4, 0], [4, 1], [1, 1], [1, 2], [4, 2], [4, 3], [0, 3]].map(|at| at.map(f64::from));
        let prongs = cut(vec![fork.into()], &Bounds { min: [2.0, -9.0], max: [9.0, 9.0] });
        assert_eq!(prongs.iter().map(|ring| area(ring)).collect::<Vec<_>>(), [2.0, 2.0]);
    }
}
