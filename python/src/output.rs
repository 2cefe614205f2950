//! Results, as Arrow tables.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::types::{Float64Type, Int64Type, UInt64Type};
use arrow_array::{ArrayRef, Float64Array, LargeStringArray, RecordBatch, RecordBatchIterator};
use arrow_schema::{ArrowError, DataType, Field, Schema};
use pagerank_streaming::Node;
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyList};

use crate::ids::IdType;
use crate::input::cast;
use crate::worker::Failure;

/// Collects the columns of a result.
#[derive(Default)]
pub struct Columns(Vec<(Field, ArrayRef)>);

impl Columns {
    pub fn add(&mut self, name: &str, array: ArrayRef) {
        self.0
            .push((Field::new(name, array.data_type().clone(), true), array));
    }

    pub fn add_ids<'a>(
        &mut self,
        name: &str,
        id_type: &IdType,
        nodes: impl Iterator<Item = Option<Node<'a>>>,
    ) -> Result<(), ArrowError> {
        self.0.push((id_type.field(name), id_type.array(nodes)?));
        Ok(())
    }

    pub fn add_floats(&mut self, name: &str, values: impl Iterator<Item = f64>) {
        self.add(name, Arc::new(Float64Array::from_iter_values(values)));
    }

    pub fn add_texts<'a>(&mut self, name: &str, texts: impl Iterator<Item = Option<&'a str>>) {
        self.add(name, Arc::new(texts.collect::<LargeStringArray>()));
    }

    pub fn finish(self) -> Result<Table, ArrowError> {
        let (fields, arrays): (Vec<_>, _) = self.0.into_iter().unzip();
        RecordBatch::try_new(Arc::new(Schema::new(fields)), arrays).map(Table)
    }
}

#[pyclass(frozen)]
pub struct Table(RecordBatch);

#[pymethods]
impl Table {
    fn __len__(&self) -> usize {
        self.0.num_rows()
    }

    #[getter]
    fn names(&self) -> Vec<&str> {
        let fields = self.0.schema_ref().fields().iter();
        fields.map(|field| field.name().as_str()).collect()
    }

    /// The first `count` rows. They share the memory of this table.
    fn head(&self, count: usize) -> Self {
        Self(self.0.slice(0, count.min(self.0.num_rows())))
    }

    /// Each call exports a new stream of all rows.
    fn export<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        let batches = RecordBatchIterator::new([Ok(self.0.clone())], self.0.schema());
        let stream = FFI_ArrowArrayStream::new(Box::new(batches));
        PyCapsule::new_with_value(py, stream, c"arrow_array_stream")
    }

    /// The values of a column as Python objects, or `None` unless they are integers, floats or strings.
    fn values<'py>(&self, py: Python<'py>, index: usize) -> PyResult<Option<Bound<'py, PyList>>> {
        let array = self.0.column(index);
        let as_type = |data_type| cast(array, &data_type).map_err(Failure::from);
        let value_type = match array.data_type() {
            DataType::Dictionary(_, values) => values,
            other => other,
        };
        let list = if value_type == &DataType::UInt64 {
            PyList::new(py, as_type(DataType::UInt64)?.as_primitive::<UInt64Type>())
        } else if value_type.is_integer() {
            PyList::new(py, as_type(DataType::Int64)?.as_primitive::<Int64Type>())
        } else if value_type.is_floating() {
            PyList::new(
                py,
                as_type(DataType::Float64)?.as_primitive::<Float64Type>(),
            )
        } else if value_type.is_string() {
            PyList::new(py, as_type(DataType::LargeUtf8)?.as_string::<i64>())
        } else {
            return Ok(None);
        };
        list.map(Some)
    }
}
