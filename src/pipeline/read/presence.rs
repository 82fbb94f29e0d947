//! A stack in which each layer is one species, as a stack of categories whose richness is 1 more than its species.
//!
//! Where a layer is above 0 it has a category of its own, and elsewhere it is null. A last layer has one more category,
//! which marks the cells that have data: those where any layer has or, with `nulls=propagate`, where all have.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use crate::error::{Result, bail};
use crate::job::Job;
use crate::options::Nulls;
use crate::raster::{CellType, Cells, Encoding, Layout, Number, Reader, Rect, Source};

const NULL: u16 = 0;

pub struct Presence<'a> {
    source: &'a dyn Source,
    /// It says what the cells of `source` mean.
    job: &'a Job,
    /// The layers that it shows, of which the one after the species is the marker.
    layers: Range<usize>,
    layout: Layout,
}

impl<'a> Presence<'a> {
    pub fn new(source: &'a dyn Source, job: &'a Job) -> Result<Self> {
        let (species, most) = (job.encodings.len(), usize::from(u16::MAX - 2));
        if species > most {
            bail!(
                "The stack has {species} layers, but the limit for -p is {most}. Make several runs, and add \
                 up their outputs"
            );
        }
        Ok(Self::of_layers(source, job, 0..species + 1))
    }

    fn of_layers(source: &'a dyn Source, job: &'a Job, layers: Range<usize>) -> Self {
        let null = Number::Integer(NULL.into());
        let encoding = Encoding { nodata: vec![(null, null)], ..Encoding::plain(CellType::U16) };
        let layout = Layout { layers: vec![encoding; layers.len()], ..source.layout().clone() };
        Self { source, job, layers, layout }
    }

    /// Each of its layers as a raster, for windows that the kernels for stacks do not take.
    pub fn one_by_one(&self) -> impl DoubleEndedIterator<Item = Self> {
        self.layers.clone().map(|layer| Self::of_layers(self.source, self.job, layer..layer + 1))
    }
}

impl Source for Presence<'_> {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn reader(&self) -> Result<Box<dyn Reader + '_>> {
        let (reader, stored) = (self.source.reader()?, Cells::default());
        Ok(Box::new(PresenceReader { of: self, reader, stored, with_data: Vec::new(), counted: None }))
    }
}

struct PresenceReader<'a> {
    of: &'a Presence<'a>,
    reader: Box<dyn Reader + 'a>,
    stored: Cells,
    /// For each cell of an area, how many of the first layers have data there; and that area and those layers.
    with_data: Vec<u16>,
    counted: Option<(Rect, usize)>,
}

impl PresenceReader<'_> {
    fn read_species(&mut self, layer: usize, area: Rect, made: &mut [u16]) -> Result<()> {
        if layer == 0 || self.with_data.len() != area.cells() {
            self.with_data = vec![0; area.cells()];
        }
        self.counted = (layer == 0 || self.counted == Some((area, layer))).then_some((area, layer + 1));
        self.reader.read(layer, area, &mut self.stored)?;
        let (Job { classes, encodings, .. }, mut known) = (self.of.job, (None, None));
        for (index, (cell, with_data)) in made.iter_mut().zip(&mut self.with_data).enumerate() {
            let bits = self.stored.bits(index);
            if bits != known.0 {
                known = (
                    bits,
                    bits.and_then(|bits| classes.key(&encodings[layer], bits))
                        .map(|key| classes.value(key).float()),
                );
            }
            *cell = if known.1 > Some(0.0) { layer as u16 + 1 } else { NULL };
            *with_data = with_data.wrapping_add(known.1.is_some().into());
        }
        if classes.saw_fraction.load(Relaxed) {
            bail!(
                Options,
                "The layers have fractions, such as probabilities. Say from which value a species counts as present, with \
                 an option such as breaks=0.5"
            );
        }
        classes.check()
    }
}

impl Reader for PresenceReader<'_> {
    fn read(&mut self, layer: usize, area: Rect, cells: &mut Cells) -> Result<()> {
        let made: &mut [u16] = bytemuck::cast_slice_mut(cells.reset(CellType::U16, area.cells()));
        let (layer, species) = (self.of.layers.start + layer, self.of.job.encodings.len());
        if layer < species {
            return self.read_species(layer, area, made);
        } else if self.counted != Some((area, species)) {
            (0..species).try_for_each(|layer| self.read_species(layer, area, made))?;
        }
        let least = if self.of.job.nulls == Nulls::Propagate { species as u16 } else { 1 };
        for (cell, &with_data) in made.iter_mut().zip(&self.with_data) {
            *cell = if with_data >= least { species as u16 + 1 } else { NULL };
        }
        Ok(())
    }
}
