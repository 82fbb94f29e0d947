//! Our DEFLATE encoder beside each level of libdeflate: deflate FILE BYTES_A_CELL
//!
//! FILE holds tiles of 256 x 256 cells. Each line printed is a name, the seconds and the bytes.

#[expect(dead_code, reason = "the tiles here have no predictor")]
#[path = "../src/io/gdal/raster/deflate.rs"]
mod deflate;

use std::time::Instant;

use libdeflater::{CompressionLvl, Compressor};

const SIDE: usize = 256;

fn main() {
    let words: Vec<String> = std::env::args().filter(|word| word != "--bench").collect();
    let [_, path, cell] = &words[..] else { return eprintln!("This is run by make bench ONLY=deflate.") };
    let (bytes, cell): (_, usize) = (std::fs::read(path).unwrap(), cell.parse().unwrap());
    let mut tiles: Vec<&[u8]> = bytes.chunks(SIDE * SIDE * cell).collect();
    // As in a run, a tile of one value is packed once for all its neighbours that are the same.
    tiles.dedup_by(|next, tile| next == tile && tile[cell..] == tile[..tile.len() - cell]);
    let time = |name: &str, pack: &mut dyn FnMut(&[u8]) -> usize| {
        let mut once = || {
            let start = Instant::now();
            let size: usize = tiles.iter().map(|tile| pack(tile)).sum();
            (start.elapsed(), size)
        };
        let (time, size) = once().min(once()).min(once());
        println!("{name} {} {size}", time.as_secs_f64());
    };
    let (mut ours, mut packed) = (deflate::Deflater::default(), Vec::new());
    time("ours", &mut |tile| ours.pack(tile, SIDE * cell, cell, &mut packed).map(|()| packed.len()).unwrap());
    for level in 1..=7 {
        let mut general = Compressor::new(CompressionLvl::new(level).unwrap());
        packed.resize(general.zlib_compress_bound(SIDE * SIDE * cell), 0);
        time(&level.to_string(), &mut |tile| general.zlib_compress(tile, &mut packed).unwrap());
    }
}
