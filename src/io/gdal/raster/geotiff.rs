//! A tiled DEFLATE GeoTIFF whose tiles are compressed and appended by the threads that compute them.
//!
//! A GDAL handle takes tiles from one thread only, which would cap the speed on many cores. So GDAL
//! writes just a one-tile *template* with all the tags, and its directory is put after our tiles with the
//! size and the tile index replaced. The layout is that of the TIFF 6.0 and BigTIFF specifications.

use std::cmp::Reverse;
use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::path::Path;
use std::sync::{Mutex, OnceLock};

use super::packer::{PACKER, Predictor};
use super::tile_order::InOrder;
use crate::raster::{CellType, Rect, Tiling};
use crate::sync::lock;

const HEADER: u64 = 16;
const WIDTH: u16 = 256;
const HEIGHT: u16 = 257;
const TILE_OFFSETS: u16 = 324;
const TILE_LENGTHS: u16 = 325;
const LONG: u16 = 4;
const LONG8: u16 = 16;
/// The bytes in one value of each field type.
const TYPE_BYTES: [usize; 19] = [0, 1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4, 0, 0, 8, 8, 8];
/// The predictor is chosen once the first tiles have this much [`detail`]. It is tried on those of them with the most.
const SAMPLE_DETAIL: u32 = 1 << 17;
const TRIED_TILES: usize = 3;

/// About the cells of four bytes that differ from the one before. No tile has none, so a sample cannot grow without end.
fn detail(cells: &[u8]) -> u32 {
    let cells = cells.as_chunks::<4>().0;
    64 + cells.iter().zip(&cells[1..]).map(|(a, b)| u32::from(a != b)).sum::<u32>()
}

pub struct Tiles {
    pub tiling: Tiling,
    predictor: OnceLock<Predictor>,
    /// The best for the first detailed tile that any thread had. Tiles get it until the predictor is chosen, and are packed
    /// again if it was wrong.
    guess: OnceLock<Predictor>,
    index: Mutex<TileIndex>,
}

struct TileIndex {
    order: InOrder,
    stored: StoredTiles,
}

struct StoredTiles {
    file: BufWriter<File>,
    end: u64,
    /// Each tile's offset and length.
    places: Vec<(u64, u32)>,
    /// The first tiles, until the predictor is chosen.
    sample: Vec<Vec<u8>>,
    /// By number, until then.
    details: Vec<u32>,
}

impl StoredTiles {
    /// Tiles come in the order of their numbers.
    fn append(&mut self, number: usize, stream: &[u8], tiling: &Tiling) -> io::Result<()> {
        self.file.write_all(stream)?;
        let place = number % tiling.layers * (self.places.len() / tiling.layers) + number / tiling.layers;
        self.places[place] = (self.end, stream.len() as u32);
        self.end += stream.len() as u64;
        Ok(())
    }

    fn choose(&mut self, tiling: &Tiling, chosen: &OnceLock<Predictor>) -> io::Result<()> {
        let sample = std::mem::take(&mut self.sample);
        let mut ranked = Vec::from_iter(0..sample.len());
        ranked.sort_by_key(|&number| Reverse(self.details[number]));
        let tried = Vec::from_iter(ranked.iter().take(TRIED_TILES).map(|&number| &sample[number][..]));
        let best = PACKER.with_borrow_mut(|packer| packer.best(&tried, tiling))?;
        let predictor = *chosen.get_or_init(|| best);
        let mut number = 0;
        // Tiles of NoData are all the same, and are packed again only once.
        for same in sample.chunk_by(|a, b| a == b) {
            let stream = PACKER.with_borrow_mut(|packer| packer.stream(&same[0], tiling, predictor))?;
            (number..number + same.len()).try_for_each(|number| self.append(number, &stream, tiling))?;
            number += same.len();
        }
        Ok(())
    }
}

struct Entry {
    tag: u16,
    kind: u16,
    value: Vec<u8>,
}

