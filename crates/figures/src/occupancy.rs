//! A coarse map of where a panel has data, for finding room for its legend.

use crate::Stroke;
use crate::series::{Series, Span, Spread};

const CELLS: usize = u128::BITS as usize;

/// One bit per cell, in columns from the left; the lowest bit is at the bottom.
pub struct Occupancy([u128; CELLS]);

impl Occupancy {
    pub fn of(series: &[Series]) -> Self {
        let mut map = Self([0; CELLS]);
        for each in series {
            for curve in &each.curves {
                let points: Vec<Span> =
                    curve.iter().map(|&[x, y]| Span { x, low: y, high: y }).collect();
                map.mark_run(&points, each.style.stroke != Stroke::None);
            }
            for run in &each.spans {
                map.mark_run(run, each.style.spread != Spread::ErrorBars);
            }
        }
        map
    }

    /// Whether there is no data between these fractions of the frame's width and height.
    pub fn is_free(&self, [left, right]: [f64; 2], [bottom, top]: [f64; 2]) -> bool {
        let rows = rows(bottom, top);
        self.0[cell(left)..=cell(right)].iter().all(|column| column & rows == 0)
    }

    fn mark_run(&mut self, run: &[Span], joined: bool) {
        for (index, &span) in run.iter().enumerate() {
            self.mark_between(if joined { run[index.saturating_sub(1)] } else { span }, span);
        }
    }

    /// Marks the trapezium between two spans.
    fn mark_between(&mut self, a: Span, b: Span) {
        let (left, right) = if a.x <= b.x { (a, b) } else { (b, a) };
        if right.x < 0.0 || left.x > 1.0 {
            return;
        }
        for column in cell(left.x)..=cell(right.x) {
            let (mut low, mut high) = (f64::INFINITY, f64::NEG_INFINITY);
            for side in [0.0, 1.0] {
                let x = (column as f64 + side) / CELLS as f64;
                let share = if left.x < right.x { (x - left.x) / (right.x - left.x) } else { side };
                for (from, to) in [(left.low, right.low), (left.high, right.high)] {
                    let y = from + share.clamp(0.0, 1.0) * (to - from);
                    (low, high) = (low.min(y), high.max(y));
                }
            }
            self.0[column] |= rows(low, high);
        }
    }
}

fn cell(fraction: f64) -> usize {
    ((fraction * CELLS as f64) as usize).min(CELLS - 1)
}

fn rows(low: f64, high: f64) -> u128 {
    if high < 0.0 || low > 1.0 {
        return 0;
    }
    (u128::MAX << cell(low)) & (u128::MAX >> (CELLS - 1 - cell(high)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::series::Markers;
    use crate::series::Style;

    #[test]
    fn a_segment_blocks_only_what_it_crosses() {
        let style =
            Style { color: 0, stroke: Stroke::Solid, markers: Markers::None, spread: Spread::None };
        let curves = vec![vec![[-1.0, -1.0], [2.0, 2.0]]];
        let map = Occupancy::of(&[Series { label: None, style, curves, spans: Vec::new() }]);
        assert!(!map.is_free([0.4, 0.6], [0.4, 0.6]));
        assert!(map.is_free([0.0, 0.45], [0.55, 1.0]));
    }
}
