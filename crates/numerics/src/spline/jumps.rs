//! Finds points that are close together and disagree: a sharp edge, or a point digitised twice.
//!
//! The slope between two such points says nothing about the curve, but a spline would follow it
//! far out into the intervals on either side.

use std::ops::Range;

use super::Intervals;

/// Points are close if they span under this share of the intervals around them.
const CLOSE: f64 = 0.1;
/// More close points than this are a refined stretch of the table, and are believed.
const MOST_IN_A_CLUSTER: usize = 4;
/// A swing below this share of the typical change from point to point is not worth a cut.
const NEGLIGIBLE_SWING: f64 = 1e-2;

/// The indices of the intervals across which the function jumps, ascending.
pub(super) fn find(intervals: Intervals) -> Vec<usize> {
    let mut changes: Vec<f64> =
        intervals.secants.iter().zip(intervals.widths).map(|(s, h)| (s * h).abs()).collect();
    let typical_change = *changes.select_nth_unstable_by(intervals.len() / 2, f64::total_cmp).1;
    let (mut jumps, mut start) = (Vec::new(), 0);
    while start < intervals.len() {
        let longest = (MOST_IN_A_CLUSTER - 1).min(intervals.len() - start);
        let mut clusters = (1..=longest).map(|length| start..start + length);
        match clusters
            .find(|cluster| is_jump(intervals, cluster, NEGLIGIBLE_SWING * typical_change))
        {
            Some(cluster) => {
                start = cluster.end;
                jumps.extend(cluster);
            }
            None => start += 1,
        }
    }
    jumps
}

fn is_jump(intervals: Intervals, cluster: &Range<usize>, negligible_swing: f64) -> bool {
    let Intervals { widths, secants } = intervals;
    let before = cluster.start.checked_sub(1);
    let after = Some(cluster.end).filter(|&next| next < intervals.len());
    let room = before.into_iter().chain(after).map(|k| widths[k]).fold(f64::NAN, f64::min);
    if room.is_nan() || widths[cluster.clone()].iter().sum::<f64>() >= CLOSE * room {
        return false;
    }
    // The two nearest wide intervals give the slope to expect, by the parabola that they define.
    let (first, second, position) = match (before, after) {
        (Some(before), Some(after)) => (before, after, widths[before]),
        (None, Some(after)) => (after, (after + 1).min(intervals.len() - 1), -widths[after]),
        (Some(before), None) => (before, before.saturating_sub(1), -widths[before]),
        (None, None) => return false,
    };
    let turn = secants[second] - secants[first];
    let expected = secants[first] + turn * position / (widths[first] + widths[second]);
    let doubt = 0.25 * turn.abs() + 0.1 * secants[first].abs().max(secants[second].abs());
    let disagrees = |secant: &f64| {
        let surprise = (secant - expected).abs();
        surprise > doubt && surprise * room > negligible_swing
    };
    secants[cluster.clone()].iter().any(disagrees)
}
