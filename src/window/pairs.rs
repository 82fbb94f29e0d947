//! The pairs of cells that share a side within a window. A pair is at its right or its lower cell.

use super::{Footprint, Form, Span};

impl Footprint {
    /// The windows of the pairs side by side, and of those one above the other. `turn` is the raster's width if it wraps.
    pub fn of_pairs(&self, turn: Option<usize>) -> [Self; 2] {
        // Round the globe, the column opposite the centre is taken on the right.
        let (least, most) =
            turn.map_or((i32::MIN, i32::MAX), |turn| (-((turn as i32 - 1) / 2), turn as i32 / 2));
        let mut cells: Vec<Span> = Vec::new();
        for row in self.spans.chunk_by(|a, b| a.dy == b.dy) {
            cells.extend(
                row.iter()
                    .map(|&span| Span { left: span.left.max(least), ..span })
                    .filter(|span| span.left <= span.right),
            );
            match (cells.last_mut(), row[0]) {
                (_, Span { left, .. }) if left >= least => {}
                (Some(last), Span { dy, .. }) if last.dy == dy && last.right + 1 >= most => last.right = most,
                (_, Span { dy, .. }) => cells.push(Span { dy, left: most, right: most }),
            }
        }
        let rows: Vec<&[Span]> = cells.chunk_by(|a, b| a.dy == b.dy).collect();
        let across = rows.iter().flat_map(|row| {
            let is_joined = |span: &Span| span.left == least && row[row.len() - 1].right == most;
            row.iter().map(move |span| Span { left: span.left + i32::from(!is_joined(span)), ..*span })
        });
        let down = rows.windows(2).filter(|rows| rows[0][0].dy + 1 == rows[1][0].dy).flat_map(|rows| {
            let shared = |span: Span| {
                rows[0].iter().map(move |above| Span {
                    left: span.left.max(above.left),
                    right: span.right.min(above.right),
                    ..span
                })
            };
            rows[1].iter().copied().flat_map(shared)
        });
        [across.collect::<Vec<_>>(), down.collect()].map(|mut spans| {
            spans.retain(|span| span.left <= span.right);
            Self {
                spans,
                reach_x: self.reach_x,
                reach_y: self.reach_y,
                form: Form::Other,
                margins: self.margins,
                is_snapped: false,
                most_spans: Default::default(),
            }
        })
    }
}
