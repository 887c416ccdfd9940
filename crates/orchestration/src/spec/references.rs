//! Finds the values that name stages, wherever the declarations say that one may stand.

use std::sync::Arc;

use super::schema::Shape;
use super::validate::{find_word, fits};
use crate::input::Node;

pub(crate) fn stage_names(node: &Arc<Node>, shape: &Shape) -> Vec<Arc<Node>> {
    match shape {
        _ if !fits(node, shape) => Vec::new(),
        Shape::Stage => vec![node.clone()],
        Shape::Either(shapes) => shapes.iter().flat_map(|shape| stage_names(node, shape)).collect(),
        Shape::List(inner) | Shape::Named(inner) => {
            node.children().flat_map(|child| stage_names(child, inner)).collect()
        }
        Shape::Block(block) => {
            let word = node.get("kind").and_then(|kind| kind.text()).unwrap_or_default();
            let kind =
                (block.kinds)().into_iter().find(|kind| find_word(word, [kind.name]).is_some());
            let given = block.keys(kind).filter_map(|key| Some((node.get(key.name)?, &key.shape)));
            given.flat_map(|(value, shape)| stage_names(value, shape)).collect()
        }
        Shape::Number | Shape::Text | Shape::Flag | Shape::Choice(_) => Vec::new(),
    }
}
