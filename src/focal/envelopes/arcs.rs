//! The envelope of equal disks whose centres lie on one side of a line (the paper's EnvelopeInTile).

use crate::window::Curve;

/// A disk's centre: `distance` (1 or more) cells before the first cell across the line, at `along` on it.
#[derive(Clone, Copy)]
struct Site {
    along: i32,
    distance: i32,
}

#[derive(Default)]
pub struct Arcs {
    sites: Vec<Site>,
    /// The sites on the envelope, each with the place from which it is the highest.
    stack: Vec<(Site, i32)>,
}

impl Arcs {
    /// Keeps the sites that are the nearest to some point of the line, for no other can be the nearest
    /// to a point beyond it. That is a lower convex hull, which takes no square roots.
    #[inline(always)]
    fn thin(&mut self, sites: impl Iterator<Item = (i32, i32)>, depth: &Curve, farthest: i32) {
        let stretch = (depth.along / depth.across).powi(2);
        self.sites.clear();
        for (along, distance) in sites.filter(|site| site.1 <= farthest) {
            if let Some(last) = self.sites.last().filter(|last| last.along == along) {
                if last.distance <= distance {
                    continue;
                }
                self.sites.pop();
            }
            while let [.., before, middle] = self.sites[..] {
                let (back, on) = (f64::from(middle.along - before.along), f64::from(along - middle.along));
                let [a, b, c] =
                    [before.distance, middle.distance, distance].map(|distance| f64::from(distance).powi(2));
                // The margin keeps a site that rounding might otherwise drop.
                if stretch * ((b - a) * on + (b - c) * back) <= back * on * (back + on) * 1.001 {
                    break;
                }
                self.sites.pop();
            }
            self.sites.push(Site { along, distance });
        }
    }

    /// Raises each entry of `cover` to the number of cells across the line that the disks cover there.
    /// `sites` are in order along it. `depth` is a disk's outline across the line and `breadth` along it.
    #[inline(always)]
    pub fn cover(
        &mut self,
        sites: impl Iterator<Item = (i32, i32)>,
        depth: &Curve,
        breadth: &Curve,
        cover: &mut [i32],
    ) {
        self.thin(sites, depth, breadth.reach);
        let len = cover.len() as i32;
        // The places at which a disk crosses the line.
        let crossing = |site: Site| {
            let half = breadth.at(site.distance);
            ((site.along - half).max(0), (site.along + half + 1).min(len))
        };
        let draw = |site: Site, (start, end): (i32, i32), cover: &mut [i32]| {
            if start < end {
                let depths = &depth.cells[(start - site.along + depth.reach) as usize..];
                for (cover, depth) in cover[start as usize..end as usize].iter_mut().zip(depths) {
                    *cover = (*cover).max(depth + 1 - site.distance);
                }
            }
        };
        // For a site further along than `earlier`, this is false up to some place and true from there on.
        let higher = |later: Site, earlier: Site, at: i32| {
            let height = |site: Site| {
                depth.exact[(at - site.along).unsigned_abs() as usize] - f64::from(site.distance)
            };
            at > earlier.along + depth.reach
                || (at >= later.along - depth.reach && height(later) >= height(earlier))
        };

        self.stack.clear();
        for &site in &self.sites {
            let (first, end) = crossing(site);
            if first >= end {
                continue;
            }
            let start = loop {
                let Some(&(top, since)) = self.stack.last() else { break first };
                if !higher(site, top, end - 1) {
                    break end;
                }
                if higher(site, top, since) {
                    self.stack.pop();
                    continue;
                }
                let mut at = meeting(depth, top, site).clamp(since + 1, end - 1);
                while higher(site, top, at - 1) {
                    at -= 1;
                }
                while !higher(site, top, at) {
                    at += 1;
                }
                break at.max(first);
            };
            if start < end {
                self.stack.push((site, start));
            }
        }
        let mut until = len;
        for &(site, since) in self.stack.iter().rev() {
            draw(site, (since, crossing(site).1.min(until)), cover);
            until = since;
        }
    }
}

/// About where the arc of `later` rises above that of `earlier`.
#[inline(always)]
fn meeting(curve: &Curve, earlier: Site, later: Site) -> i32 {
    // In units of the semi-axes, the arcs are unit circles.
    let run = f64::from(later.along - earlier.along) / curve.along;
    let rise = f64::from(earlier.distance - later.distance) / curve.across;
    let offset = (1.0 / (run * run + rise * rise) - 0.25).sqrt();
    if offset * run >= rise.abs() / 2.0 {
        (f64::from(earlier.along + later.along) / 2.0 - offset * rise * curve.along) as i32 + 1
    } else if rise > 0.0 {
        (later.along - curve.reach).min(earlier.along + curve.reach + 1)
    } else {
        earlier.along + curve.reach + 1
    }
}
