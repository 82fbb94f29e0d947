//! A GRASS region.

use super::running::report;
use super::session::{Session, pairs};
use crate::error::{Result, bail, error};
use crate::raster::Grid;

/// What is read of a region in two dimensions.
const KEYS: &str = "projection zone n s e w rows cols";

#[derive(Clone, Debug)]
pub struct Region {
    projection: f64,
    zone: f64,
    /// North, south, east and west.
    pub edges: [f64; 4],
    pub rows: usize,
    pub columns: usize,
    /// For a 3D region: its top and its bottom, and the layers between them.
    pub depth: Option<(f64, f64, usize)>,
    /// Whether modules have it without being told.
    is_current: bool,
}

impl Region {
    pub fn covers(&self, other: &Self) -> bool {
        let ([north, south, east, west], inner) = (self.edges, other.edges);
        north >= inner[0] && south <= inner[1] && east >= inner[2] && west <= inner[3]
    }

    /// The current region, grown to whole cells of the map `align` at its resolution, as r.neighbors has it.
    pub fn current(align: Option<&str>) -> Result<Self> {
        let argument = align.map(|map| format!("align={map}"));
        let text = report("g.region", ["-gu", "-pu format=shell"], argument.as_deref().as_slice(), KEYS)?;
        Ok(Self { is_current: align.is_none(), ..Self::parse(&text, false)? })
    }

    /// That of all of a map.
    pub fn of_map(map: &str) -> Result<Self> {
        let text = report("g.region", ["-gu", "-pu format=shell"], &[&format!("raster={map}")], KEYS)?;
        Ok(Self { is_current: false, ..Self::parse(&text, false)? })
    }

    /// With more columns and rows on each side, but no more than `limits` has. Both have the same cells.
    pub fn grown(&self, (columns, rows): (usize, usize), limits: &Self) -> Self {
        let [north, south, east, west] = self.edges;
        let [height, width] = [(north - south) / self.rows as f64, (east - west) / self.columns as f64];
        let steps = [height, -height, width, -width];
        let more: [usize; 4] = std::array::from_fn(|side| {
            (((limits.edges[side] - self.edges[side]) / steps[side]).round() as usize)
                .min([rows, columns][side / 2])
        });
        let edges = std::array::from_fn(|side| self.edges[side] + more[side] as f64 * steps[side]);
        let (rows, columns) = (self.rows + more[0] + more[1], self.columns + more[2] + more[3]);
        Self { edges, rows, columns, is_current: false, ..self.clone() }
    }

    pub fn current_3d(session: &Session) -> Result<Self> {
        let (mut region, stored) = (
            Self::parse(
                &report(
                    "g.region",
                    ["-gu3", "-pu3 format=shell"],
                    &[],
                    "projection zone n s e w t b rows3 cols3 depths",
                )?,
                true,
            )?,
            session.stored_region(),
        );
        // g.region prints these to six digits.
        let exact =
            |key: &str, rounded: f64| stored.get(key).and_then(|value| value.parse().ok()).unwrap_or(rounded);
        region.depth =
            region.depth.map(|(top, bottom, layers)| (exact("top", top), exact("bottom", bottom), layers));
        Ok(region)
    }

    fn parse(text: &str, volume: bool) -> Result<Self> {
        let values = pairs(text, '=');
        let number = |key: &str| {
            values
                .get(key)
                .and_then(|value| value.parse::<f64>().ok())
                .ok_or_else(|| error!(Host, "g.region did not report {key}="))
        };
        let count = |key: &str| {
            Ok::<_, crate::error::Error>(number(&format!("{key}{}", if volume { "3" } else { "" }))? as usize)
        };
        Ok(Self {
            projection: number("projection")?,
            zone: number("zone")?,
            edges: [number("n")?, number("s")?, number("e")?, number("w")?],
            rows: count("rows")?,
            columns: count("cols")?,
            depth: if volume { Some((number("t")?, number("b")?, number("depths")? as usize)) } else { None },
            is_current: true,
        })
    }

    /// The region of a file's grid, in this project.
    pub fn of(grid: &Grid) -> Result<Self> {
        Self::current(None)?.on(grid)
    }

    /// With the rows and columns of `grid`.
    pub fn on(&self, grid: &Grid) -> Result<Self> {
        let (columns, rows) = (grid.width, grid.height);
        let t = grid.transform.unwrap_or([0.0, 1.0, 0.0, rows as f64, 0.0, -1.0]);
        if t[2] != 0.0 || t[4] != 0.0 || t[1] <= 0.0 || t[5] >= 0.0 {
            bail!(
                Output,
                "The input is rotated or flipped, which a GRASS map cannot be. Warp it to north-up, or \
                 write the output to a file"
            );
        }
        let edges = [t[3], t[3] + t[5] * rows as f64, t[0] + t[1] * columns as f64, t[0]];
        Ok(Self { edges, rows, columns, is_current: false, ..self.clone() })
    }

    pub fn grid(&self) -> Grid {
        let [north, south, east, west] = self.edges;
        let transform =
            [west, (east - west) / self.columns as f64, 0.0, north, 0.0, (south - north) / self.rows as f64];
        Grid { transform: Some(transform), ..Grid::new(self.columns, self.rows) }
    }

    /// As in a map's header, with `separator` after each field.
    pub fn fields(&self, separator: &str) -> String {
        let [north, south, east, west] = self.edges;
        let (rows, columns) = (self.rows as f64, self.columns as f64);
        let fields = [
            ("proj", self.projection),
            ("zone", self.zone),
            ("north", north),
            ("south", south),
            ("east", east),
            ("west", west),
            ("cols", columns),
            ("rows", rows),
            ("e-w resol", (east - west) / columns),
            ("n-s resol", (north - south) / rows),
        ];
        fields.map(|(key, value)| format!("{key}: {value}{separator}")).concat()
    }

    /// The value of GRASS_REGION that gives a module this region, if it needs one.
    pub fn variable(&self) -> Option<String> {
        (!self.is_current).then(|| self.fields(";"))
    }
}
