//! The measurements from which `cost.rs` is fitted.

use super::*;

/// Prints the ns a cell of each kernel: `cargo test --release kernel_timings -- --ignored --nocapture`.
/// Tests keep few steps of a staircase, so large squares on noise are slower here than in the program.
#[test]
#[ignore = "a measurement, not a test"]
fn kernel_timings() {
    let simd = Vectors::best().unwrap();
    println!("{}: bounded / covers / masks / direct / chosen", simd.name());
    for (categories, patch, specks) in [
        (6, 30, 0),
        (6, 30, 100),
        (14, 30, 20),
        (30, 30, 50),
        (100, 45, 0),
        (7000, 30, 0),
        (250, 1, 0),
        (60_000, 4, 0),
    ] {
        let land = Landscape { width: 2048, height: 1024, categories, patch, specks, nulls: 0, seed: 1 };
        let (planes, area) = (planes::<u16>(&land, &[land.cells(0)], simd), Rect::new(512..1536, 256..768));
        let view = View::of(&planes, categories as usize + 1);
        println!("{categories} categories, {:.3} runs a cell", view.run_density(area));
        for (name, disk, is_ring) in [("square", false, false), ("disk", true, false), ("ring", true, true)] {
            print!("  {name:6}");
            for radius in [1.0, 2.0, 5.0, 12.0, 25.0, 50.0, 200.0] {
                let shape = Regular { hole: is_ring.then_some(radius / 2.0), ..plain(disk, radius, radius) };
                let window = footprint(&land, shape, 1.0);
                let (mut kernels, mut output) = (Kernels::new(simd), OutputBlock::default());
                output.reset(area, 1);
                let all = [
                    Some(Kernel::Bounded),
                    Some(Kernel::Covers),
                    Some(Kernel::Masks),
                    Some(Kernel::Direct),
                    None,
                ];
                let times = all.map(|forced| {
                    kernels.forced = forced;
                    let runs = match forced {
                        Some(Kernel::Direct) if radius > 2.0 => 0,
                        Some(Kernel::Masks) if radius * categories as f64 > 60_000.0 => 0,
                        _ => 3,
                    };
                    let time = |_| {
                        let (windows, start) = (Footprints::Same(&window), std::time::Instant::now());
                        kernels.richness(
                            &view,
                            windows,
                            Depth::Reach(0),
                            area,
                            &Stop::default(),
                            &mut output,
                        );
                        start.elapsed().as_secs_f64() * 1e9 / area.cells() as f64
                    };
                    (0..runs).map(time).reduce(f64::min).map_or("-".into(), |time| format!("{time:.1}"))
                });
                print!("  r={radius} {:24}", times.join("/"));
            }
            println!();
        }
    }
}
