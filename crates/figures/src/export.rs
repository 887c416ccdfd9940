//! Turns the SVG into PNG and PDF.

use krilla::{Document, geom::Size, page::PageSettings};
use krilla_svg::{SurfaceExt, SvgSettings};
use resvg::tiny_skia::{Color, Pixmap, Transform};
use resvg::usvg::{Options, Tree, fontdb::Source};
use std::sync::Arc;

use crate::{RenderError, text};

const POINTS_PER_INCH: f32 = 72.0;
const METRES_PER_INCH: f32 = 0.0254;
const DOTS_PER_INCH: f32 = 300.0;
const MAX_PIXELS: f32 = 24e6;
const MAX_SIDE: f32 = 16_000.0;

/// Parses the drawing into a tree whose unit is the point.
pub fn parse(svg: &str) -> Result<Tree, RenderError> {
    let mut options = Options { dpi: POINTS_PER_INCH, ..Options::default() };
    options.fontdb_mut().load_font_source(Source::Binary(Arc::new(text::font_data())));
    Tree::from_str(svg, &options).map_err(|error| RenderError::encoding("SVG", error))
}

pub fn png(tree: &Tree) -> Result<Vec<u8>, RenderError> {
    let (width, height) = (tree.size().width(), tree.size().height());
    let zoom = (DOTS_PER_INCH / POINTS_PER_INCH)
        .min((MAX_PIXELS / (width * height)).sqrt())
        .min(MAX_SIDE / width.max(height));
    let pixels = |points: f32| ((points * zoom).round() as u32).max(1);
    let mut pixmap = Pixmap::new(pixels(width), pixels(height))
        .ok_or_else(|| RenderError::encoding("PNG", "the image is too large"))?;
    pixmap.fill(Color::WHITE);
    resvg::render(tree, Transform::from_scale(zoom, zoom), &mut pixmap.as_mut());

    // Publishers want the resolution recorded and no alpha channel.
    let rgb: Vec<u8> =
        pixmap.pixels().iter().flat_map(|p| [p.red(), p.green(), p.blue()]).collect();
    let per_metre = (zoom * POINTS_PER_INCH / METRES_PER_INCH).round() as u32;
    let mut info = png::Info::with_size(pixmap.width(), pixmap.height());
    info.color_type = png::ColorType::Rgb;
    info.pixel_dims =
        Some(png::PixelDimensions { xppu: per_metre, yppu: per_metre, unit: png::Unit::Meter });
    encode_png(info, &rgb)
}

pub fn encode_png(info: png::Info<'_>, samples: &[u8]) -> Result<Vec<u8>, RenderError> {
    let mut bytes = Vec::new();
    let written = png::Encoder::with_info(&mut bytes, info).and_then(|mut encoder| {
        // Most rows of a figure nearly repeat the one above.
        encoder.set_filter(png::Filter::Up);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(samples)?;
        writer.finish()
    });
    written.map_err(|error| RenderError::encoding("PNG", error))?;
    Ok(bytes)
}

pub fn pdf(tree: &Tree) -> Result<Vec<u8>, RenderError> {
    let size = Size::from_wh(tree.size().width(), tree.size().height())
        .ok_or_else(|| RenderError::encoding("PDF", "the page is empty"))?;
    let mut document = Document::new();
    let mut page = document.start_page_with(PageSettings::new(size));
    let mut surface = page.surface();
    let drawn = surface.draw_svg(tree, size, SvgSettings::default());
    surface.finish();
    page.finish();
    drawn.ok_or_else(|| RenderError::encoding("PDF", "the drawing could not be converted"))?;
    document.finish().map_err(|error| RenderError::encoding("PDF", format!("{error:?}")))
}
