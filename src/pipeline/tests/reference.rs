//! The reference: the manual's definitions, applied to every pair of cells. It shares no code with the product.

use std::collections::BTreeMap;

const EARTH: f64 = 6_371_008.8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Space {
    Cells,
    /// A radius in map units, and cells of this width and height.
    Plane(f64, f64),
    /// A radius in metres; the latitude of the top edge, and cells of this width and height in degrees.
    Globe(f64, f64, f64),
}

#[derive(Clone, Debug)]
pub struct Case {
    pub width: usize,
    pub height: usize,
    /// After binning and `categories=`.
    pub classes: Vec<Option<i64>>,
    pub space: Space,
    pub wrap: bool,
    pub disk: bool,
    pub radius: f64,
    pub hole: Option<f64>,
    pub angles: Option<(f64, f64)>,
    pub nulls: &'static str,
    pub alpha: f64,
    /// Whether `of=` applies to edges and aggregation, and whether `distances=` is [`distance`].
    pub has_of: bool,
    pub has_distances: bool,
    /// Whether it is a Gaussian, and its factor.
    pub weights: Option<(bool, f64)>,
    pub diagonals: bool,
    /// `edge_depth=`.
    pub depth: Option<f64>,
}

pub const SAMPLE: usize = 6;

pub fn distance(a: i64, b: i64) -> f64 {
    if a == b { 0.0 } else { ((a * b).rem_euclid(7) + 1) as f64 / 4.0 }
}

pub const QUANTILE: f64 = 0.3;

/// Of values with their weights. Those count in the quantiles if `quantiles_are_weighted`.
pub fn statistics(
    mut cells: Vec<(f64, f64)>,
    quantiles_are_weighted: bool,
) -> BTreeMap<&'static str, Option<f64>> {
    cells.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
    let total =
        |term: &dyn Fn(f64) -> f64| cells.iter().map(|&(value, weight)| weight * term(value)).sum::<f64>();
    let (weight, sum) = (total(&|_| 1.0), total(&|value| value));
    let variance = total(&|value| (value - sum / weight).powi(2)) / weight;
    let plain = |share: f64| {
        let place = share * (cells.len() as f64 - 1.0);
        let [low, high] =
            [place.floor(), place.ceil()].map(|at| cells.get(at as usize).map_or(0.0, |cell| cell.0));
        low + (high - low) * place.fract()
    };
    let weighted = |share: f64| {
        let up_to = |last: usize| cells[..=last].iter().map(|cell| cell.1).sum::<f64>();
        (0..cells.len()).find(|&last| up_to(last) >= share * weight).map_or(0.0, |last| cells[last].0)
    };
    let quantile = |share: f64| if quantiles_are_weighted { weighted(share) } else { plain(share) };
    let all = [
        ("average", sum / weight),
        ("sum", sum),
        ("variance", variance),
        ("stddev", variance.sqrt()),
        ("minimum", plain(0.0)),
        ("maximum", plain(1.0)),
        ("range", plain(1.0) - plain(0.0)),
        ("quart1", quantile(0.25)),
        ("median", quantile(0.5)),
        ("quart3", quantile(0.75)),
        ("perc90", quantile(0.9)),
        ("quantile", quantile(QUANTILE)),
    ];
    all.into_iter().map(|(name, value)| (name, (!cells.is_empty()).then_some(value))).collect()
}

impl Case {
    pub fn latitude(&self, row: i64) -> f64 {
        let Space::Globe(top, _, step) = self.space else { unreachable!() };
        (top - (row as f64 + 0.5) * step).to_radians()
    }

    /// The distance, and the direction east and north, from a centre in `row` to a cell.
    pub fn offset(&self, row: i64, dx: i64, dy: i64) -> (f64, f64, f64) {
        let planar = |east: f64, north: f64| {
            (if self.disk { east.hypot(north) } else { east.abs().max(north.abs()) }, east, north)
        };
        match self.space {
            Space::Cells => planar(dx as f64, -dy as f64),
            Space::Plane(width, height) => planar(dx as f64 * width, -dy as f64 * height),
            Space::Globe(_, step, _) => {
                let (from, to) = (self.latitude(row), self.latitude(row + dy));
                let turn = ((dx as f64 * step + 180.0).rem_euclid(360.0) - 180.0).to_radians();
                let (east, north) =
                    (to.cos() * turn.sin(), from.cos() * to.sin() - from.sin() * to.cos() * turn.cos());
                let arc = east.hypot(north).atan2(from.sin() * to.sin() + from.cos() * to.cos() * turn.cos());
                (
                    EARTH * if self.disk { arc } else { (turn.abs() * from.cos()).max((to - from).abs()) },
                    east,
                    north,
                )
            }
        }
    }

