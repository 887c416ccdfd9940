//! Draws journal figures: data in, SVG, PNG and PDF out.
//!
//! The crate knows no physics and touches no files. It carries its own font, so the same
//! [`Figure`] gives the same bytes whatever is installed.
//!
//! Every label is Unicode text in which `_{...}` is a subscript and `^{...}` a superscript.
//! Nothing else is markup: a bare `_` or `^` is printed as it stands.
//!
//! ```
//! use holstein_figures::{Axis, Figure, Layer, Line, Panel};
//!
//! let time: Vec<f64> = (0..100).map(|step| f64::from(step) / 10.0).collect();
//! let signal = time.iter().map(|t| t.cos() * (-t / 4.0).exp()).collect();
//! let mut line = Line::new(time, signal);
//! line.label = Some("γ = 0.25 ps^{−1}".into());
//!
//! let mut panel = Panel::new(Axis::new("Time (ps)"), Axis::new("⟨σ_{z}⟩"));
//! panel.layers.push(Layer::Line(line));
//!
//! let rendered = Figure::new(vec![panel]).render()?;
//! assert!(rendered.pdf.starts_with(b"%PDF"));
//! # Ok::<(), holstein_figures::RenderError>(())
//! ```

mod axis;
mod error;
mod export;
mod extent;
mod figure;
mod geometry;
mod grid;
mod heat_map;
mod layer;
mod legend;
mod marks;
mod occupancy;
mod palette;
mod panel;
mod render;
mod scale;
mod series;
mod svg;
mod text;
mod ticks;
mod validate;

pub use error::RenderError;
pub use figure::{Axis, Figure, Panel};
pub use layer::{Crosses, HeatMap, Histogram, Layer, Line, Stroke};
pub use render::Rendered;
