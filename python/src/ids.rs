//! Gives ids back in the type in which they came. The library knows a node only by its name.

use std::sync::Arc;

use arrow_array::{ArrayRef, Int64Array, LargeStringArray};
use arrow_schema::{ArrowError, DataType, Field};
use pagerank_streaming::Node;

use crate::input::cast;

const TEXT: DataType = DataType::LargeUtf8;

/// The type of a column of ids. It is a whole field, because Polars keeps the categories of an enum in the metadata.
#[derive(Clone)]
pub struct IdType(Field);

impl IdType {
    pub fn plain(data_type: DataType) -> Self {
        Self(Field::new("", data_type, true))
    }

    /// The types that ids from these columns may take, best first.
    pub fn of_columns(from: &Field, to: &Field) -> Vec<Self> {
        let value_type = |field: &Field| match field.data_type() {
            DataType::Dictionary(_, values) => (**values).clone(),
            other => other.clone(),
        };
        let [from_values, to_values] = [from, to].map(value_type);
        let mut types = Vec::new();
        if from.data_type() == to.data_type() && from.metadata() == to.metadata() {
            types.push(Self(from.clone().with_nullable(true)));
        }
        if from_values == to_values {
            types.push(Self::plain(from_values.clone()));
        }
        // pandas turns a column of integers into floats if a value is missing.
        if from_values.is_numeric() && to_values.is_numeric() {
            types.extend([DataType::Int64, DataType::Float64].map(Self::plain));
        }
        types
    }

    /// The first of `types` that can hold the ids of all `nodes`, or else text.
    pub fn first_that_holds<'a, I: Iterator<Item = Node<'a>>>(
        types: &[Self],
        nodes: impl Fn() -> I,
    ) -> Self {
        let holds_all =
            |own: &&Self| own.0.data_type().is_string() || own.array(nodes().map(Some)).is_ok();
        types
            .iter()
            .find(holds_all)
            .cloned()
            .unwrap_or(Self::plain(TEXT))
    }

    pub fn field(&self, name: &str) -> Field {
        self.0.clone().with_name(name)
    }

    /// The ids of `nodes`, with a null for each `None`.
    pub fn array<'a>(
        &self,
        nodes: impl Iterator<Item = Option<Node<'a>>>,
    ) -> Result<ArrayRef, ArrowError> {
        let wanted = self.0.data_type();
        let array: ArrayRef = if wanted.is_integer() && wanted != &DataType::UInt64 {
            let integer = |node: Node| {
                let refusal = || {
                    ArrowError::CastError(format!(
                        "the node {:?} is not a 64-bit integer",
                        node.name()
                    ))
                };
                node.integer().ok_or_else(refusal)
            };
            let integers = nodes.map(|node| node.map(integer).transpose());
            Arc::new(integers.collect::<Result<Int64Array, _>>()?)
        } else {
            Arc::new(
                nodes
                    .map(|node| node.map(Node::name))
                    .collect::<LargeStringArray>(),
            )
        };
        cast(&array, wanted)
    }
}