    pub fn inside(&self, row: i64, dx: i64, dy: i64) -> bool {
        let (distance, east, north) = self.offset(row, dx, dy);
        let in_wedge = |(from, to): (f64, f64)| {
            let turned = (north.atan2(east).to_degrees() - from).rem_euclid(360.0);
            east.hypot(north) < 1e-12
                || turned <= (to - from).rem_euclid(360.0) + 1e-9
                || turned >= 360.0 - 1e-9
        };
        let sides = match self.space {
            Space::Cells => vec![1.0],
            Space::Plane(width, height) => vec![width.max(height), width.min(height)],
            Space::Globe(..) => Vec::new(),
        };
        let snapped = |length: f64| {
            let is_near = |side: &&f64| {
                length > 0.5 * **side && (length / *side - (length / *side).round()).abs() <= 0.01
            };
            sides
                .iter()
                .filter(is_near)
                .map(|side| (length / side).round() * side)
                .reduce(f64::max)
                .unwrap_or(length)
        };
        distance <= snapped(self.radius) * (1.0 + 1e-9)
            && self.hole.is_none_or(|hole| distance > snapped(hole) * (1.0 + 1e-9))
            && self.angles.is_none_or(in_wedge)
    }

    /// A cell's area in square metres.
    pub fn area(&self, row: i64) -> f64 {
        match self.space {
            Space::Cells => 900.0,
            Space::Plane(width, height) => width * height,
            Space::Globe(_, width, height) => {
                let (middle, half) = (self.latitude(row), height.to_radians() / 2.0);
                EARTH * EARTH * width.to_radians() * ((middle + half).sin() - (middle - half).sin())
            }
        }
    }

    /// That of a cell, for a centre in `row`.
    fn weight(&self, row: i64, dx: i64, dy: i64) -> f64 {
        let distance = Self { disk: true, classes: Vec::new(), ..*self }.offset(row, dx, dy).0;
        match self.weights {
            Some((true, factor)) => (-distance * distance / (2.0 * factor * factor)).exp(),
            Some((false, factor)) => (factor * distance).exp(),
            None => 1.0,
        }
    }

    /// The metres that a cell in `row` shares with the one on its left, and with the one above.
    pub fn sides(&self, row: i64) -> [f64; 2] {
        match self.space {
            Space::Cells => [30.0; 2],
            Space::Plane(width, height) => [height, width],
            Space::Globe(top, width, height) => {
                [height, width * (top - row as f64 * height).to_radians().cos()]
                    .map(|degrees| EARTH * degrees.to_radians())
            }
        }
    }

    /// A measure of pattern, from the class at each place of a window that is not null.
    fn of_pairs(&self, method: &str, cells: &BTreeMap<(i64, i64), i64>) -> Option<f64> {
        let merges = self.has_of && ["edge_density", "aggregation"].contains(&method);
        let class = |class: i64| if merges { i64::from((-1..=2).contains(&class)) } else { class };
        let (mut g, mut n, mut meters) =
            (BTreeMap::<(i64, i64), f64>::new(), BTreeMap::<i64, f64>::new(), 0.0);
        for (&(x, y), own) in cells.iter().map(|(place, own)| (place, class(*own))) {
            *n.entry(own).or_default() += 1.0;
            let left = if self.wrap { (x - 1).rem_euclid(self.width as i64) } else { x - 1 };
            for (place, side) in [(left, y), (x, y - 1)].into_iter().zip(self.sides(y)) {
                let Some(other) = cells.get(&place).map(|&other| class(other)) else { continue };
                [(own, other), (other, own)].into_iter().for_each(|kind| *g.entry(kind).or_default() += 1.0);
                meters += if own == other { 0.0 } else { side };
            }
        }
        n.retain(|&class, _| !merges || method != "aggregation" || class == 1);
        let (m, total, like) =
            (n.len() as f64, n.values().sum::<f64>(), |i: i64| g.get(&(i, i)).copied().unwrap_or(0.0));
        let unlike: Vec<f64> = g.iter().filter(|((i, j), _)| i < j).map(|own| *own.1).collect();
        // As FRAGSTATS has it: from the largest square, and the cells that are left over.
        let most = |cells: f64| {
            let (side, rest) = (cells.sqrt().floor(), cells - cells.sqrt().floor().powi(2));
            2.0 * side * (side - 1.0)
                + if rest == 0.0 { 0.0 } else { 2.0 * rest - if rest <= side { 1.0 } else { 2.0 } }
        };
        Some(match method {
            _ if n.is_empty() => return None,
            "edge_density" => meters / (cells.keys().map(|place| self.area(place.1)).sum::<f64>() / 1e4),
            "like_adjacencies" => 100.0 * n.keys().map(|&i| like(i)).sum::<f64>() / (4.0 * total),
            "aggregation" if total > m => {
                100.0
                    * n.iter()
                        .filter(|own| *own.1 > 1.0)
                        .map(|(&i, &own)| own / total * like(i) / 2.0 / most(own))
                        .sum::<f64>()
            }
            "contagion" if m >= 2.0 && !g.is_empty() => {
                let sides: BTreeMap<i64, f64> = n
                    .keys()
                    .map(|&i| (i, g.range((i, i64::MIN)..=(i, i64::MAX)).map(|own| own.1).sum()))
                    .collect();
                let q = g.iter().map(|((i, _), own)| n[i] / total * own / sides[i]);
                100.0 * (1.0 + q.map(|q| q * q.ln()).sum::<f64>() / (2.0 * m.ln()))
            }
            "juxtaposition" if m >= 3.0 && !unlike.is_empty() => {
                let all: f64 = unlike.iter().sum();
                -100.0 * unlike.iter().map(|own| own / all * (own / all).ln()).sum::<f64>()
                    / (m * (m - 1.0) / 2.0).ln()
            }
            _ => return None,
        })
    }

