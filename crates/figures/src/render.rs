//! From a figure to the contents of its files.

use crate::{Figure, RenderError, export, grid, validate};

impl Figure {
    /// Draws the figure in all three formats.
    ///
    /// # Errors
    ///
    /// If there are no panels or columns, lengths do not match, bin edges or cell centres do not
    /// ascend, or limits are not finite or not in order. Missing data is never an error.
    pub fn render(&self) -> Result<Rendered, RenderError> {
        validate::figure(self)?;
        let svg = grid::draw(self)?;
        let tree = export::parse(&svg)?;
        Ok(Rendered { png: export::png(&tree)?, pdf: export::pdf(&tree)?, svg })
    }
}

/// The contents of a figure's files.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Rendered {
    /// A self-contained SVG document whose text can be edited.
    pub svg: String,
    /// An RGB image on white, at 300 dpi unless the figure is huge.
    pub png: Vec<u8>,
    /// A one-page PDF with its font embedded.
    pub pdf: Vec<u8>,
}
