//! From sites, lines and polygons in any CRS to zones on a raster, which are counted in batches that fit in memory.

use std::collections::BTreeSet;

use super::oddities::{Labels, Oddities};
use super::result::{Zone, ZoneResult};
use super::zones;
use crate::error::{Result, bail};
use crate::geometry::cells::{CellBox, Coverage, Scanner, ToCells};
use crate::geometry::reprojection::{Placer, Reprojected};
use crate::geometry::{Plot, Point};
use crate::job::Job;
use crate::measures::Requirement;
use crate::options::{Nulls, Options};
use crate::pipeline::families::{self, InputKind};
use crate::raster::{Monitor, Source, Stage, Unit};

pub struct PlotCounter<'a> {
    pub job: &'a Job,
    pub source: &'a dyn Source,
    pub to_cells: ToCells,
    pub placer: &'a Placer,
    pub coverage: Coverage,
    /// Those that all plots have, in the windows' units.
    pub radii: &'a [f64],
    /// Those of a column, which has one for each plot.
    pub own_radii: Option<&'a [Option<f64>]>,
    pub total: u64,
    /// The names that the plots in these rows have for warnings, if they have any.
    pub labels: &'a dyn Fn(&BTreeSet<u64>) -> Result<Labels>,
    /// Whether the raster is a GRASS map of which the region has only a part.
    pub is_cut_by_region: &'a dyn Fn() -> Result<bool>,
    pub monitor: &'a dyn Monitor,
}

/// Gives each plot in turn to a function. `None` is a feature without geometry.
type Plots<'a> = &'a dyn Fn(&mut dyn FnMut(Option<Plot>) -> Result<()>) -> Result<()>;

