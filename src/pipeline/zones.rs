//! What a raster has in each of many polygons, squares or disks. Each chunk that one of them meets is read once.

use std::sync::Mutex;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::Halt;
use super::chunks::{self, ChunkWork, Labelled};
use super::inventory::{Histogram, Inventory, InventorySum};
use super::pairs::BorderCounter;
use crate::error::{Result, bail};
use crate::geometry::cells::{CellBox, Coverage, Figure, Scanner};
use crate::job::{Falloff, Job};
use crate::raster::{Monitor, Rect, Source};
use crate::sync::lock;
use crate::window::Ruler;

/// What a zone takes besides its vertices and its categories, with its entries in the list of chunks.
const ZONE_BYTES: usize = 512;

#[derive(Default)]
pub struct Zone {
    /// It as often as it meets the raster, which in lon/lat may be on both sides.
    pub copies: Vec<Figure>,
    /// For a site, the column and the row of its cell.
    pub centre: Option<(usize, usize)>,
    /// The greatest [exponent](crate::window::Decay::exponent) of a weight in it.
    pub heaviest: f64,
    /// The area that a polygon has lost far from the raster, as a multiple of what is left.
    pub cut_off: f64,
}

impl Zone {
    pub fn bytes(&self) -> usize {
        let own = |figure: &Figure| if let Figure::Rings(rings) = figure { rings.bytes() } else { 0 };
        ZONE_BYTES + self.copies.iter().map(own).sum::<usize>()
    }
}

/// A zone's part in a chunk.
struct ZonePart {
    /// The chunk's row and column.
    chunk: (u32, u32),
    zone: u32,
    copy: u32,
    area: Rect,
}

struct ZonePass<'a> {
    job: &'a Job,
    zones: &'a [Zone],
    coverage: Coverage,
    /// For each chunk.
    meetings: Vec<&'a [ZonePart]>,
    sums: Vec<Mutex<InventorySum>>,
    /// How many more categories there is room for in all sums together.
    room: AtomicUsize,
}

fn meetings(zones: &[Zone], source: &dyn Source) -> Vec<ZonePart> {
    let (size, raster) = (chunks::size(source.layout()), source.layout().grid.extent());
    let (mut meetings, mut scanner) = (Vec::new(), Scanner::default());
    for (zone, own) in (0..).zip(zones) {
        for (copy, figure) in (0..).zip(&own.copies) {
            let mut found = Vec::new();
            for area in figure.boxes().iter().filter_map(|bounds| CellBox::around(bounds).within(raster)) {
                found.extend(chunks::meeting(area, size).map(|chunk| {
                    let (place, area) =
                        (((chunk.y / size.1) as u32, (chunk.x / size.0) as u32), chunk.shared(&area));
                    ZonePart { chunk: place, zone, copy, area }
                }));
            }
            found.sort_unstable_by_key(|meeting| meeting.chunk);
            found.dedup_by(|next, kept| {
                kept.area = if next.chunk == kept.chunk { kept.area.with(&next.area) } else { kept.area };
                next.chunk == kept.chunk
            });
            let is_small = found.len() <= 4;
            meetings.extend(
                found.into_iter().filter(|own| is_small || figure.may_meet(&own.area.into(), &mut scanner)),
            );
        }
    }
    meetings.sort_by_key(|meeting| meeting.chunk);
    meetings
}

/// Visits the zones' inventories in their order. These take up to a quarter of `memory=`.
pub fn count(
    job: &Job,
    source: &dyn Source,
    (zones, coverage): (&[Zone], Coverage),
    monitor: &dyn Monitor,
    visit: &mut dyn FnMut(&Zone, Inventory) -> Result<()>,
) -> Result<()> {
    let (meetings, room) =
        (meetings(zones, source), job.memory.saturating_mul(1 << 18).max(16 << 20) as usize);
    let pass = ZonePass {
        job,
        zones,
        coverage,
        meetings: meetings.chunk_by(|a, b| a.chunk == b.chunk).collect(),
        sums: zones.iter().map(|_| Mutex::default()).collect(),
        room: AtomicUsize::new(room / InventorySum::ENTRY_BYTES),
    };
    match chunks::run(job, source, &pass, monitor) {
        Ok(()) => zones.iter().zip(&pass.sums).try_for_each(|(zone, sum)| visit(zone, lock(sum).total())),
        Err(Halt::Failed(error)) => Err(error),
        Err(_) if zones.len() == 1 => bail!(
            Resources,
            "a window has more categories than memory={} holds; give it more or, if the values are measurements, group \
             them with bins=, step= or breaks=",
            job.memory
        ),
        Err(_) => {
            drop(pass);
            drop(meetings);
            zones
                .chunks(zones.len().div_ceil(4))
                .try_for_each(|fewer| count(job, source, (fewer, coverage), monitor, visit))
        }
    }
}

