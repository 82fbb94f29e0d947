//! What a raster has in each of many polygons, squares or disks. Each chunk that one of them meets is read once.

use std::ops::Range;
use std::sync::Mutex;

use super::result::{Zone, ZoneResult};
use super::room::Room;
use crate::error::Result;
use crate::geometry::cells::{CellBox, Coverage, Figure, Scanner};
use crate::job::Job;
use crate::pipeline::Halt;
use crate::pipeline::families::{self, HistogramCounter, Share, Stretch, ZonePart, ZoneSum, ZoneTotals};
use crate::pipeline::read::chunks::{self, Chunk, ChunkWork};
use crate::raster::{Monitor, Rect, Source, Stage};
use crate::sync::lock;

/// A zone's cells in one chunk.
struct ZoneMeeting {
    /// The chunk's row and column.
    chunk: (u32, u32),
    zone: u32,
    area: Rect,
}

struct ZonePass<'a> {
    job: &'a Job,
    zones: &'a [Zone],
    coverage: Coverage,
    /// Whether the accumulators read stretches, and shares.
    reads: [bool; 2],
    /// For each chunk.
    meetings: Vec<&'a [ZoneMeeting]>,
    sums: Vec<Mutex<ZoneSum>>,
    room: Room,
}

fn meetings(zones: &[Zone], source: &dyn Source) -> Vec<ZoneMeeting> {
    let (size, raster) = (chunks::size(source.layout()), source.layout().grid.extent());
    let (mut meetings, mut scanner, mut found) = (Vec::new(), Scanner::default(), Vec::new());
    for (zone, Zone { copies, .. }) in (0..).zip(zones) {
        for area in
            copies.iter().flat_map(Figure::boxes).filter_map(|bounds| CellBox::around(bounds).within(raster))
        {
            found.extend(chunks::meeting(area, size).map(|chunk| ZoneMeeting {
                chunk: ((chunk.y / size.1) as u32, (chunk.x / size.0) as u32),
                zone,
                area: chunk.shared(&area),
            }));
        }
        found.sort_unstable_by_key(|meeting| meeting.chunk);
        found.dedup_by(|next, kept| {
            kept.area = if next.chunk == kept.chunk { kept.area.with(&next.area) } else { kept.area };
            next.chunk == kept.chunk
        });
        let is_small = found.len() <= 4;
        let may_meet = |own: &ZoneMeeting| {
            is_small || copies.iter().any(|figure| figure.may_meet(&own.area.into(), &mut scanner))
        };
        meetings.extend(found.drain(..).filter(may_meet));
    }
    meetings.sort_by_key(|meeting| meeting.chunk);
    meetings
}

/// Visits what each zone holds, in their order.
pub fn measure(
    job: &Job,
    source: &dyn Source,
    (zones, coverage): (&[Zone], Coverage),
    monitor: &dyn Monitor,
    visit: &mut dyn FnMut(&Zone, ZoneResult) -> Result<()>,
) -> Result<()> {
    let meetings = meetings(zones, source);
    let pass = ZonePass {
        job,
        zones,
        coverage,
        reads: families::zone_cells(job),
        meetings: meetings.chunk_by(|a, b| a.chunk == b.chunk).collect(),
        sums: zones.iter().map(|_| Mutex::new(families::zone_sum(job))).collect(),
        room: Room::new(job, source.layout(), zones.len() == 1),
    };
    match chunks::run(job, source, &pass, families::halo(job), monitor) {
        Ok(()) => {
            let mut scanner = Scanner::default();
            zones.iter().zip(pass.sums).try_for_each(|(zone, sum)| {
                let totals = sum.into_inner().unwrap_or_else(|poisoned| poisoned.into_inner()).total(job);
                visit(zone, ZoneResult::new(job, (zone, coverage), totals, &mut scanner)?)
            })
        }
        Err(Halt::Failed(error)) => Err(error),
        Err(_) if zones.len() == 1 => {
            let cells =
                zones[0].cells().min(meetings.iter().map(|meeting| meeting.area.cells() as u64).sum());
            Err(pass.room.refusal(job, source.layout(), "window", cells))
        }
        Err(_) => {
            drop(pass);
            drop(meetings);
            (0..).zip(zones.chunks(zones.len().div_ceil(4))).try_for_each(|(quarter, fewer)| {
                let stage = Stage(monitor, f64::from(quarter) / 4.0..f64::from(quarter + 1) / 4.0);
                measure(job, source, (fewer, coverage), &stage, visit)
            })
        }
    }
}

#[derive(Default)]
pub struct ZoneScratch {
    scanner: Scanner,
    counter: HistogramCounter,
    stretches: Vec<Stretch>,
    shares: Vec<Share>,
    weights: Vec<f64>,
}

