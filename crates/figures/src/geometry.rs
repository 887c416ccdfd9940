//! Shapes on the page, in points from its top left corner.

pub type Point = [f64; 2];

/// Consecutive points less than this far apart horizontally are indistinguishable in print.
const COLUMN_WIDTH: f64 = 0.1;

#[derive(Clone, Copy, Debug)]
pub struct Rect {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
}

impl Rect {
    pub fn right(self) -> f64 {
        self.left + self.width
    }

    pub fn bottom(self) -> f64 {
        self.top + self.height
    }

    /// The point at these fractions of the width and height, from the bottom left corner.
    pub fn at(self, [across, up]: [f64; 2]) -> Point {
        [self.left + across * self.width, self.bottom() - up * self.height]
    }

    pub fn grown(self, margin: f64) -> Self {
        Self {
            left: self.left - margin,
            top: self.top - margin,
            width: self.width + 2.0 * margin,
            height: self.height + 2.0 * margin,
        }
    }

    pub fn contains(self, point: Point) -> bool {
        self.sides().iter().all(|side| side.keeps(point))
    }

    /// The parts of a polyline inside the rectangle.
    ///
    /// A clip path is not enough: renderers overflow on, or dash forever along, a segment that
    /// ends far outside the page.
    pub fn clip_polyline(self, points: &[Point]) -> Vec<Vec<Point>> {
        let mut parts: Vec<Vec<Point>> = Vec::new();
        for pair in points.windows(2) {
            let inside = self.sides().iter().try_fold([pair[0], pair[1]], |ends, s| s.cut(ends));
            let Some([from, to]) = inside else { continue };
            match parts.last_mut() {
                Some(part) if part.last() == Some(&from) => part.push(to),
                _ => parts.push(vec![from, to]),
            }
        }
        parts
    }

    /// The part of a polygon inside the rectangle.
    pub fn clip_polygon(self, corners: Vec<Point>) -> Vec<Point> {
        self.sides().iter().fold(corners, |corners, side| {
            let edges = corners.iter().zip(corners.iter().cycle().skip(1));
            let mut kept: Vec<Point> =
                edges.filter_map(|(&from, &to)| side.cut([from, to])).flatten().collect();
            kept.dedup();
            kept
        })
    }

    fn sides(self) -> [Side; 4] {
        [(0, self.left, 1.0), (0, self.right(), -1.0), (1, self.top, 1.0), (1, self.bottom(), -1.0)]
            .map(|(axis, position, inward)| Side { axis, position, inward })
    }
}

/// The half-plane inside one side of a rectangle.
struct Side {
    axis: usize,
    position: f64,
    inward: f64,
}

impl Side {
    fn keeps(&self, point: Point) -> bool {
        (point[self.axis] - self.position) * self.inward >= 0.0
    }

    fn cut(&self, [from, to]: [Point; 2]) -> Option<[Point; 2]> {
        let crossing = || {
            let share = (self.position - from[self.axis]) / (to[self.axis] - from[self.axis]);
            [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis]))
        };
        match (self.keeps(from), self.keeps(to)) {
            (true, true) => Some([from, to]),
            (true, false) => Some([from, crossing()]),
            (false, true) => Some([crossing(), to]),
            (false, false) => None,
        }
    }
}

/// Keeps the first, highest, lowest and last point of each hair-thin column, so spikes survive.
pub fn thin(points: &[Point]) -> Vec<Point> {
    let column = |point: &Point| (point[0] / COLUMN_WIDTH).floor();
    let mut kept = Vec::new();
    for run in points.chunk_by(|a, b| column(a) == column(b)) {
        let by_height = |a: &usize, b: &usize| run[*a][1].total_cmp(&run[*b][1]);
        let highest = (0..run.len()).min_by(by_height).unwrap_or(0);
        let lowest = (0..run.len()).max_by(by_height).unwrap_or(0);
        kept.extend([0, highest.min(lowest), highest.max(lowest), run.len() - 1].map(|i| run[i]));
    }
    kept.dedup();
    kept
}

/// The largest of some lengths, or zero.
pub fn largest(lengths: impl IntoIterator<Item = f64>) -> f64 {
    lengths.into_iter().fold(0.0, f64::max)
}

#[cfg(test)]
mod tests {
    use super::*;

    const SQUARE: Rect = Rect { left: 0.0, top: 0.0, width: 4.0, height: 4.0 };

    #[test]
    fn a_line_that_leaves_and_returns_keeps_its_slopes() {
        let parts = SQUARE.clip_polyline(&[[0.0, 0.0], [2.0, 8.0], [4.0, 0.0]]);
        assert_eq!(parts, [[[0.0, 0.0], [1.0, 4.0]], [[3.0, 4.0], [4.0, 0.0]]]);
    }

    #[test]
    fn a_polygon_around_the_rectangle_becomes_the_rectangle() {
        let clipped = SQUARE.clip_polygon(vec![[-4., -4.], [12., -4.], [12., 12.], [-4., 12.]]);
        assert!(clipped.iter().all(|&corner| SQUARE.contains(corner)));
        assert!([[0., 0.], [4., 0.], [4., 4.], [0., 4.]].iter().all(|c| clipped.contains(c)));
    }

    #[test]
    fn thinning_keeps_a_single_spike() {
        let mut points: Vec<Point> = (0..100_000).map(|i| [f64::from(i) / 1e3, 0.0]).collect();
        points[54_321][1] = 9.0;
        let kept = thin(&points);
        assert!(kept.len() < 2100 && kept.contains(&points[54_321]));
    }
}
