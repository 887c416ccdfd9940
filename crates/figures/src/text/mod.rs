//! Measures, wraps and draws labels.

mod markup;

use std::sync::LazyLock;
use ttf_parser::Face;

use crate::geometry::{Point, largest};
use crate::svg::{Length, Svg, escape};
use markup::{Glyph, Script};

/// Font sizes in points.
pub const FIGURE_TITLE_SIZE: f64 = 10.0;
pub const LABEL_SIZE: f64 = 8.5;
pub const SMALL_SIZE: f64 = 7.5;

/// The room a line takes above and below its baseline, as fractions of the font size.
const ASCENT: f64 = 0.94;
const DESCENT: f64 = 0.26;
/// The height of the middle of a digit, as a fraction of the font size.
const MIDDLE: f64 = 0.36;
/// How far text may shrink to stay on one line.
const SMALLEST_SHRINK: f64 = 0.88;

pub fn font_data() -> &'static [u8] {
    dejavu::sans::regular()
}

static FACE: LazyLock<Face<'static>> =
    LazyLock::new(|| Face::parse(font_data(), 0).expect("the bundled font is valid"));

/// The width of some glyphs as a multiple of the font size.
fn advance(glyphs: &[Glyph]) -> f64 {
    let units = |glyph: &Glyph| {
        let id = FACE.glyph_index(glyph.character).unwrap_or_default();
        f64::from(FACE.glyph_hor_advance(id).unwrap_or(0)) * glyph.script.scale
    };
    glyphs.iter().map(units).sum::<f64>() / f64::from(FACE.units_per_em())
}

#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
}

/// A block of text, which has no lines if the label is blank.
#[derive(Clone)]
pub struct Text {
    lines: Vec<Vec<Glyph>>,
    size: f64,
}

impl Text {
    pub fn line(label: &str, size: f64) -> Self {
        Self::wrapped(label, size, f64::INFINITY)
    }

    /// Shrinks the label a little if it then fits on one line, and wraps it otherwise.
    pub fn fitted(label: &str, size: f64, width: f64) -> Self {
        let shrink = width / Self::line(label, size).width();
        if (SMALLEST_SHRINK..1.0).contains(&shrink) {
            Self::line(label, size * shrink)
        } else {
            Self::wrapped(label, size, width)
        }
    }

    pub fn wrapped(label: &str, size: f64, width: f64) -> Self {
        let glyphs = markup::parse(label);
        let mut rest = glyphs.as_slice();
        let mut lines = Vec::new();
        while !rest.is_empty() {
            let (line, tail) = break_line(rest, width / size);
            lines.push(line.to_vec());
            rest = tail;
        }
        Self { lines, size }
    }

    pub fn width(&self) -> f64 {
        self.size * largest(self.lines.iter().map(|line| advance(line)))
    }

    pub fn height(&self) -> f64 {
        self.size * self.lines.iter().map(|line| ascent(line) + descent(line)).sum::<f64>()
    }

    /// The height plus a gap, or nothing for blank text.
    pub fn height_with(&self, gap: f64) -> f64 {
        if self.lines.is_empty() { 0.0 } else { self.height() + gap }
    }

    /// The distance from the top to the middle of a digit on the first line.
    pub fn middle(&self) -> f64 {
        self.size * (self.lines.first().map_or(ASCENT, |line| ascent(line)) - MIDDLE)
    }

    /// Draws the block hanging from a point.
    pub fn draw(&self, svg: &mut Svg, [x, mut top]: Point, anchor: Anchor) {
        let anchor = match anchor {
            Anchor::Start => "",
            Anchor::Middle => r#" text-anchor="middle""#,
            Anchor::End => r#" text-anchor="end""#,
        };
        for line in &self.lines {
            let baseline = top + self.size * ascent(line);
            top = baseline + self.size * descent(line);
            let [x, y, size] = [x, baseline, self.size].map(Length);
            let spans = self.spans(line);
            svg.element(&format!(
                r#"<text x="{x}" y="{y}" font-size="{size}"{anchor}>{spans}</text>"#
            ));
        }
    }

    /// Draws the block reading upwards, centred on a point on its left edge.
    pub fn draw_upright(&self, svg: &mut Svg, left_middle: Point) {
        let [x, y] = left_middle.map(Length);
        svg.element(&format!(r#"<g transform="translate({x} {y}) rotate(-90)">"#));
        self.draw(svg, [0.0, 0.0], Anchor::Middle);
        svg.element("</g>");
    }

    /// Shifts scripts with `dy`, because not every browser knows `baseline-shift`.
    fn spans(&self, line: &[Glyph]) -> String {
        let mut previous_rise = 0.0;
        let span = |run: &[Glyph]| {
            let script = run[0].script;
            let text = escape(&run.iter().map(|glyph| glyph.character).collect::<String>());
            let drop = std::mem::replace(&mut previous_rise, script.rise) - script.rise;
            if script == Script::PLAIN && drop == 0.0 {
                return text;
            }
            let [dy, size] = [drop, script.scale].map(|share| Length(share * self.size));
            format!(r#"<tspan dy="{dy}" font-size="{size}">{text}</tspan>"#)
        };
        line.chunk_by(|a, b| a.script == b.script).map(span).collect()
    }
}

fn ascent(line: &[Glyph]) -> f64 {
    line.iter().map(|glyph| glyph.script.rise + 0.74 * glyph.script.scale).fold(ASCENT, f64::max)
}

fn descent(line: &[Glyph]) -> f64 {
    line.iter().map(|glyph| 0.2 * glyph.script.scale - glyph.script.rise).fold(DESCENT, f64::max)
}

/// Splits off the first line: at a space if possible, and never empty.
fn break_line(glyphs: &[Glyph], width: f64) -> (&[Glyph], &[Glyph]) {
    let mut used = 0.0;
    let overflow = glyphs.chunks(1).position(|glyph| {
        used += advance(glyph);
        used > width
    });
    let Some(overflow) = overflow else { return (glyphs, &[]) };
    let is_space = |glyph: &Glyph| glyph.character == ' ' && glyph.script == Script::PLAIN;
    match glyphs[..=overflow].iter().rposition(is_space) {
        Some(space) if space > 0 => (&glyphs[..space], &glyphs[space + 1..]),
        _ => glyphs.split_at(overflow.max(1)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn widths_come_from_the_font() {
        assert_eq!(Text::line("0", 2048.0).width(), 1303.0);
        assert!(Text::line("x_{0}", 8.0).width() < Text::line("x0", 8.0).width());
    }

    #[test]
    fn fitted_text_never_exceeds_its_width() {
        for label in ["several short words in a row", &"W".repeat(90), "just too wide"] {
            assert!(Text::fitted(label, 8.0, 50.0).width() <= 50.0 + 1e-9, "{label}");
        }
        assert_eq!(Text::fitted("just too wide", 8.0, 50.0).lines.len(), 1);
    }
}
