//! Windows on a plane: in cells, in map units, or in metres on a projected raster.

use super::{
    Ellipse, Footprint, Form, RasterSize, Regular, SNAP, Span, TOLERANCE, check_one_cell, spans_where,
};
use crate::error::{Result, bail};
use crate::raster::Grid;

/// `scale` is the number of the radius's units in a map unit; `None` for a radius in cells.
pub fn footprint(shape: &Regular, grid: &Grid, scale: Option<f64>, bounds: RasterSize) -> Result<Footprint> {
    let length = |step: [f64; 2]| step[0].hypot(step[1]);
    let [column, row] = grid.steps().map(|step| step.map(|part| part * scale.unwrap_or(1.0 / length(step))));
    let (cell_x, cell_y) = if scale.is_some() { (length(column), length(row)) } else { (1.0, 1.0) };
    if scale.is_some() {
        let skew = (column[0] * row[0] + column[1] * row[1]) / (cell_x * cell_y);
        if skew.is_nan() || skew.abs() > 1e-6 {
            bail!(
                Options,
                "The raster's cells are not rectangles. Warp it to a regular grid, or use units=cells"
            );
        }
        check_one_cell(shape.radius, cell_x.min(cell_y), "in the same units")?;
    }
    let snapped = |distance: f64| {
        let whole = [cell_x, cell_y].map(|cell| ((distance / cell).round().max(1.0) * cell, SNAP * cell));
        let near = whole.into_iter().filter(|(whole, slack)| (whole - distance).abs() <= *slack);
        near.map(|own| own.0).reduce(f64::max).unwrap_or(distance)
    };
    let is_snapped =
        [shape.radius].into_iter().chain(shape.hole).any(|own| (snapped(own) - own).abs() > own * TOLERANCE);
    let (radius, half_height, hole) =
        (snapped(shape.radius), snapped(shape.half_height), shape.hole.map(snapped));
    let shape = &Regular { radius, half_height, hole, ..*shape };
    // Squared distances in cells are whole, so half a unit more keeps the same cells and is far from all.
    let outline = |distance: f64| match scale {
        None if shape.disk && distance.fract() == 0.0 => distance.hypot(0.5f64.sqrt()),
        None if distance.fract() == 0.0 => distance,
        _ => distance * (1.0 + TOLERANCE),
    };
    let half_width = |radius: f64, half_height: f64, dy: i32| {
        let (along, across, offset) = (outline(radius), outline(half_height), f64::from(dy.abs()) * cell_y);
        let half = if shape.disk { ((along - offset) * (along + offset)).sqrt() } else { along };
        if offset <= across { (half / cell_x).min(bounds.width.into()) as i32 } else { -1 }
    };

    let rows = (outline(shape.half_height) / cell_y).min(bounds.height.into()) as i32;
    let mut spans = Vec::new();
    for dy in -rows..=rows {
        let half = half_width(shape.radius, shape.half_height, dy);
        let hole = shape.hole.map_or(-1, |hole| half_width(hole, hole, dy));
        if half < 0 {
            continue;
        }
        if hole < 0 && shape.wedge.is_none() {
            spans.push(Span { dy, left: -half, right: half });
            continue;
        }
        let base = row.map(|part| part * f64::from(dy));
        let mut cuts = vec![0.0, hole.into(), (-hole).into()];
        for [east, north] in shape.wedge.iter().flat_map(|wedge| wedge.edges) {
            cuts.push((base[0] * north - base[1] * east) / (column[1] * east - column[0] * north));
        }
        let inside = |dx: i32| {
            let [east, north] = [0, 1].map(|axis| base[axis] + f64::from(dx) * column[axis]);
            dx.abs() > hole
                && shape.wedge.is_none_or(|wedge| (dx, dy) == (0, 0) || wedge.contains(east, north))
        };
        spans_where(dy, half, &mut cuts, inside, &mut spans);
    }

    let mut footprint = Footprint { is_snapped, ..Footprint::new(spans, bounds) };
    if shape.disk && shape.hole.is_none() && shape.wedge.is_none() && matches!(footprint.form, Form::Other) {
        let radius = outline(shape.radius);
        if let Some(ellipse) = Ellipse::new(&footprint, radius / cell_x, radius / cell_y) {
            footprint.form = Form::Ellipse(Box::new(ellipse));
        }
    }
    Ok(footprint)
}