    /// The value of each of `methods` at each cell. `values` are the cells' own, before binning.
    pub fn results(&self, methods: &[&str], values: &[f64]) -> Vec<Vec<Option<f64>>> {
        let (width, height) = (self.width as i64, self.height as i64);
        let all = self.classes.iter().flatten().collect::<std::collections::BTreeSet<_>>().len() as f64;
        let (mut results, core) = (vec![Vec::new(); methods.len()], self.core(0));
        for y in 0..height {
            let reach = if self.wrap { width / 2 } else { width };
            let on_earth = |dy: i64| {
                !self.disk
                    || !matches!(self.space, Space::Globe(..))
                    || self.latitude(y + dy).abs().to_degrees() <= 90.0 + 1e-9
            };
            let pairs = (-height..=height)
                .filter(|&dy| on_earth(dy))
                .flat_map(|dy| (-reach..=reach).map(move |dx| (dx, dy)));
            let offsets: Vec<(i64, i64)> = pairs.filter(|&(dx, dy)| self.inside(y, dx, dy)).collect();
            for x in 0..width {
                let place = |&(dx, dy): &(i64, i64)| {
                    (if self.wrap { (x + dx).rem_euclid(width) } else { x + dx }, y + dy)
                };
                let mut places: Vec<(i64, i64)> = offsets.iter().map(place).collect();
                places.sort_unstable();
                places.dedup();
                let class = |x: i64, y: i64| {
                    let in_raster = (0..width).contains(&x) && (0..height).contains(&y);
                    if in_raster { self.classes[(y * width + x) as usize] } else { None }
                };
                let null = match self.nulls {
                    "keep" => class(x, y).is_none(),
                    "propagate" => {
                        // A column that is missing round the back of the globe is not one that the window passes.
                        let round_the_back = |cx: i64| matches!(self.space, Space::Globe(_, step, _) if !self.wrap && (cx - x).abs() as f64 * step > 180.0);
                        let counts = |cx: i64| (0..width).contains(&cx) || !round_the_back(cx);
                        places.is_empty()
                            || places.iter().any(|&(cx, cy)| counts(cx) && class(cx, cy).is_none())
                    }
                    _ => false,
                };
                let cells: Vec<(i64, f64, bool)> = places
                    .iter()
                    .filter_map(|&(cx, cy)| Some((class(cx, cy)?, self.area(cy), (cx, cy) == (x, y))))
                    .collect();
                let placed: BTreeMap<_, _> =
                    places.iter().filter_map(|&(cx, cy)| Some(((cx, cy), class(cx, cy)?))).collect();
                let nearest =
                    |dx: i64| if self.wrap { dx.rem_euclid(width).min((-dx).rem_euclid(width)) } else { dx };
                let weighted: Vec<_> = placed
                    .iter()
                    .map(|(&(cx, cy), &class)| {
                        (class, self.area(cy) * self.weight(y, nearest(cx - x), cy - y), false)
                    })
                    .collect();
                let own = placed.keys().map(|&(cx, cy)| {
                    (values[(cy * width + cx) as usize], self.weight(y, nearest(cx - x), cy - y))
                });
                let mut of_values = statistics(own.clone().collect(), self.weights.is_some());
                let by_area = own
                    .zip(placed.keys())
                    .map(|((value, weight), place)| (value, weight * self.area(place.1)));
                let by_area = statistics(by_area.collect(), false);
                of_values.extend(["average", "variance", "stddev"].map(|name| (name, by_area[name])));
                let of_patches = self.of_patches(&placed, &core);
                for (&method, result) in methods.iter().zip(&mut results) {
                    result.push(match method {
                        _ if null => None,
                        _ if of_values.contains_key(method) => of_values[method],
                        _ if of_patches.contains_key(method) => of_patches[method],
                        "edge_density" | "like_adjacencies" | "aggregation" | "contagion"
                        | "juxtaposition" => self.of_pairs(method, &placed),
                        "interspersion" | "density" => self.value(method, &cells, class(x, y), all),
                        _ => self.value(method, &weighted, class(x, y), all),
                    });
                }
            }
        }
        results
    }

