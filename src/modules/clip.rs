//! `clip=`: a result only within the polygons of a layer.

use std::path::PathBuf;

use super::reference::ResultGrid;
use crate::error::{Result, bail};
use crate::geometry::Bounds;
use crate::geometry::cells::{CellBox, Coverage, Scanner, ToCells};
use crate::interface::Context;
use crate::io::dataset::Input;
use crate::io::features::{Feature, FeatureGeometry, FeatureSource, Placer, check_finite};
use crate::io::table::{Table, TableRequest};
use crate::job::Job;
use crate::options::Section::*;
use crate::options::{Kind, options, parameter};
use crate::raster::{Framing, Monitor, Rect, pieces};
use crate::window::cell_size;

options! {
    pub struct ClipOptions {
        clip: Option<String> = parameter(Input, Kind::Polygons, "Study area",
            "Polygons in any CRS. The output is cut to them, and is NoData outside. Moving windows still \
             use the cells outside"),
        clip_layer: Option<String> = parameter(Input, Kind::Text, "Layer of the study area", "Needed only if the file or map has several layers")
            .needs(&["clip"]).hidden("it is part of a QGIS layer"),
    }
}

impl ClipOptions {
    /// Makes a job's result null outside the polygons, and returns their files. Without a `reference`, it is also cut down to them.
    pub fn apply(
        &self,
        job: &mut Job,
        (input, reference): (&dyn Input, Option<&ResultGrid>),
        options: &crate::Options,
        context: &Context,
    ) -> Result<Vec<PathBuf>> {
        let Some(name) = &self.clip else { return Ok(Vec::new()) };
        let resolution = options.resolution.map(|own| cell_size(own, job.grid.unit)).transpose()?;
        let (raster, grid, target) = match reference {
            Some(own) => (&*own.name, own.grid.clone(), own.crs.clone()),
            None => (input.name(), job.grid.clone(), input.crs()?),
        };
        let request = TableRequest::of_windows("clip_layer", self.clip_layer.as_deref());
        let FeatureSource::Layer(mut layer) = FeatureSource::open(name, context.session, request)? else {
            bail!("{name} is a table, but clip= needs a layer of polygons")
        };
        let Some(to_cells) = ToCells::of(&grid) else {
            bail!("{raster} is not georeferenced, so clip= cannot be placed on it")
        };
        let own = layer.file.crs();
        let placer = Placer::new(
            (name, own.as_ref()),
            (raster, target.as_ref()),
            to_cells.target(&grid, resolution.unwrap_or(0.0)),
            context.console,
        )?;
        let (mut polygons, mut row, mut others) = (Vec::new(), 0, 0);
        let mut add = |features: &[Feature]| {
            row += 1;
            match FeatureGeometry::of(&features[0]) {
                FeatureGeometry::Points(points) if points.is_empty() => {}
                FeatureGeometry::Polygons(parts) => {
                    check_finite(name, row, &parts)?;
                    polygons.extend(
                        placer.polygon(parts)?.map(|placed| placed.parts).filter(|parts| !parts.is_empty()),
                    );
                }
                _ => others += 1,
            }
            Ok(())
        };
        layer.file.batches(1, &mut add)?;
        while self.clip_layer.is_none() && layer.file.next_folder() {
            layer.file.batches(1, &mut add)?;
        }
        if others > 0 && polygons.is_empty() {
            bail!("{name} has points or lines, but clip= needs polygons. Buffer them first");
        } else if others > 0 {
            context.console.tell(&format!(
                "Left out: {} of {name}, as only polygons can be a study area",
                crate::text::counted(others, "feature")
            ));
        }
        placer.warn("are left out", context.console);

        let allowed =
            options.extent.map_or(Ok(grid.extent()), |extent| grid.cells_in(extent).map(|cells| cells.0))?;
        let centres = |Bounds { min, max }: Bounds<2>| {
            let [columns, rows] =
                [0, 1].map(|axis| (min[axis] - 0.5).ceil() as i64..(max[axis] + 0.5).floor() as i64);
            CellBox { columns, rows }.within(allowed)
        };
        // The box of each copy round the globe is taken whole, as that of extent= is.
        let corners = Bounds::of(polygons.iter().flatten().flatten().flatten().copied());
        let boxes = grid.shifts().filter_map(|shift| {
            let vertices = polygons.iter().flatten().flatten().flatten();
            centres(Bounds::of(vertices.map(|&[x, y]| to_cells.point([x + shift, y]))))
        });
        let Some(area) = boxes.reduce(|a, b| a.with(&b)) else {
            let place = if polygons.is_empty() {
                String::new()
            } else {
                format!(". In the raster's CRS, it lies from {:?} to {:?}", corners.min, corners.max)
            };
            let within = if options.extent.is_some() { " within extent=" } else { "" };
            bail!("{name} covers no cell centre of {raster}{within}{place}. Check the CRS of each")
        };
        if reference.is_none() {
            job.reframe(Framing::new(&grid, area, resolution)?);
        }

        let (grid, mut scanner) = (reference.map_or(&job.framing.grid, |own| &own.grid), Scanner::default());
        let to_cells = ToCells::of(grid).unwrap_or(to_cells);
        let rings: Vec<_> = polygons
            .into_iter()
            .flat_map(|parts| to_cells.copies(&parts, grid))
            .map(|own| (own.patch(), own))
            .collect();
        let stencil =
            move |tile: Rect, scanner: &mut Scanner, visit: &mut dyn FnMut(usize, std::ops::Range<usize>)| {
                for (_, own) in rings.iter().filter(|(patch, _)| patch.within(tile).is_some()) {
                    own.scan(&tile.into(), Coverage::Centers, scanner, |y, x, _| {
                        visit(y as usize, x.start as usize..x.end as usize)
                    });
                }
            };
        let holds_any = pieces(0..grid.height, 256).any(|rows| {
            let mut any = false;
            stencil(Rect::new(0..grid.width, rows), &mut scanner, &mut |_, _| any = true);
            any
        });
        if !holds_any {
            bail!("{name} covers the centre of no output cell. Use smaller cells, or check the CRS of each");
        }
        job.clip = Some(Box::new(move |tile, visit| stencil(tile, &mut Scanner::default(), visit)));
        Ok(layer.files())
    }
}
