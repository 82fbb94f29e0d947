//! The structures that change, against a list.

use proptest::prelude::*;

use super::{Cloud, boxes, cloud, position, uniform};
use crate::points::dynamic::{FallingMinimum, GrowingRanges, OpenRanges, RangeMinimum, Staircase};
use crate::points::{Bounds, LiveIndex};
use crate::testing::seeded;

/// A step inserts or removes so many points, from a place on, and then asks about some boxes.
type Steps<const D: usize> = Vec<(bool, usize, usize, Vec<Bounds<D>>)>;

fn steps<const D: usize>() -> impl Strategy<Value = Steps<D>> {
    let count = prop_oneof![0..3usize, 3..150usize, 150..1500usize];
    prop::collection::vec((prop::bool::weighted(0.6), count, 0..3000usize, boxes()), 1..16)
}

fn check_live<const D: usize>(source: &Cloud<D>, steps: &Steps<D>, drift: f64) -> Result<(), TestCaseError> {
    let (mut index, mut ids) = (LiveIndex::new().unwrap(), Vec::new());
    let mut alive = Cloud { positions: Vec::new(), categories: Vec::new(), weights: Vec::new() };
    for (number, (inserts, count, start, boxes)) in steps.iter().enumerate() {
        let len = if *inserts { source.positions.len() } else { ids.len() };
        let part = start % len.max(1)..len.min(start % len.max(1) + count);
        if *inserts {
            // Points that drift away make the tree lopsided, and some batches have no weights.
            let positions = Vec::from_iter(
                source.positions[part.clone()].iter().map(|at| at.map(|at| at / 4.0 + drift * number as f64)),
            );
            let weights = source.weights.get(part.clone()).filter(|_| start % 3 > 0).unwrap_or_default();
            ids.extend(index.insert(&positions, &source.categories[part.clone()], weights).unwrap());
            alive.positions.extend(positions);
            alive.categories.extend(&source.categories[part]);
            alive.weights.extend(weights);
            alive.weights.resize(ids.len(), 1.0);
        } else {
            let mut gone = Vec::from_iter(alive.categories.drain(part.clone()));
            gone.retain(|category| !alive.categories.contains(category));
            gone.sort_unstable();
            gone.dedup();
            alive.positions.drain(part.clone());
            alive.weights.drain(part.clone());
            prop_assert_eq!(index.remove(&Vec::from_iter(ids.drain(part))).unwrap(), gone);
        }
        prop_assert_eq!(index.len(), ids.len());
        prop_assert_eq!(index.richness(boxes), alive.richness_in(boxes));
        let chosen: Vec<u32> = source.categories.iter().copied().take(4).chain([1]).collect();
        for (bounds, totals) in boxes.iter().zip(index.totals(boxes)) {
            let mut places = alive.in_box(bounds);
            prop_assert_eq!(totals, alive.totals(&places));
            places.retain(|&place| chosen.contains(&alive.categories[place]));
            prop_assert_eq!(
                index.points(bounds, &chosen),
                Vec::from_iter(places.iter().map(|&place| ids[place]))
            );
        }
    }
    Ok(())
}