    /// `cells` has the class and area of each cell that is not null, and whether it is the centre.
    fn value(&self, method: &str, cells: &[(i64, f64, bool)], centre: Option<i64>, all: f64) -> Option<f64> {
        let mut areas = BTreeMap::new();
        cells.iter().for_each(|&(class, area, _)| *areas.entry(class).or_insert(0.0) += area);
        let (m, total) = (areas.len() as f64, areas.values().sum::<f64>());
        let shares = || areas.values().map(|area| area / total);
        let shannon = -shares().map(|p| p * p.ln()).sum::<f64>();
        let squares = shares().map(|p| p * p).sum::<f64>();
        let renyi = if self.alpha == 1.0 {
            shannon
        } else {
            shares().map(|p| p.powf(self.alpha)).sum::<f64>().ln() / (1.0 - self.alpha)
        };
        let even = |value: f64| if m == 1.0 { 0.0 } else { value };
        let first_with = |best: f64| {
            areas.iter().find(|(_, area)| (*area / best - 1.0).abs() < 1e-10).map(|(class, _)| *class as f64)
        };
        Some(match method {
            "richness" => m,
            "count" => cells.len() as f64,
            "interspersion" => {
                let others: Vec<_> = cells.iter().filter(|cell| !cell.2).collect();
                let centre = centre?;
                let different = others.iter().filter(|cell| cell.0 != centre).count();
                (100 * different + others.len() / 2)
                    .checked_div(others.len())
                    .map_or(0.0, |percent| percent as f64 + 1.0)
            }
            _ if cells.is_empty() => return None,
            "relative" => 100.0 * m / all,
            "density" => m / (total / 1e6),
            "shannon" => shannon,
            "shannon_evenness" => even(shannon / m.ln()),
            "simpson" => 1.0 - squares,
            "simpson_evenness" => even((1.0 - squares) / (1.0 - 1.0 / m)),
            "modified_simpson" => -squares.ln(),
            "modified_simpson_evenness" => even(-squares.ln() / m.ln()),
            "dominance" => m.ln() - shannon,
            "renyi" => renyi,
            "hill" => renyi.exp(),
            "mode" => first_with(areas.values().copied().fold(0.0, f64::max))?,
            "minority" => first_with(areas.values().copied().fold(f64::MAX, f64::min))?,
            "proportion" => 100.0 * areas.range(-1..=2).map(|(_, area)| area).sum::<f64>() / total,
            "rao" => {
                let apart =
                    |a: i64, b: i64| if self.has_distances { distance(a, b) } else { a.abs_diff(b) as f64 };
                areas
                    .iter()
                    .flat_map(|(&a, p)| areas.iter().map(move |(&b, q)| p * q * apart(a, b)))
                    .sum::<f64>()
                    / (total * total)
            }
            "rarefied" if cells.len() < SAMPLE => return None,
            "rarefied" => {
                let others = |class: i64| cells.iter().filter(|cell| cell.0 != class).count();
                let misses = |others: usize| {
                    (0..SAMPLE)
                        .map(|drawn| others.saturating_sub(drawn) as f64 / (cells.len() - drawn) as f64)
                        .product::<f64>()
                };
                areas.keys().map(|&class| 1.0 - misses(others(class))).sum()
            }
            _ => unreachable!("{method} has no reference"),
        })
    }
}