impl Tiles {
    pub fn create(path: &Path, tiling: Tiling) -> io::Result<Self> {
        let mut file = BufWriter::with_capacity(1 << 16, File::create(path)?);
        file.write_all(&[0; HEADER as usize])?;
        let places = vec![(0, 0); tiling.layers * tiling.tiles_down() * tiling.tiles_across()];
        Ok(Self {
            tiling,
            predictor: if tiling.output_type.cell == CellType::F32 {
                OnceLock::new()
            } else {
                Predictor::None.into()
            },
            guess: OnceLock::new(),
            index: Mutex::new(TileIndex {
                order: InOrder::new(path.parent().unwrap_or(path)),
                stored: StoredTiles { file, end: HEADER, places, sample: Vec::new(), details: Vec::new() },
            }),
        })
    }

    pub fn write(&self, layer: usize, tile: Rect, cells: &[u8]) -> io::Result<()> {
        let tiling = &self.tiling;
        let detail = self.predictor.get().is_none().then(|| detail(cells));
        let packed = PACKER.with_borrow_mut(|packer| {
            let known = self.predictor.get().or(self.guess.get()).copied();
            let packed = packer.pack(cells, tiling, known.unwrap_or(Predictor::None))?.to_vec();
            if known.is_none() && detail.is_some_and(|detail| detail as usize > tile.cells() / 4) {
                _ = self.guess.set(packer.best(&[&packed], tiling)?);
            }
            Ok::<_, io::Error>(packed)
        })?;
        // The layers of a tile are made together, so they go together.
        let number = tiling.index(0, tile.x, tile.y) * tiling.layers + layer;
        let TileIndex { order, stored } = &mut *lock(&self.index);
        if let Some(detail) = detail {
            stored.details.resize(stored.details.len().max(number + 1), 0);
            stored.details[number] = detail;
        }
        order.push(number, &packed, |number, packed| {
            if let Some(&predictor) = self.predictor.get() {
                let stream = PACKER.with_borrow_mut(|packer| packer.stream(packed, tiling, predictor))?;
                return stored.append(number, &stream, tiling);
            }
            stored.sample.push(packed.to_vec());
            let is_enough = stored.details[..=number].iter().sum::<u32>() >= SAMPLE_DETAIL;
            if is_enough || number + 1 == stored.places.len() {
                stored.choose(tiling, &self.predictor)
            } else {
                Ok(())
            }
        })
    }

    /// It is final once all tiles are written.
    pub fn predictor(&self) -> Predictor {
        self.predictor.get().copied().unwrap_or(Predictor::None)
    }

    /// The creation options that make GDAL's template match the tiles.
    pub fn template_options(&self) -> Vec<String> {
        let fixed = [
            "TILED=YES",
            "COMPRESS=DEFLATE",
            "INTERLEAVE=BAND",
            "BIGTIFF=NO",
            "SPARSE_OK=TRUE",
            "ENDIANNESS=NATIVE",
        ];
        let sides = ["X", "Y"].map(|axis| format!("BLOCK{axis}SIZE={}", self.tiling.tile));
        fixed
            .map(String::from)
            .into_iter()
            .chain(sides)
            .chain([format!("PREDICTOR={}", self.predictor() as u8)])
            .collect()
    }

    /// Completes the file with the template's tags, as a BigTIFF if it has to be one.
    pub fn finish(self, template: &[u8]) -> io::Result<()> {
        let StoredTiles { mut file, end, places, .. } =
            self.index.into_inner().unwrap_or_else(std::sync::PoisonError::into_inner).stored;
        let mut entries = read_directory(template)
            .ok_or_else(|| io::Error::other("GDAL wrote a TIFF that we do not understand"))?;
        let big = end + 16 * places.len() as u64 + 2 * template.len() as u64 > u64::from(u32::MAX);
        let word = |number: u64| {
            if big { number.to_ne_bytes().to_vec() } else { (number as u32).to_ne_bytes().to_vec() }
        };
        for entry in &mut entries {
            (entry.kind, entry.value) = match entry.tag {
                WIDTH => (LONG, (self.tiling.width as u32).to_ne_bytes().to_vec()),
                HEIGHT => (LONG, (self.tiling.height as u32).to_ne_bytes().to_vec()),
                TILE_OFFSETS => {
                    (if big { LONG8 } else { LONG }, places.iter().flat_map(|place| word(place.0)).collect())
                }
                TILE_LENGTHS => (LONG, places.iter().flat_map(|place| place.1.to_ne_bytes()).collect()),
                _ => continue,
            };
        }

        // Values and the directory start on even offsets.
        let mut end = end;
        let mut append = |bytes: &[u8]| {
            let start = end.next_multiple_of(2);
            file.write_all(&[0][..(start - end) as usize]).and_then(|()| file.write_all(bytes))?;
            end = start + bytes.len() as u64;
            Ok::<_, io::Error>(start)
        };
        let mut directory =
            if big { word(entries.len() as u64) } else { (entries.len() as u16).to_ne_bytes().to_vec() };
        for Entry { tag, kind, value } in &entries {
            let mut field = word(0);
            match field.get_mut(..value.len()) {
                Some(inline) => inline.copy_from_slice(value),
                None => field = word(append(value)?),
            }
            let count = word((value.len() / TYPE_BYTES[usize::from(*kind)]) as u64);
            directory.extend([&tag.to_ne_bytes()[..], &kind.to_ne_bytes(), &count, &field].concat());
        }
        directory.extend(word(0));
        let start = append(&directory)?;

        let version: &[u16] = if big { &[43, 8, 0] } else { &[42] };
        file.rewind()?;
        file.write_all(&[&template[..2], bytemuck::cast_slice(version), &word(start)].concat())?;
        // Some file systems report a full disk only now.
        crate::io::disk::sync(&file.into_inner()?)
    }
}

