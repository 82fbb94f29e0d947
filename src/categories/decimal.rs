//! Steps, limits and scales as the decimals that were typed. In binary, 0.29 / 0.01 is just below 29.

use crate::raster::{CellType, Encoding, Number};

/// `digits` / 10^`places`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Decimal {
    digits: i128,
    places: u32,
}

impl Decimal {
    /// The shortest decimal that reads as this double, if a double holds its digits and its power of ten.
    pub fn of(value: f64) -> Option<Self> {
        Self::parse(&value.to_string())
    }

    /// The same for a number that a file may have stored in single precision.
    fn of_stored(value: f64) -> Option<Self> {
        let single =
            Some(value as f32).filter(|&single| f64::from(single) == value).map(|single| single.to_string());
        // With more digits than this, it is a binary fraction such as 1/256, which is exact as it is.
        let single = single.filter(|text| text.trim_matches(['-', '0', '.']).len() <= 6);
        Self::parse(&single.unwrap_or_else(|| value.to_string()))
    }

    fn parse(text: &str) -> Option<Self> {
        let places = text.split_once('.').map_or(0, |(_, fraction)| fraction.len()) as u32;
        let digits: i128 = text.replace('.', "").parse().ok()?;
        (places <= 22 && digits.abs() < 1 << 53).then_some(Self { digits, places })
    }

    /// The double nearest to `times` this.
    #[inline]
    pub fn times(self, times: f64) -> f64 {
        const POWERS: [f64; 23] = [
            1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17,
            1e18, 1e19, 1e20, 1e21, 1e22,
        ];
        times * self.digits as i64 as f64 / POWERS[self.places as usize]
    }
}

/// How finely a layer's cells tell values apart.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Precision {
    Half,
    Single,
    Double,
    /// Whole numbers with a scale and an offset, which have the same places.
    Scaled(Decimal, Decimal),
}

impl Precision {
    pub fn of(encoding: &Encoding) -> Self {
        let scaled = || {
            let (scale, offset) = (Decimal::of_stored(encoding.scale)?, Decimal::of_stored(encoding.offset)?);
            let places = scale.places.max(offset.places);
            let widen = |own: Decimal| {
                Some(Decimal { digits: own.digits.checked_mul(10i128.pow(places - own.places))?, places })
            };
            Some(Self::Scaled(widen(scale)?, widen(offset)?))
        };
        match encoding.cell {
            CellType::F32 if encoding.is_half => Self::Half,
            CellType::F32 => Self::Single,
            CellType::F64 => Self::Double,
            _ if encoding.is_scaled() => scaled().unwrap_or(Self::Double),
            _ => Self::Double,
        }
    }

    /// The value to compare with limits, for a cell that is `stored` and whose plain `value` that is.
    #[inline]
    pub fn value(self, stored: Number, value: f64) -> f64 {
        let (Self::Scaled(scale, offset), Number::Integer(stored)) = (self, stored) else {
            return self.round(value);
        };
        let digits = stored.checked_mul(scale.digits).and_then(|digits| digits.checked_add(offset.digits));
        digits
            .filter(|digits| digits.abs() < 1 << 53)
            .map_or(value, |digits| Decimal { digits, ..scale }.times(1.0))
    }

    /// What a cell would hold for a limit.
    #[inline]
    pub fn round(self, limit: f64) -> f64 {
        match self {
            Self::Single if (limit as f32).is_finite() => (limit as f32).into(),
            Self::Half if limit.is_normal() => {
                let unit = 2f64.powi((limit.abs().log2().floor() as i32).max(-14) - 10);
                (limit / unit).round_ties_even() * unit
            }
            _ => limit,
        }
    }

    /// The number of the last multiple of `step` that is at most `value`.
    #[inline]
    pub fn steps(self, value: f64, step: f64, decimal: Option<Decimal>) -> f64 {
        let plain = (value / step).floor();
        let Some(decimal) = decimal.filter(|_| plain.abs() < 1e15) else { return plain };
        let limit = |number: f64| self.round(decimal.times(number));
        match limit(plain) {
            own if own > value => plain - 1.0,
            own if own < value && limit(plain + 1.0) <= value => plain + 1.0,
            _ => plain,
        }
    }
}
