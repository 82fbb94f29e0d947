//! Polygons as records: species ranges, which are read a batch at a time.

use crate::error::Result;
use crate::geometry::reprojection::Target;
use crate::geometry::{Bounds, Parts, Point};
use crate::io::features::{FeatureGeometry, Layer, Placer, assume_crs};
use crate::io::gdal::Crs;
use crate::io::table::{Records, Table};
use crate::points::Total;
use crate::raster::Monitor;

/// About the vertices that the threads get at once.
const BATCH_VERTICES: usize = 1 << 19;
/// The edges of ranges are followed in steps of this many metres.
const STEP: f64 = 10_000.0;

pub struct Ranges {
    layer: Box<Layer>,
    /// The layer's CRS, and the name and the CRS of what the ranges are counted in.
    source: Option<Crs>,
    target: (String, Option<Crs>),
    /// The one in which they are counted.
    pub crs: Option<Crs>,
}

/// A range's place among the records, and its polygon.
pub type PlacedRange = (u32, Parts);

impl Ranges {
    /// Leaves one record of each range's two.
    pub fn new(layer: Box<Layer>, records: &mut Records, (name, crs): (&str, Option<Crs>)) -> Self {
        records.retain(|_, place| place % 2 == 0);
        let source = records.crs.clone();
        Self { layer, crs: crs.clone().or_else(|| source.clone()), source, target: (name.to_owned(), crs) }
    }

    /// Two corners of the box that all ranges have in the CRS in which they are counted.
    pub fn corners(&self, records: &Records) -> Result<Vec<Point>> {
        corners(records, &self.layer, self.source.as_ref().zip(self.crs.as_ref()))
    }

    pub fn placer(&self, target: Target, monitor: &dyn Monitor) -> Result<Placer> {
        let (name, crs) = &self.target;
        if let (None, Some(crs)) = (&self.source, crs) {
            assume_crs((self.layer.file.name(), self.layer.file.bounds()), (name, crs), "crs", monitor)?;
        }
        Placer::new(
            (self.layer.file.name(), self.source.as_ref().or(crs.as_ref())),
            (name, crs.as_ref()),
            target,
            monitor,
        )
    }

    /// Visits those that `records` has, in their order. `progress` gets the share that is done.
    pub fn each(
        &self,
        (records, placer): (&Records, &Placer),
        progress: impl Fn(f64) -> Result<()>,
        mut visit: impl FnMut(&[PlacedRange]),
    ) -> Result<()> {
        let (mut batch, mut vertices, mut row, mut place) = (Vec::new(), 0, 0, 0);
        self.layer.file.batches(1, |features| {
            row += 1;
            if records.rows.get(place) != Some(&row) {
                return Ok(());
            } else if let FeatureGeometry::Polygons(parts) = FeatureGeometry::of(&features[0]) {
                vertices += 64 + parts.iter().flatten().map(Vec::len).sum::<usize>();
                batch.extend(placer.polygon(parts)?.map(|placed| (place as u32, placed.parts)));
            }
            place += 1;
            if vertices > BATCH_VERTICES || batch.len() >= 256 {
                visit(&std::mem::take(&mut batch));
                vertices = 0;
                progress(place as f64 / records.rows.len() as f64)?;
            }
            Ok(())
        })?;
        visit(&batch);
        Ok(())
    }

    /// What may be added to an x without changing the place.
    pub fn shifts(&self) -> Vec<f64> {
        self.crs.as_ref().and_then(Crs::turn).map_or(vec![0.0], |turn| vec![0.0, -turn, turn])
    }
}

/// The edges of all rings, with `shift` added to their x.
pub fn edges(parts: &Parts, shift: f64) -> impl Iterator<Item = [[f64; 2]; 2]> {
    let pairs = parts.iter().flatten().flat_map(|ring| ring.iter().zip(ring.iter().cycle().skip(1)));
    pairs.map(move |(from, to)| [[from[0] + shift, from[1]], [to[0] + shift, to[1]]])
}

/// Replaces `totals` with those of the records at `places`, which are in the order of their `categories`.
pub fn totals((categories, weights): (&[u32], &[f64]), places: &[u32], totals: &mut Vec<Total>) {
    totals.clear();
    for &place in places {
        let (category, weight) =
            (categories[place as usize], weights.get(place as usize).copied().unwrap_or(1.0));
        match totals.last_mut().filter(|last| last.category == category) {
            Some(last) => (last.count, last.weight) = (last.count + 1, last.weight + weight),
            None => totals.push(Total { category, count: 1, weight }),
        }
    }
}

/// Visits places: the records, or some along all edges of the ranges.
pub fn each_place(
    records: &Records,
    ranges: Option<&Layer>,
    mut visit: impl FnMut(&mut [Point]),
) -> Result<()> {
    let Some(layer) = ranges else {
        records.positions.chunks(4096).for_each(|places| visit(&mut places.to_vec()));
        return Ok(());
    };
    let (step, mut row) = (STEP / records.crs.as_ref().map_or(1.0, |crs| crs.axes().meters), 0);
    layer.file.batches(1, |features| {
        row += 1;
        let (Ok(_), FeatureGeometry::Polygons(parts)) =
            (records.rows.binary_search(&row), FeatureGeometry::of(&features[0]))
        else {
            return Ok(());
        };
        let along = |[from, to]: [Point; 2]| {
            let steps = ((to[0] - from[0]).hypot(to[1] - from[1]) / step).ceil().clamp(1.0, 1e4);
            (0..steps as u32).map(move |done| {
                [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * f64::from(done) / steps)
            })
        };
        visit(&mut Vec::from_iter(edges(&parts, 0.0).flat_map(along)));
        Ok(())
    })
}

/// Two corners of the box that the ranges have after a `change` from one CRS to another, or none if they have no place.
pub fn corners(records: &Records, ranges: &Layer, change: Option<(&Crs, &Crs)>) -> Result<Vec<Point>> {
    let (transform, mut bounds) = (change.map(|(from, to)| from.transform(to)).transpose()?, Bounds::NONE);
    let pole = change.and_then(|(from, _)| from.turn()).map_or(f64::INFINITY, |turn| turn / 4.0);
    each_place(records, Some(ranges), |places| {
        places.iter_mut().for_each(|[_, y]| *y = y.clamp(-pole, pole));
        transform.iter().for_each(|transform| transform(places));
        bounds = bounds.with(&Bounds::of(places.iter().copied().filter(|[x, y]| (x + y).is_finite())));
    })?;
    Ok(if bounds.min[0] <= bounds.max[0] { vec![bounds.min, bounds.max] } else { Vec::new() })
}
