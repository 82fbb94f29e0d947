//! Amounts in any window from a sliding histogram, for tiles with very many categories.
//!
//! ```text
//! a [a  b  b] c      a:1 b:2
//! a  a [b  b  c]     in each span one cell leaves and one enters: b:2 c:1
//! ```

use super::Tile;
use crate::categories::Id;

#[inline(always)]
pub fn count<T: Id>(tile: &mut Tile<T>, amounts: &mut Vec<i64>) {
    let Tile { counting, area, lanes, palette, .. } = *tile;
    amounts.clear();
    amounts.resize(lanes, 0);
    // A bit for each number whose amount may be above 0.
    let mut touched = vec![0u64; lanes.div_ceil(64)];
    for y in area.rows().take_while(|_| !counting.stop.requested()) {
        let spans: Vec<_> = (counting.windows.at(y).spans.iter())
            .filter_map(|span| {
                let source = y.wrapping_add_signed(span.dy as isize);
                Some((counting.view.layers[0].get(source)?.ids, counting.weights[source], span))
            })
            .collect();
        for x in area.columns() {
            for &(ids, weight, span) in &spans {
                let number = |offset: i32| {
                    ids.get(x.wrapping_add_signed(offset as isize)).map_or(0, |&id| palette.number(id))
                };
                if x > area.x {
                    amounts[number(span.left - 1)] -= weight;
                }
                for offset in if x > area.x { span.right } else { span.left }..span.right + 1 {
                    let number = number(offset);
                    amounts[number] += weight;
                    touched[number / 64] |= 1 << (number % 64);
                }
            }
            touched[0] &= !1;
            let mut present = 0;
            for (index, word) in touched.iter_mut().enumerate() {
                let mut bits = *word;
                while bits != 0 {
                    let number = index * 64 + bits.trailing_zeros() as usize;
                    bits &= bits - 1;
                    tile.report.ids[present] = palette.ids()[number - 1];
                    tile.report.amounts[present] = amounts[number] as f64;
                    present += usize::from(amounts[number] != 0);
                    *word &= !(u64::from(amounts[number] == 0) << (number % 64));
                }
            }
            tile.send(y, x..x + 1, present);
        }
        amounts.fill(0);
    }
}
