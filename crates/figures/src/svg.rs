//! A small SVG writer whose unit is the point.

use base64::{Engine, engine::general_purpose::STANDARD};
use std::fmt;

use crate::geometry::{Point, Rect};

/// Verdana comes second because its widths are closest to DejaVu's; the rest are narrower.
const FONTS: &str = "'DejaVu Sans', Verdana, Helvetica, Arial, sans-serif";
const RULE_WIDTH: f64 = 0.6;

/// A length printed to a hundredth of a point.
pub struct Length(pub f64);

impl fmt::Display for Length {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Adding zero turns a negative zero positive.
        write!(formatter, "{}", (self.0 * 100.0).round() / 100.0 + 0.0)
    }
}

pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// The path data of an open polyline.
pub fn polyline(points: &[Point]) -> String {
    let step = |(index, &[x, y]): (usize, &Point)| {
        format!("{}{} {}", if index == 0 { 'M' } else { 'L' }, Length(x), Length(y))
    };
    points.iter().enumerate().map(step).collect()
}

/// The path data of a closed polygon.
pub fn polygon(corners: &[Point]) -> String {
    if corners.is_empty() { String::new() } else { polyline(corners) + "Z" }
}

/// The path data of a rectangle.
pub fn outline(rect: Rect) -> String {
    polygon(&[[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]].map(|corner| rect.at(corner)))
}

pub struct Svg {
    document: String,
    clip_count: usize,
}

impl Svg {
    /// A white page.
    pub fn new(width: f64, height: f64) -> Self {
        let (width, height) = (Length(width), Length(height));
        let document = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" \
             xmlns:xlink=\"http://www.w3.org/1999/xlink\" width=\"{width}pt\" \
             height=\"{height}pt\" viewBox=\"0 0 {width} {height}\" font-family=\"{FONTS}\">\n\
             <rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n"
        );
        Self { document, clip_count: 0 }
    }

    /// Appends markup in which any text is already escaped.
    pub fn element(&mut self, markup: &str) {
        self.document.push_str(markup);
        self.document.push('\n');
    }

    pub fn path(&mut self, data: &str, attributes: &str) {
        if !data.is_empty() {
            self.element(&format!(r#"<path d="{data}" {attributes}/>"#));
        }
    }

    /// Draws the thin black lines of frames and ticks.
    pub fn rule(&mut self, data: &str) {
        self.path(data, &format!(r##"fill="none" stroke="#000" stroke-width="{RULE_WIDTH}""##));
    }

    /// Stretches a PNG image over a rectangle.
    pub fn image(&mut self, rect: Rect, png: &[u8]) {
        let [x, y, width, height] = [rect.left, rect.top, rect.width, rect.height].map(Length);
        self.element(&format!(
            "<image x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" \
             preserveAspectRatio=\"none\" xlink:href=\"data:image/png;base64,{}\"/>",
            STANDARD.encode(png)
        ));
    }

    /// Hides whatever `draw` puts outside the rectangle.
    pub fn clipped(&mut self, rect: Rect, draw: impl FnOnce(&mut Self)) {
        self.clip_count += 1;
        let (id, data) = (self.clip_count, outline(rect));
        self.element(&format!(r#"<clipPath id="clip{id}"><path d="{data}"/></clipPath>"#));
        self.element(&format!(r#"<g clip-path="url(#clip{id})">"#));
        draw(self);
        self.element("</g>");
    }

    pub fn finish(self) -> String {
        self.document + "</svg>\n"
    }
}