impl ZonePass<'_> {
    /// Adds the pairs whose right or lower cell is one that a copy of the zone has in `area`.
    fn add_pairs(
        &self,
        (zone, copy): (&Zone, usize),
        area: Rect,
        cells: &Labelled,
        scanner: &mut Scanner,
        borders: &mut BorderCounter,
    ) {
        // The zone's cells, with the row above and the column before.
        let (grid, own, stride) = (&self.job.grid, CellBox::from(area), area.width + 1);
        let mut inside = vec![false; stride * (area.height + 1)];
        let before = if area.x == 0 && grid.spans_globe() { grid.width as i64 } else { own.columns.start };
        for (columns, first) in
            [(own.columns.clone(), own.columns.start - 1), (before - 1..before, before - 1)]
        {
            let patch = CellBox { columns, rows: own.rows.start - 1..own.rows.end };
            for figure in &zone.copies {
                figure.scan(&patch, Coverage::Centers, scanner, |y, x, _| {
                    inside[(y - patch.rows.start) as usize * stride..]
                        [(x.start - first) as usize..(x.end - first) as usize]
                        .fill(true);
                });
            }
        }
        zone.copies[copy].scan(&own, Coverage::Centers, scanner, |y, x, _| {
            let (y, start, len) = (y as usize, x.start as usize, (x.end - x.start) as usize);
            let place = (y + 1 - area.y) * stride + 1 + start - area.x;
            borders.add(self.job, cells, y, start + usize::from(!inside[place - 1])..start + len, false);
            let mut x = start;
            for run in inside[place - stride..][..len].chunk_by(|a, b| a == b) {
                borders.add(self.job, cells, y, x..x + if run[0] { run.len() } else { 0 }, true);
                x += run.len();
            }
        });
    }
}

impl ChunkWork for ZonePass<'_> {
    type Scratch = (Scanner, Histogram, BorderCounter, Inventory, Vec<f64>);

    fn chunks(&self) -> usize {
        self.meetings.len()
    }

    fn area(&self, chunk: usize) -> Rect {
        self.meetings[chunk].iter().fold(self.meetings[chunk][0].area, |all, meeting| all.with(&meeting.area))
    }

    fn visit(
        &self,
        (scanner, histogram, borders, inventory, areas): &mut Self::Scratch,
        chunk: usize,
        cells: &Labelled,
    ) -> Result<(), Halt> {
        let Rect { x: left, y: top, .. } = cells.area;
        histogram.begin(cells.keys.len());
        areas.clear();
        areas.extend(cells.area.rows().map(|y| self.job.cell_area.relative(y)));
        for &ZonePart { zone, copy, area, .. } in self.meetings[chunk] {
            let (own, mut of_centre) = (&self.zones[zone as usize], 0.0);
            let centre = own.centre.filter(|&(x, y)| area.columns().contains(&x) && area.rows().contains(&y));
            own.copies[copy as usize].scan(&area.into(), self.coverage, scanner, |y, columns, share| {
                let (y, columns) = (y as usize, columns.start as usize..columns.end as usize);
                histogram.add(cells.row(y), columns.start - left..columns.end - left, share, areas[y - top]);
                if let (Some(Falloff { decay, ruler }), Figure::Site(site)) =
                    (self.job.weights, &own.copies[copy as usize])
                {
                    let distance = ruler.along_row(site.centre[1], y as f64 + 0.5 - site.centre[1]);
                    let each = share * if let Ruler::Globe(_) = ruler { areas[y - top] } else { 1.0 };
                    let weight = |x: usize| {
                        each * decay.weight(distance((x + left) as f64 + 0.5 - site.centre[0]), own.heaviest)
                    };
                    histogram.weigh(cells.row(y), columns.start - left..columns.end - left, weight);
                }
                if centre.is_some_and(|centre| centre.1 == y && columns.contains(&centre.0)) {
                    of_centre = share;
                }
            });
            histogram.drain(&cells.keys, inventory);
            if self.job.choices.need_pairs() {
                self.add_pairs((own, copy as usize), area, cells, scanner, borders);
                borders.drain(&cells.keys, &mut inventory.borders);
            }
            inventory.centre = centre.and_then(|(x, y)| Some((cells.key(x, y)?, of_centre)));
            let new = lock(&self.sums[zone as usize]).add(inventory);
            self.room
                .fetch_update(Relaxed, Relaxed, |room| room.checked_sub(new))
                .map_err(|_| Halt::TooManyCategories)?;
        }
        Ok(())
    }
}
