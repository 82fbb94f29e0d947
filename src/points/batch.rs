//! What both indexes do with a batch of points or of queries.

use crate::error::{Result, bail};
use crate::geometry::Bounds;

/// Fails unless these can join an index that has so many `others`. `weights` may be empty.
pub fn check_points<const D: usize>(
    positions: &[[f64; D]],
    categories: &[u32],
    weights: &[f64],
    others: usize,
) -> Result<()> {
    let count = positions.len();
    if categories.len() != count || !(weights.is_empty() || weights.len() == count) {
        bail!("Each of the {count} points needs one category and, if there are weights, one weight");
    } else if count + others >= u32::MAX as usize || D == 0 {
        bail!("An index holds fewer than 2^32 points, in at least one dimension");
    } else if let Some(at) =
        positions.iter().position(|position| !position.iter().all(|part| part.is_finite()))
    {
        bail!("Point {at} is at {:?}. Coordinates must be finite", positions[at]);
    } else if let Some(at) = weights.iter().position(|weight| !weight.is_finite()) {
        bail!("Point {at} has the weight {}. Weights must be finite", weights[at]);
    }
    Ok(())
}

/// The squares or cubes that reach `radius` from each of `centres`.
pub fn around<const D: usize>(centres: &[[f64; D]], radius: f64) -> Vec<Bounds<D>> {
    let around = |centre: &[f64; D]| Bounds {
        min: centre.map(|part| part - radius),
        max: centre.map(|part| part + radius),
    };
    centres.iter().map(around).collect()
}