/// The first directory of a classic TIFF in native byte order.
fn read_directory(tiff: &[u8]) -> Option<Vec<Entry>> {
    let short = |at: usize| Some(u16::from_ne_bytes(*tiff.get(at..)?.first_chunk()?));
    let long = |at: usize| Some(u32::from_ne_bytes(*tiff.get(at..)?.first_chunk()?) as usize);
    let start = long(4).filter(|_| short(2) == Some(42))?;
    let entry = |index: usize| {
        let at = start + 2 + 12 * index;
        let (tag, kind) = (short(at)?, short(at + 2)?);
        let len = long(at + 4)? * TYPE_BYTES.get(usize::from(kind)).filter(|&&bytes| bytes > 0)?;
        let value = tiff.get(if len <= 4 { at + 8 } else { long(at + 8)? }..)?.get(..len)?;
        Some(Entry { tag, kind, value: value.to_vec() })
    };
    (0..usize::from(short(start)?)).map(entry).collect()
}

#[cfg(test)]
mod tests {
    use gdal::DriverManager;

    use super::*;
    use crate::io::gdal::{ffi, library};
    use crate::raster::OutputType;

    #[test]
    fn tiles_past_four_gigabytes_make_a_bigtiff_that_gdal_reads() {
        library::bind_with(crate::gdal_entries::bind);
        library::load().unwrap();
        let folder = tempfile::tempdir().unwrap();
        let (path, template) = (folder.path().join("big.tif"), folder.path().join("template.tif"));
        let tiling =
            Tiling { width: 40, height: 20, layers: 2, tile: 16, output_type: OutputType::new(CellType::U8) };
        let tiles = Tiles::create(&path, tiling).unwrap();
        let areas: Vec<Rect> = Rect::new(0..40, 0..20).tiles(16, 16).collect();
        for (number, &area) in areas.iter().enumerate() {
            if number == 3 {
                // A hole in the file stands in for gigabytes of tiles.
                let index = &mut lock(&tiles.index).stored;
                index.end = index.file.seek(io::SeekFrom::Start(5 << 30)).unwrap();
            }
            (0..2).for_each(|layer| tiles.write(layer, area, &[(10 * layer + number) as u8; 256]).unwrap());
        }
        let driver = DriverManager::get_driver_by_name("GTiff").unwrap();
        drop(ffi::create(&driver, &template, 16, 2, CellType::U8, &tiles.template_options()).unwrap());
        tiles.finish(&std::fs::read(template).unwrap()).unwrap();

        let dataset = gdal::Dataset::open(&path).unwrap();
        for (layer, (number, area)) in
            (0..2).flat_map(|layer| areas.iter().enumerate().map(move |tile| (layer, tile)))
        {
            let mut cells = vec![0; area.cells()];
            ffi::read(&dataset.rasterband(layer + 1).unwrap(), *area, CellType::U8, &mut cells).unwrap();
            assert_eq!(cells, vec![(10 * layer + number) as u8; area.cells()]);
        }
    }
}
