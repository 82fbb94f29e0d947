//! A polygon, or the surroundings of sites or lines, on a raster, and its measures.

use crate::categories::Key;
use crate::error::Result;
use crate::geometry::cells::{Buffer, CellBox, Coverage, Figure, Rings, Scanner, SiteFigure, ToCells};
use crate::geometry::{Bounds, Parts, Point};
use crate::job::Job;
use crate::measures::Of;
use crate::options::Nulls;
use crate::pipeline::families::{self, Histogram, Transition, ZoneTotals, ZoneTransitions};
use crate::raster::Number;

/// What a zone takes besides its vertices and its categories, with its entries in the list of chunks.
const ZONE_BYTES: usize = 512;

#[derive(Default)]
pub struct Zone {
    /// It as often as it meets the raster, which in lon/lat may be on both sides.
    pub copies: Vec<Figure>,
    /// For a site, the column and the row of its cell.
    pub(super) centre: Option<(usize, usize)>,
    /// For one site, its place in cells.
    pub(super) site: Option<Point>,
    /// The area that a polygon has lost far from the raster, as a multiple of what is left.
    cut_off: f64,
}

impl Zone {
    /// One site has a centre, and several have none. `radius` is in the user's units.
    pub fn around(job: &Job, to_cells: ToCells, sites: &[Point], radius: f64) -> Self {
        let (reach, hole) = job.surround.reaches(job.surround.is_disk, radius);
        let &[[x, y]] = sites else {
            return Self::of(Buffer::of_sites(sites, (reach, hole), to_cells, &job.grid));
        };
        let site = to_cells.point([x, y]);
        let mut copies = match &job.grid.distortion {
            Some(distortion) => {
                let radii = [reach].into_iter().chain(hole);
                let rings = radii.map(|own| distortion.outline(site, own.radius, own.disk)).collect();
                vec![Figure::Rings(Rings::new(&[rings], |vertex| vertex))]
            }
            None => job
                .grid
                .shifts()
                .map(|shift| Figure::Site(SiteFigure::new([x + shift, y], reach, hole, to_cells)))
                .collect(),
        };
        copies.retain(|figure| CellBox::around(&figure.bounds()).within(job.grid.extent()).is_some());
        Self { copies, site: Some(site), ..Self::default() }.centred(job, to_cells, [x, y])
    }

    /// All that is within `radius` of the lines.
    pub fn along(job: &Job, to_cells: ToCells, lines: &[Vec<Point>], radius: f64) -> Self {
        Self::of(Buffer::of_lines(lines, job.surround.reaches(true, radius), to_cells, &job.grid))
    }

    fn of(buffer: Buffer) -> Self {
        let copies = Vec::from_iter((!buffer.boxes.is_empty()).then_some(Figure::Buffer(buffer)));
        Self { copies, ..Self::default() }
    }

    /// With the cell under a place as its centre.
    pub fn centred(self, job: &Job, to_cells: ToCells, place: Point) -> Self {
        Self { centre: to_cells.cell(&job.grid, place), ..self }
    }

    /// `share` of the polygon's area is in `parts`, and the rest is off the raster.
    pub fn polygon(job: &Job, to_cells: ToCells, parts: &Parts, share: f64) -> Self {
        let copies = to_cells.copies(parts, &job.grid).into_iter().map(Figure::Rings).collect();
        Self { copies, cut_off: 1.0 / share - 1.0, ..Self::default() }
    }

    pub fn bytes(&self) -> usize {
        ZONE_BYTES + self.copies.iter().map(Figure::bytes).sum::<usize>()
    }

    /// About the number of its cells, on the raster and off it.
    pub(super) fn cells(&self) -> u64 {
        self.copies.first().map_or(0.0, |figure| figure.size(Coverage::Centers, &mut Scanner::default()))
            as u64
    }

