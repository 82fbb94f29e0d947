//! A stack in which each layer is one species, as a stack of categories whose richness is 1 more than its species.
//!
//! Where a layer is above 0 it has a category of its own, and elsewhere one for absence that all share. A last layer has
//! absence wherever any other is not null, so every window with data holds that category.

use crate::categories::Classes;
use crate::error::{Result, bail};
use crate::job::Job;
use crate::raster::{CellType, Cells, Encoding, Layout, Number, Reader, Rect, Source};

const ABSENT: u16 = 0;
const NO_DATA: u16 = u16::MAX;

pub struct Presence<'a> {
    source: &'a dyn Source,
    classes: &'a Classes,
    encodings: &'a [Encoding],
    layout: Layout,
}

impl<'a> Presence<'a> {
    /// `job` says what the cells of `source` mean.
    pub fn new(source: &'a dyn Source, job: &'a Job) -> Result<Self> {
        let (species, null) = (job.encodings.len(), Number::Integer(NO_DATA.into()));
        if species > usize::from(NO_DATA - 2) {
            bail!(
                "the stack has {species} layers, and -p takes up to {}; add up the results of several runs",
                NO_DATA - 2
            );
        }
        let layers =
            vec![Encoding { nodata: vec![(null, null)], ..Encoding::plain(CellType::U16) }; species + 1];
        let layout = Layout { layers, ..source.layout().clone() };
        Ok(Self { source, classes: &job.classes, encodings: &job.encodings, layout })
    }
}

impl Source for Presence<'_> {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn reader(&self) -> Result<Box<dyn Reader + '_>> {
        Ok(Box::new(PresenceReader {
            of: self,
            reader: self.source.reader()?,
            stored: Cells::default(),
            last: Vec::new(),
        }))
    }
}

/// It is asked for all layers of an area in their order.
struct PresenceReader<'a> {
    of: &'a Presence<'a>,
    reader: Box<dyn Reader + 'a>,
    stored: Cells,
    last: Vec<u16>,
}

impl Reader for PresenceReader<'_> {
    fn read(&mut self, layer: usize, area: Rect, cells: &mut Cells) -> Result<()> {
        let made: &mut [u16] = bytemuck::cast_slice_mut(cells.reset(CellType::U16, area.cells()));
        let Some(encoding) = self.of.encodings.get(layer) else {
            made.copy_from_slice(&self.last);
            return Ok(());
        };
        if layer == 0 {
            self.last = vec![NO_DATA; area.cells()];
        }
        self.reader.read(layer, area, &mut self.stored)?;
        let (classes, mut known) = (self.of.classes, (None, NO_DATA));
        for (index, (cell, last)) in made.iter_mut().zip(&mut self.last).enumerate() {
            let bits = self.stored.bits(index);
            if bits != known.0 {
                let value =
                    bits.and_then(|bits| classes.key(encoding, bits)).map(|key| classes.value(key).float());
                known = (
                    bits,
                    value.map_or(NO_DATA, |value| if value > 0.0 { layer as u16 + 1 } else { ABSENT }),
                );
            }
            *cell = known.1;
            *last = if known.1 == NO_DATA { *last } else { ABSENT };
        }
        Ok(())
    }
}
