//! The measures of patches by their definitions: a flood fill of each window.

use std::collections::{BTreeMap, BTreeSet};

use super::reference::{Case, Space};

type Place = (i64, i64);

fn least(cells: usize) -> f64 {
    let side = cells.isqrt();
    (4 * side
        + if cells == side * side {
            0
        } else if cells <= side * (side + 1) {
            2
        } else {
            4
        }) as f64
}

impl Case {
    /// What a class counts as, if it has patches.
    fn patch_class(&self, class: i64) -> Option<i64> {
        if self.has_of { (-1..=2).contains(&class).then_some(1) } else { Some(class) }
    }

    fn beside(&self, (x, y): Place, dx: i64, dy: i64) -> Place {
        (if self.wrap { (x + dx).rem_euclid(self.width as i64) } else { x + dx }, y + dy)
    }

    /// The raster's core cells from row `top` on.
    pub fn core(&self, top: usize) -> BTreeSet<Place> {
        let (radius, space) = self.depth.map_or((1.0, Space::Cells), |depth| (depth, self.space));
        let edge = Self { disk: true, radius, space, hole: None, angles: None, classes: Vec::new(), ..*self };
        let (width, height) = (self.width as i64, self.height as i64);
        let class = |(x, y): Place| {
            let is_on = (0..width).contains(&x) && (0..height).contains(&y);
            self.patch_class(is_on.then(|| self.classes[(y * width + x) as usize])??)
        };
        let mut core = BTreeSet::new();
        for y in top as i64..height {
            let reach = if self.wrap { width / 2 } else { width };
            let rows = (-12..=12).filter(|dy| {
                !matches!(space, Space::Globe(..)) || self.latitude(y + dy).abs().to_degrees() <= 90.0 + 1e-9
            });
            let offsets: Vec<Place> = rows
                .flat_map(|dy| (-reach..=reach).map(move |dx| (dx, dy)))
                .filter(|&(dx, dy)| edge.inside(y, dx, dy))
                .collect();
            let is_core = |&place: &Place| {
                class(place).is_some()
                    && offsets.iter().all(|&(dx, dy)| class(self.beside(place, dx, dy)) == class(place))
            };
            core.extend((0..width).map(|x| (x, y)).filter(is_core));
        }
        core
    }

    /// Each patch's class and cells.
    pub fn patches(&self, cells: &BTreeMap<Place, i64>) -> Vec<(i64, Vec<Place>)> {
        let mut left: BTreeMap<Place, i64> =
            cells.iter().filter_map(|(&place, &class)| Some((place, self.patch_class(class)?))).collect();
        let mut patches = Vec::new();
        while let Some((first, class)) = left.pop_first() {
            let (mut patch, mut done) = (vec![first], 0);
            while let Some(&place) = patch.get(done) {
                done += 1;
                for (dx, dy) in [(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1)]
                    .into_iter()
                    .take(if self.diagonals { 8 } else { 4 })
                {
                    let other = self.beside(place, dx, dy);
                    if left.get(&other) == Some(&class) {
                        left.remove(&other);
                        patch.push(other);
                    }
                }
            }
            patches.push((class, patch));
        }
        patches
    }

    /// By name, from the class at each place of a window that is not null.
    pub fn of_patches(
        &self,
        cells: &BTreeMap<Place, i64>,
        core: &BTreeSet<Place>,
    ) -> BTreeMap<&'static str, Option<f64>> {
        let (all, total) =
            (cells.len() as f64, cells.keys().map(|place| self.area(place.1) / 1e4).sum::<f64>());
        let (mut areas, mut counted, mut unlike, mut edge) = (Vec::new(), 0, 0.0, 0.0);
        let [mut sides, mut roots, mut shapes, mut fractals] = [0.0; 4];
        for (class, patch) in self.patches(cells) {
            let (mut own, mut meters) = (0.0, 0.0);
            for &place in &patch {
                let ([upright, top], bottom) = (self.sides(place.1), self.sides(place.1 + 1)[1].max(0.0));
                for (dx, dy, length) in [(1, 0, upright), (-1, 0, upright), (0, -1, top), (0, 1, bottom)] {
                    let other = cells.get(&self.beside(place, dx, dy)).map(|&other| self.patch_class(other));
                    if other != Some(Some(class)) {
                        (own, meters) = (own + 1.0, meters + length);
                        // An edge between two patches is met from both.
                        let share = other.map_or(0.0, |other| if other.is_some() { 0.5 } else { 1.0 });
                        (unlike, edge) =
                            (unlike + f64::from(other.flatten().is_some()) / 2.0, edge + share * length);
                    }
                }
            }
            let area: f64 = patch.iter().map(|place| self.area(place.1)).sum();
            areas.push(area / 1e4);
            (counted, sides, roots) =
                (counted + patch.len(), sides + own, roots + own * (patch.len() as f64).sqrt());
            shapes += own / least(patch.len());
            fractals += if patch.len() == 1 { 1.0 } else { 2.0 * (meters / 4.0).ln() / area.ln() };
        }
        let (count, area, squares) =
            (areas.len() as f64, areas.iter().sum::<f64>(), areas.iter().map(|a| a * a).sum::<f64>());
        let deviation = (areas.iter().map(|a| (a - area / count).powi(2)).sum::<f64>() / count).sqrt();
        let (like, share) =
            ((4.0 * counted as f64 - sides) / (4.0 * counted as f64 - least(counted)), counted as f64 / all);
        let values = [
            ("patches", count),
            ("patch_density", 100.0 * count / total),
            ("mean_patch_area", area / count),
            ("patch_area_sd", deviation),
            ("patch_area_cv", 100.0 * deviation * count / area),
            ("weighted_patch_area", squares / area),
            ("largest_patch", 100.0 * areas.iter().copied().fold(0.0, f64::max) / total),
            ("mesh", squares / total),
            ("splitting", total * total / squares),
            ("division", if areas.is_empty() { f64::NAN } else { 1.0 - squares / (total * total) }),
            ("cohesion", 100.0 * (1.0 - sides / roots) / (1.0 - 1.0 / all.sqrt())),
            ("mean_shape", shapes / count),
            ("mean_fractal", fractals / count),
            ("total_edge", if cells.is_empty() { f64::NAN } else { edge }),
            ("landscape_shape", (sides - unlike) / least(counted)),
            ("clumpiness", (like - share) / if like < share && share < 0.5 { share } else { 1.0 - share }),
            (
                "core",
                100.0
                    * cells
                        .keys()
                        .filter(|place| core.contains(place))
                        .map(|place| self.area(place.1) / 1e4)
                        .sum::<f64>()
                    / total,
            ),
        ];
        values
            .into_iter()
            .map(|(name, value)| (name, Some(value).filter(|value| value.is_finite())))
            .collect()
    }
}