impl ZonePass<'_> {
    /// Counts the histogram of a zone's cells in `area`. `areas` are those of a cell in each row of the chunk.
    fn count_cells(
        &self,
        zone: &Zone,
        area: Rect,
        (chunk, areas): (&Chunk, &[f64]),
        (scratch, totals): (&mut ZoneScratch, &mut ZoneTotals),
    ) {
        let ZoneScratch { scanner, counter, shares, weights, .. } = scratch;
        shares.clear();
        weights.clear();
        let centre = zone.centre.filter(|&(x, y)| area.columns().contains(&x) && area.rows().contains(&y));
        let mut of_centre = 0.0;
        let job = self.job;
        let strips = job.grid.distortion.as_ref().filter(|_| job.cell_area.has_uneven_areas());
        for figure in &zone.copies {
            let site = if let Figure::Site(site) = figure { Some(site.centre.at) } else { zone.site };
            let falloff = job
                .weights
                .zip(site)
                .map(|(own, at)| (own.decay, own.ruler(&job.grid, at[0] as usize, at[1] as usize), at));
            let mut count = |y: i64, x: Range<i64>, share: f64, area: f64| {
                let (row, columns) = (chunk.y(y), chunk.x(x.start)..chunk.x(x.end));
                counter.add(chunk.row(row), columns.clone(), share, area);
                shares.extend(
                    self.reads[1]
                        .then(|| Share { stretch: Stretch { y: row, columns: columns.clone() }, share }),
                );
                if let Some((decay, ruler, site)) = falloff {
                    let distance = ruler.along_row(site[1], y as f64 + 0.5 - site[1]);
                    let weight = |column: usize| {
                        decay.weight(distance((column as i64 + chunk.origin[0]) as f64 + 0.5 - site[0]), 0.0)
                    };
                    weights.extend(columns.clone().take_while(|_| self.reads[1]).map(weight));
                    counter.weigh(chunk.row(row), columns, |column| share * area * weight(column));
                }
                if centre.is_some_and(|centre| centre.1 as i64 == y && x.contains(&(centre.0 as i64))) {
                    of_centre += share;
                }
            };
            figure.scan(&area.into(), self.coverage, scanner, |y, x, share| match strips {
                None => count(y, x, share, areas[chunk.y(y)]),
                Some(distortion) => distortion.strips(x.start as usize..x.end as usize).for_each(|x| {
                    count(
                        y,
                        x.start as i64..x.end as i64,
                        share,
                        job.cell_area.relative(x.start, y as usize),
                    );
                }),
            });
        }
        counter.drain(chunk.keys, &mut totals.histogram);
        totals.histogram.centre = centre.and_then(|(x, y)| Some((chunk.key(x, y)?, of_centre)));
    }

    /// Finds the [`ZonePart::stretches`].
    fn find_stretches(
        &self,
        zone: &Zone,
        area: Rect,
        chunk: &Chunk,
        ZoneScratch { scanner, stretches, .. }: &mut ZoneScratch,
    ) {
        let (CellBox { columns, rows }, width) = (CellBox::from(area), self.job.grid.width as i64);
        let mut add = |columns: Range<i64>, shift: i64| {
            let patch = CellBox { columns, rows: (rows.start - 1).max(0)..rows.end };
            for figure in &zone.copies {
                figure.scan(&patch, Coverage::Centers, scanner, |y, x, _| {
                    stretches.push(Stretch {
                        y: chunk.y(y),
                        columns: chunk.x(x.start + shift)..chunk.x(x.end + shift),
                    })
                });
            }
        };
        add((columns.start - 1).max(0)..columns.end, 0);
        if area.x == 0 && self.job.wrap {
            add(width - 1..width, -width);
        }
        stretches.sort_unstable_by_key(|stretch| (stretch.y, stretch.columns.start));
        stretches.dedup_by(|next, last| {
            let joins = next.y == last.y && next.columns.start <= last.columns.end;
            last.columns.end = if joins { last.columns.end.max(next.columns.end) } else { last.columns.end };
            joins
        });
    }
}

impl ChunkWork for ZonePass<'_> {
    type Scratch = (ZoneScratch, Vec<ZoneTotals>);

    fn scratch(&self) -> Self::Scratch {
        (ZoneScratch::default(), families::zone_totals(self.job))
    }

    fn chunks(&self) -> usize {
        self.meetings.len()
    }

    fn area(&self, chunk: usize) -> Rect {
        self.meetings[chunk].iter().fold(self.meetings[chunk][0].area, |all, meeting| all.with(&meeting.area))
    }

    fn visit(&self, (scratch, layers): &mut Self::Scratch, number: usize, chunk: &Chunk) -> Result<(), Halt> {
        let (job, areas) = (self.job, chunk.cell_areas(self.job, 0));
        scratch.counter.begin(chunk.keys.len());
        for &ZoneMeeting { zone, area, .. } in self.meetings[number] {
            let (sum, zone) = (&self.sums[zone as usize], &self.zones[zone as usize]);
            scratch.stretches.clear();
            if self.reads[0] {
                self.find_stretches(zone, area, chunk, scratch);
            }
            for (chunk, totals) in chunk.layers().zip(&mut *layers) {
                self.count_cells(zone, area, (chunk, &areas), (scratch, totals));
                let ZoneScratch { stretches, shares, weights, .. } = scratch;
                let part =
                    ZonePart { chunk, area: chunk.local(area), stretches, shares, weights, wraps: job.wrap };
                totals.accumulators.iter_mut().for_each(|accumulator| accumulator.count(job, &part));
            }
            self.room.add(job, &mut lock(sum), layers)?;
        }
        Ok(())
    }
}
