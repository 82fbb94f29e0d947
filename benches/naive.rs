//! The naive method of the paper's experiments: every cell of every window is looked at, on two threads.
//! `naive CELLS SIDE RADIUS square|disk` prints its seconds for a square raster of bytes.

use std::hint::black_box;
use std::time::Instant;

use rayon::prelude::*;

fn main() {
    let words: Vec<String> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let [path, side, radius, shape] = &words[..] else { return };
    let cells = std::fs::read(path).expect("a file of cells");
    let [side, radius] = [side, radius].map(|number| number.parse::<usize>().expect("a number"));
    rayon::ThreadPoolBuilder::new().num_threads(2).build_global().expect("a thread pool");

    let half_widths: Vec<usize> = (0..=radius)
        .map(|dy| if shape == "disk" { (radius * radius - dy * dy).isqrt() } else { radius })
        .collect();
    let near = |at: usize, reach: usize| at.saturating_sub(reach)..(at + reach + 1).min(side);
    let richness = |cell: usize| {
        let (x, y, mut seen) = (cell % side, cell / side, [false; 256]);
        for row in near(y, radius) {
            cells[row * side..][near(x, half_widths[row.abs_diff(y)])]
                .iter()
                .for_each(|&value| seen[usize::from(value)] = true);
        }
        seen.iter().filter(|&&seen| seen).count() as u8
    };
    let start = Instant::now();
    black_box((0..side * side).into_par_iter().map(richness).collect::<Vec<u8>>());
    println!("{}", start.elapsed().as_secs_f64());
}