    /// Its cells that are off the raster, given the `cells` that are on it.
    fn outside(&self, job: &Job, coverage: Coverage, cells: f64, scanner: &mut Scanner) -> f64 {
        let Some(figure) = self.copies.first() else { return 0.0 };
        let (bounds, raster) =
            (figure.bounds(), Bounds { min: [0.0; 2], max: [job.grid.width as f64, job.grid.height as f64] });
        let size = if raster.holds(&bounds.min) && raster.holds(&bounds.max) {
            cells
        } else {
            figure.size(coverage, scanner)
        };
        let cut_off = if let Figure::Rings(rings) = figure { rings.area * self.cut_off } else { 0.0 };
        let is_traced = matches!(figure, Figure::Buffer(_)) && coverage == Coverage::Fractions;
        let noise = if is_traced { Buffer::NOISE } else { 1e-9 };
        Some(size + cut_off - cells).filter(|&outside| outside > noise * cells).unwrap_or(0.0)
    }
}

/// What a raster has in one zone.
#[derive(Default)]
pub struct ZoneResult {
    pub histogram: Histogram,
    /// The zone's cells that are off the raster.
    pub outside: f64,
    /// With `of=each`: its categories in any layer, in order.
    pub classes: Vec<Key>,
    /// If two maps are compared, and the job lists classes.
    #[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only the program writes a report"))]
    pub transitions: Vec<Transition>,
    /// For each product: its value or, with `of=each`, one for each of the classes and one for any other.
    /// Empty if all are null.
    pub values: Vec<f64>,
}

impl ZoneResult {
    pub(super) fn new(
        job: &Job,
        (zone, coverage): (&Zone, Coverage),
        mut totals: Vec<ZoneTotals>,
        scanner: &mut Scanner,
    ) -> Result<Self> {
        let histogram = &totals[0].histogram;
        let cells = histogram.cells.iter().sum::<f64>() + histogram.nulls;
        if cells == 0.0 {
            return Ok(Self::default());
        }
        let (outside, mut values) = (zone.outside(job, coverage, cells, scanner), Vec::new());
        let is_null = match job.nulls {
            Nulls::Keep if zone.site.is_some() => histogram.centre.is_none(),
            Nulls::Keep => histogram.keys.is_empty(),
            Nulls::Propagate => histogram.nulls + outside > 0.0,
            Nulls::Ignore => false,
        };
        let layers = totals.iter().filter(|_| job.choices.has_each());
        let mut classes = Vec::from_iter(layers.flat_map(|layer| &layer.histogram.keys).copied());
        classes.sort();
        classes.dedup();
        Of::check_each(classes.len(), job.setup.long_table)?;
        let absent = (0..).map(Key).find(|key| classes.binary_search(key).is_err());
        for product in job.products.iter().filter(|_| !is_null) {
            let is_each = job.choices.is_for_each(product.measure);
            let present = classes.iter().filter(|_| is_each).map(|&key| Some(key));
            for class in present.chain([absent.filter(|_| is_each)]) {
                // Where nothing is known, a richness of 0 would be taken for a finding.
                let is_unknown =
                    histogram.keys.is_empty() && !job.setup.has_reference && product.measure.name != "count";
                values.push(if is_unknown {
                    f64::NAN
                } else {
                    families::of_zone(job, product, &totals, class)?
                });
            }
        }
        let lists = job.setup.compares && job.setup.lists_classes;
        let transitions =
            if lists { totals[0].get::<ZoneTransitions>().transitions.clone() } else { Vec::new() };
        Ok(Self { histogram: totals.swap_remove(0).histogram, outside, classes, transitions, values })
    }

    /// Whether any cell of the raster is in the zone, be it null or not.
    pub fn has_cells(&self) -> bool {
        !self.histogram.keys.is_empty() || self.histogram.nulls > 0.0
    }

    pub fn data_percent(&self) -> f64 {
        let cells = self.histogram.cells.iter().sum::<f64>() + 0.0;
        if self.has_cells() { 100.0 * (cells / (cells + self.histogram.nulls + self.outside)) } else { 0.0 }
    }

    /// The value of each product, and with `of=each` for each of the categories `each`.
    pub fn numbers(&self, job: &Job, each: &[Key]) -> Vec<Option<Number>> {
        let (keys, mut first, mut numbers) = (&self.classes, 0, Vec::new());
        for product in &job.products {
            let number = |place: usize| self.histogram.number(job, product, *self.values.get(first + place)?);
            if job.choices.is_for_each(product.measure) {
                numbers
                    .extend(each.iter().map(|class| number(keys.binary_search(class).unwrap_or(keys.len()))));
                first += keys.len();
            } else {
                numbers.push(number(0));
            }
            first += 1;
        }
        numbers
    }
}
