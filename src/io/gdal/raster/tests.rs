//! The DEFLATE encoder against a decoder. It is apart from its file, which benches/deflate.rs includes.

use proptest::prelude::*;

use super::deflate::*;
use super::packer::{Packer, Predictor};
use crate::raster::{CellType, OutputType, Tiling};
use crate::testing::{Landscape, seeded};

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn libdeflate_unpacks_every_tile_to_what_was_packed(land in Landscape::arbitrary(300), cell in prop::sample::select(&[1, 2, 4][..])) {
        let bytes: Vec<u8> = land.cells(0).iter().flat_map(|value| value.to_le_bytes().into_iter().take(cell)).collect();
        let (mut packed, mut unpacked) = (Vec::new(), vec![0; bytes.len()]);
        Deflater::default().pack(&bytes, land.width * cell, cell, &mut packed).unwrap();
        prop_assert_eq!(libdeflater::Decompressor::new().zlib_decompress(&packed, &mut unpacked), Ok(bytes.len()));
        prop_assert!(unpacked == bytes);
    }

    #[test]
    fn every_predictor_is_undone_to_the_same_bits(land in Landscape::arbitrary(300), tile in prop::sample::select(&[16, 64][..])) {
        let land = Landscape { width: tile, height: tile, ..land };
        let bytes: Vec<u8> = land.cells(0).iter().flat_map(|&value| (1.0 / value as f32).to_ne_bytes()).collect();
        let tiling = Tiling { width: tile, height: tile, layers: 1, tile, output_type: OutputType::new(CellType::F32) };
        for predictor in [Predictor::Horizontal, Predictor::FloatingPoint] {
            let (mut packer, mut unpacked) = (Packer::default(), vec![0; bytes.len()]);
            let packed = packer.pack(&bytes, &tiling, predictor).unwrap().to_vec();
            let plain = packer.stream(&packed, &tiling, Predictor::None).unwrap();
            prop_assert_eq!(libdeflater::Decompressor::new().zlib_decompress(&plain, &mut unpacked), Ok(bytes.len()));
            prop_assert!(unpacked == bytes);
        }
    }
}

#[test]
fn a_code_for_very_uneven_counts_is_complete_and_short_enough() {
    let fibonacci: Vec<u32> =
        std::iter::successors(Some((1, 1)), |&(a, b)| Some((b, a + b))).map(|pair| pair.0).take(30).collect();
    let codes = huffman(&fibonacci, 7);
    assert_eq!(codes.iter().map(|code| 1 << (7 - code.1)).sum::<u32>(), 1 << 7);
}