impl PlotCounter<'_> {
    /// Refuses what is wrong with the options alone.
    pub fn check_options(options: &Options, coverage: Coverage, has_radius: bool) -> Result<()> {
        let input = if coverage == Coverage::Fractions { InputKind::Fractions } else { InputKind::Zones };
        families::check(&options.method, input)?;
        if options.decay()?.is_some() && !has_radius {
            bail!(
                Options,
                "weighting_function= measures from a site, so it needs radius= or radius_column=. It is not \
                 for polygons"
            );
        } else if options.hole.is_some() && !has_radius {
            bail!(
                Options,
                "hole= makes a ring around a site or a line, so it needs radius= or radius_column=. It is \
                 not for polygons"
            );
        }
        options.check()
    }

    /// Visits what each window holds: plot by plot, and within one by radius.
    pub fn count(&self, plots: Plots, visit: &mut dyn FnMut(ZoneResult) -> Result<()>) -> Result<()> {
        let Self { job, source, coverage, monitor, .. } = *self;
        if let Some((hole, radius)) = job.surround.hole.zip(self.radii.iter().copied().reduce(f64::min))
            && hole >= radius
        {
            bail!(
                Options,
                "hole={hole} is as large as the window's radius of {radius}, or larger. Make the hole \
                 smaller than the radius"
            );
        }
        let room = job.memory.saturating_mul(1 << 17).max(8 << 20) as usize;
        let (mut batch, mut bytes, mut row, mut done) = (Vec::new(), 0, 0, 0.0);
        let (mut oddities, mut scanner) = (Oddities::default(), Scanner::default());
        let mut flush = |batch: Vec<Zone>, oddities: &mut Oddities, rows: u64| {
            let before = std::mem::replace(&mut done, (rows as f64 / self.total.max(1) as f64).min(1.0));
            zones::measure(
                job,
                source,
                (&batch, coverage),
                &Stage(monitor, before..done),
                &mut |zone, result| {
                    self.note(zone, &result, &mut scanner, oddities);
                    visit(result)
                },
            )
        };
        plots(&mut |plot| {
            row += 1;
            let mut zones = self.zones(row, plot, &mut oddities)?;
            zones.resize_with(self.radii.len().max(1), Zone::default);
            bytes += zones.iter().map(Zone::bytes).sum::<usize>();
            batch.append(&mut zones);
            if bytes > room {
                bytes = 0;
                flush(std::mem::take(&mut batch), &mut oddities, row)?;
            }
            Ok(())
        })?;
        flush(batch, &mut oddities, row)?;
        self.placer.warn("get empty results", monitor);
        self.warn(oddities)
    }

    /// One for each radius, or none.
    fn zones(&self, row: u64, plot: Option<Plot>, oddities: &mut Oddities) -> Result<Vec<Zone>> {
        let (&Self { job, to_cells, placer, .. }, each) = (self, self.radii.len().max(1) as u64);
        let own = self.own_radii.map(|radii| radii.get(row as usize - 1).copied().flatten());
        plot.iter().try_for_each(|plot| self.check(row, plot))?;
        let Some(plot) = plot.filter(|_| own != Some(None)) else {
            oddities.unplaced.add(row, each);
            oddities.explained.push_back(row);
            return Ok(Vec::new());
        };
        if own.flatten().zip(job.surround.hole).is_some_and(|(radius, hole)| radius <= hole) {
            oddities.hollow.add(row, 1);
            oddities.explained.push_back(row);
            return Ok(Vec::new());
        }
        let radii = own.flatten().into_iter().chain(self.radii.iter().copied());
        if job.choices.require(Requirement::Centre)
            && !matches!(&plot, Plot::Sites(sites) if sites.len() == 1)
        {
            oddities.without_centre.add(row, each);
        }
        Ok(match plot {
            Plot::Sites(sites) => {
                let placed = placer.points(&sites);
                let is_on =
                    |place: Option<Point>| place.and_then(|place| to_cells.cell(&job.grid, place)).is_some();
                if oddities.swapped < 10 && !placed.iter().flatten().any(|&site| is_on(Some(site))) {
                    oddities.swapped += u64::from(is_on(placer.moved([sites[0][1], sites[0][0]])));
                }
                let Some(sites) = placed else { return Ok(Vec::new()) };
                self.check_latitudes(row, &sites)?;
                radii.map(|radius| Zone::around(job, to_cells, &sites, radius)).collect()
            }
            Plot::Lines(lines) => {
                let Some(lines) = placer.lines(lines) else { return Ok(Vec::new()) };
                lines.iter().try_for_each(|line| self.check_latitudes(row, line))?;
                radii.map(|radius| Zone::along(job, to_cells, &lines, radius)).collect()
            }
            Plot::Polygon(parts) => {
                let zone = |Reprojected { parts, share }| Zone::polygon(job, to_cells, &parts, share);
                placer.polygon(parts)?.into_iter().map(zone).collect()
            }
        })
    }

    /// Refuses a plot that does not go with the options, or has no place.
    fn check(&self, row: u64, plot: &Plot) -> Result<()> {
        let (name, has_radius) = (&self.placer.names[0], self.own_radii.is_some() || !self.radii.is_empty());
        let is_finite = |points: &Vec<Point>| points.as_flattened().iter().all(|at| at.is_finite());
        let (kind, is_finite) = match plot {
            Plot::Sites(sites) => ("points", is_finite(sites)),
            Plot::Lines(lines) => ("lines", lines.iter().all(is_finite)),
            Plot::Polygon(parts) => ("polygons", parts.iter().flatten().all(is_finite)),
        };
        // Only the start of a layer has been checked for a mixture.
        let mixture = if row > 1 {
            ". If the layer has several kinds of geometry, save each kind as a separate layer"
        } else {
            ""
        };
        match plot {
            _ if !is_finite => {
                bail!("Feature {row} of {name} has a vertex that is not a finite number. Repair its geometry")
            }
            Plot::Polygon(_) if has_radius => bail!(
                "The windows in {name} are polygons (feature {row}), and a radius is only for points and \
                 lines. Leave it out, or buffer the polygons{mixture}"
            ),
            Plot::Polygon(_) => Ok(()),
            _ if !has_radius => bail!(
                "The windows in {name} are {kind} (feature {row}), so they need a radius= or a \
                 radius_column= option{mixture}"
            ),
            Plot::Sites(sites) if sites.len() == 1 => Ok(()),
            _ if self.job.weights.is_some() => bail!(
                "weighting_function= measures from a single site, but feature {row} of {name} is a line or \
                 has several points. Leave the weights out"
            ),
            _ => Ok(()),
        }
    }

    fn check_latitudes(&self, row: u64, places: &[Point]) -> Result<()> {
        let Unit::Degrees(degrees) = self.job.grid.unit else { return Ok(()) };
        match places.iter().find(|[_, y]| (y * degrees).abs() > 90.0) {
            Some([x, y]) => bail!(
                "Feature {row} of {} is at {x}, {y}, which cannot be longitude and latitude. Give its CRS \
                 with windows_crs=",
                self.placer.names[0]
            ),
            None => Ok(()),
        }
    }

    fn note(&self, zone: &Zone, result: &ZoneResult, scanner: &mut Scanner, oddities: &mut Oddities) {
        let (job, row) = (self.job, oddities.all / self.radii.len().max(1) as u64 + 1);
        oddities.all += 1;
        if oddities.explained.front().is_some_and(|&explained| explained < row) {
            oddities.explained.pop_front();
        }
        let Some(figure) = zone.copies.first() else {
            return oddities.outside.add(row, u64::from(oddities.explained.front() != Some(&row)));
        };
        let (cells, raster) = (CellBox::around(&figure.bounds()), job.grid.extent());
        if !result.has_cells() {
            let mut touches = false;
            figure.scan(&cells.on(raster), Coverage::Fractions, scanner, |_, _, _| touches = true);
            return if touches { &mut oddities.between_centres } else { &mut oddities.outside }.add(row, 1);
        }
        if job.nulls == Nulls::Keep && zone.site.is_some() && result.histogram.centre.is_none() {
            oddities.on_null.add(row, 1);
        } else if result.outside + result.histogram.nulls > 0.0 {
            oddities.incomplete.add(row, 1);
        }
    }

    fn warn(&self, oddities: Oddities) -> Result<()> {
        let [name, raster] = &self.placer.names;
        if oddities.swapped > 0 {
            self.monitor.warn(&format!(
                "Some sites of {name} are outside {raster}, but would be inside with x and y exchanged. Are \
                 latitude and longitude swapped?"
            ));
        }
        let placed = oddities.all - oddities.unplaced.windows - oddities.hollow.windows;
        let region_advice = (oddities.outside.windows > 0 && (self.is_cut_by_region)()?).then(|| {
            format!("The region has only a part of {raster}. For all of it, run g.region raster={raster}")
        });
        if placed > 0 && oddities.outside.windows == placed {
            match region_advice {
                Some(advice) => bail!("All windows of {name} are outside the GRASS region. {advice}"),
                None => bail!(
                    "All windows of {name} are outside {raster}. Check the CRS of each. You can set them with \
                     windows_crs= and crs="
                ),
            }
        }
        let remarks = oddities.remarks(region_advice.as_deref());
        if !remarks.is_empty() {
            let noun = if self.own_radii.is_some() || !self.radii.is_empty() { "Site" } else { "Polygon" };
            let labels = (self.labels)(&remarks.iter().flat_map(|remark| remark.0.rows.clone()).collect())?;
            for (windows, words, advice) in remarks {
                let remark = windows.remark(oddities.all, (noun, &labels), words, advice);
                // Windows at a coast or at the raster's edge are usual.
                if std::ptr::eq(windows, &oddities.incomplete) {
                    self.monitor.tell(&remark)
                } else {
                    self.monitor.warn(&remark)
                }
            }
        }
        Ok(())
    }
}
