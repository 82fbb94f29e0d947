//! NoData that a raster does not tag: what its metadata and its legend say, and values that only look like it.

use super::{CellType, Doubt, Encoding, Number};

/// The items of metadata that say which values are valid. They are those of the CF conventions.
pub const METADATA_KEYS: [&str; 6] =
    ["_FillValue", "missing_value", "valid_range", "valid_min", "valid_max", "scale_factor"];

impl Encoding {
    /// Makes values NoData, unless the user gives `nodata=none`.
    pub fn presume(&mut self, range: (Number, Number)) {
        let is_known =
            range.0 == range.1 && self.cell.encode(range.0).is_some_and(|bits| self.value(bits).is_none());
        if !is_known && !range.0.float().is_nan() && self.can_hold(range) {
            self.nodata.push(range);
            self.presumed.push(range);
        }
    }

    pub fn doubt(&mut self, range: [f64; 2], cause: impl Into<String>) {
        self.doubts.push(Doubt { range, cause: cause.into() });
    }

    /// For statistics, which one such cell would spoil.
    pub fn doubt_usual_markers(&mut self) {
        for range in [[-9999.0; 2], [-32768.0; 2], [f64::MIN, -1e30], [1e30, f64::MAX]] {
            if range.iter().any(|&end| self.cell.is_float() || self.cell.encode(Number::Float(end)).is_some())
            {
                self.doubt(range, "which often marks missing data");
            }
        }
    }

    /// For `nodata=none`.
    pub fn forget_guesses(&mut self) {
        let presumed = std::mem::take(&mut self.presumed);
        self.nodata.retain(|range| !presumed.contains(range));
        self.doubts.clear();
    }

    #[inline]
    pub fn doubt_about(&self, bits: u64) -> Option<&Doubt> {
        self.doubts
            .iter()
            .find(|doubt| (doubt.range[0]..=doubt.range[1]).contains(&self.cell.decode(bits).float()))
    }

    /// `item` gives the text of each of the [`METADATA_KEYS`] that the raster has.
    pub fn read_metadata(&mut self, item: impl Fn(&str) -> Option<String>) {
        let numbers = |key: &str| {
            let list = item(key).unwrap_or_default();
            Vec::from_iter(list.split(['{', '}', ',', ' ']).filter_map(Number::parse))
        };
        for value in [numbers("_FillValue"), numbers("missing_value")].concat() {
            self.presume((value, value));
        }
        let one = |key: &str| numbers(key).first().map(|number| number.float());
        let [low, high] = match numbers("valid_range")[..] {
            [low, high] => [low.float(), high.float()],
            _ => [one("valid_min").unwrap_or(f64::NEG_INFINITY), one("valid_max").unwrap_or(f64::INFINITY)],
        };
        // A raster that has been unpacked often keeps the limits of its stored numbers.
        let is_unpacked = self.cell.is_float()
            && !self.is_scaled()
            && one("scale_factor").is_some_and(|scale| scale != 1.0);
        if low < high && !is_unpacked {
            self.limit([low, high]);
        }
    }

    /// The conventions have the limits of a scaled raster as they are stored, but many files have the real values.
    fn limit(&mut self, limits: [f64; 2]) {
        let unscaled = limits.map(|limit| (limit - self.offset) / self.scale);
        let unscaled = [unscaled[0].min(unscaled[1]).round(), unscaled[0].max(unscaled[1]).round()];
        let cell = self.cell;
        let fit = |ends: [f64; 2]| {
            ends.iter().all(|&end| end.is_infinite() || cell.encode(Number::Float(end)).is_some())
        };
        let readings = match (self.is_scaled() && !cell.is_float() && fit(unscaled), fit(limits)) {
            (true, true) => [limits, unscaled],
            (true, false) => [unscaled; 2],
            (false, _) => [limits; 2],
        };
        for (side, sign) in [(0, -1.0), (1, 1.0)] {
            let [a, b] = readings.map(|ends| ends[side] * sign);
            let (inner, outer) = (a.min(b), a.max(b));
            if inner < outer {
                let ends = [(inner + 1.0) * sign, outer * sign];
                let cause =
                    "which is valid or not, as the limits in its metadata apply before or after scaling";
                self.doubt([ends[0].min(ends[1]), ends[0].max(ends[1])], cause);
            }
            let first = match cell {
                _ if outer.is_infinite() => continue,
                CellType::F32 => Number::Float(f64::from((outer as f32).next_up()) * sign),
                CellType::F64 => Number::Float(outer.next_up() * sign),
                _ => Number::Integer(((outer.floor() + 1.0) * sign) as i128),
            };
            let last = Number::Float(f64::INFINITY * sign);
            if cell.encode(first).is_some() {
                self.presume(if sign < 0.0 { (last, first) } else { (first, last) });
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// For each stored value: `Some(true)` if it counts, `Some(false)` if it is NoData, and `None` if it is in doubt.
    fn verdicts<const N: usize>(
        cell: CellType,
        scale: f64,
        item: (&str, &str),
        values: [i128; N],
    ) -> [Option<bool>; N] {
        let mut encoding = Encoding { scale, ..Encoding::plain(cell) };
        encoding.read_metadata(|key| (key == item.0).then(|| item.1.to_owned()));
        values.map(|value| {
            let bits = cell.encode(Number::Integer(value)).unwrap();
            let counts = encoding.value(bits).is_some();
            (!counts || encoding.doubt_about(bits).is_none()).then_some(counts)
        })
    }

    #[test]
    fn valid_limits_are_read_in_the_only_way_that_fits_the_cells() {
        let (counts, null) = (Some(true), Some(false));
        assert_eq!(
            verdicts(CellType::U8, 0.1, ("valid_range", "0, 100"), [0, 100, 101, 254]),
            [counts, counts, null, null]
        );
        assert_eq!(verdicts(CellType::F32, 1.0, ("valid_min", "-5"), [-6, -5, 9]), [null, counts, counts]);
        assert_eq!(
            verdicts(CellType::I16, 0.01, ("valid_range", "{-0.5,2.5}"), [-51, -50, 250, 251]),
            [null, counts, counts, null]
        );
        assert_eq!(
            verdicts(CellType::I16, 0.01, ("valid_max", "50"), [50, 51, 5000, 5001]),
            [counts, None, None, null]
        );
        assert_eq!(verdicts(CellType::I16, 1.0, ("missing_value", "{7,9}"), [7, 8, 9]), [null, counts, null]);
    }
}