fn end() -> impl Strategy<Value = f64> {
    prop_oneof![20 => (-40..=40).prop_map(f64::from), 3 => prop::sample::select(&[f64::NEG_INFINITY, f64::INFINITY, f64::NAN, -0.0][..])]
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn a_live_index_on_a_line_matches_a_scan(cloud in cloud::<1>(), steps in steps(), drift in 0..3u8) {
        check_live(&cloud, &steps, drift.into())?;
    }

    #[test]
    fn a_live_index_in_the_plane_matches_a_scan(cloud in cloud::<2>(), steps in steps(), drift in 0..3u8) {
        check_live(&cloud, &steps, drift.into())?;
    }

    #[test]
    fn a_live_index_in_space_matches_a_scan(cloud in cloud::<3>(), steps in steps(), drift in 0..3u8) {
        check_live(&cloud, &steps, drift.into())?;
    }

    #[test]
    fn open_ranges_match_a_scan_as_they_grow_and_shrink(
        steps in prop::collection::vec((position::<2>(40), 0..3u64, 0..1000usize, [end(), end(), end()]), 1..900),
    ) {
        let (mut ranges, mut alive) = (OpenRanges::default(), Vec::new());
        for (shrinks, &(point, id, at, [min, max, top])) in [false, true, true].into_iter().flat_map(|own| steps.iter().map(move |step| (own, step))) {
            if (at % 5 == 0) == shrinks {
                ranges.insert(point, id);
                alive.extend((!alive.contains(&(point, id))).then_some((point, id)));
            } else if !alive.is_empty() {
                let (point, id) = alive.swap_remove(at % alive.len());
                prop_assert!(ranges.remove(point, id) && !ranges.remove(point, id));
            }
            let mut inside = Vec::from_iter(alive.iter().filter(|([x, y], _)| min <= *x && *x <= max && *y <= top).map(|&([x, _], id)| (x as i32, id)));
            inside.sort_unstable();
            prop_assert_eq!(ranges.has_any(min..=max, top), !inside.is_empty());
            prop_assert_eq!(ranges.report(min..=max, top), Vec::from_iter(inside.iter().map(|own| own.1)));
        }
    }

    #[test]
    fn the_forms_for_insertion_alone_match_a_scan(
        steps in prop::collection::vec((position::<2>(160), [end(), end(), end()]), 1..600), slope in -1..=1i8,
    ) {
        let (mut ranges, mut staircase, mut points) = (GrowingRanges::default(), Staircase::default(), Vec::new());
        for ([x, y], [min, max, top]) in steps {
            let point = [x / 4.0, (y + 120.0 + f64::from(slope) * x) / 4.0];
            ranges.insert(point);
            staircase.insert(point);
            points.push(point);
            prop_assert_eq!(staircase.has_any(max, top), points.iter().any(|&[x, y]| x <= max && y <= top));
            prop_assert_eq!(ranges.has_any(min..=max, top), points.iter().any(|&[x, y]| min <= x && x <= max && y <= top));
        }
    }

    #[test]
    fn range_minima_match_a_scan(
        start in prop::collection::vec((-50..500).prop_map(f64::from), 1..700),
        steps in prop::collection::vec((-99..500, prop::array::uniform3(0..9999usize)), 1..300),
    ) {
        let (mut any, mut falling) = (RangeMinimum::new(&start), FallingMinimum::new(&start));
        let (len, mut values) = (start.len(), [start.clone(), start]);
        for (value, [at, first, count]) in steps {
            let (value, at, range) = (f64::from(value), at % len, first % len..len.min(first % len + count % len));
            any.set(at, value);
            falling.lower(at, value);
            (values[0][at], values[1][at]) = (value, values[1][at].min(value));
            let expected = values.each_ref().map(|own| own[range.clone()].iter().copied().reduce(f64::min));
            prop_assert_eq!([any.least(range.clone()), falling.least(range)], expected);
        }
    }
}

const ALL: Bounds<2> = Bounds { min: [-9.0; 2], max: [9.0; 2] };

#[test]
fn open_ranges_get_a_structure_and_closed_ones_do_not() {
    let (cloud, mut index) = (uniform(20_000, 500), LiveIndex::new().unwrap());
    index.insert(&cloud.positions, &cloud.categories, &[]).unwrap();
    index.points(&Bounds { min: [0.2; 2], max: [0.7; 2] }, &[3]);
    assert_eq!(index.open_structures(), 0);
    index.points(&Bounds { min: [0.2, -1.0], max: [0.7; 2] }, &[3]);
    assert_eq!(index.open_structures(), 1);
}

#[test]
fn a_refused_update_changes_nothing() {
    let mut index = LiveIndex::new().unwrap();
    index.insert(&[[0.0; 2], [1.0; 2]], &[1, 2], &[]).unwrap();
    assert!(index.insert(&[[2.0; 2], [f64::NAN; 2]], &[3, 4], &[]).is_err());
    assert_eq!(
        index.remove(&[0, 0]).unwrap_err().to_string(),
        "The id 0 is given twice. Nothing was removed"
    );
    assert!(index.remove(&[1, 2]).unwrap_err().to_string().starts_with("No point in the index has the id 2"));
    assert_eq!(index.points(&ALL, &[1, 2, 3]), [0, 1]);
    assert_eq!(index.remove(&[1, 0]).unwrap(), [1, 2]);
}

#[test]
fn a_removed_weight_leaves_no_trace() {
    for large in [1e18, 1e300] {
        let (cloud, mut index) = (uniform(1000, 1), LiveIndex::new().unwrap());
        index.insert(&cloud.positions, &cloud.categories, &[0.25; 1000]).unwrap();
        let ids = index.insert(&[[0.5; 2]], &[0], &[large]).unwrap();
        assert!(index.totals(&[ALL]).flatten().all(|total| total.weight >= large));
        index.remove(&[ids.start]).unwrap();
        assert_eq!(Vec::from_iter(index.totals(&[ALL]).flatten().map(|total| total.weight)), [250.0]);
    }
}
