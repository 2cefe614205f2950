//! Tables that come from Python. The library reads their Arrow buffers in place.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use arrow_array::cast::AsArray;
use arrow_array::ffi_stream::RecordBatchStreamReader;
use arrow_array::types::{Float32Type, Float64Type, Int64Type};
use arrow_array::{
    Array, ArrayAccessor, ArrayRef, Float64Array, Int64Array, LargeStringArray, RecordBatch,
    RecordBatchIterator, RecordBatchReader, downcast_integer_array,
};
use arrow_cast::{CastOptions, cast_with_options};
use arrow_pyarrow::FromPyArrow;
use arrow_schema::{ArrowError, DataType};
use pagerank_streaming::{Column, Rows};
use pyo3::buffer::PyBuffer;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;

use crate::worker::Failure;

pub type Batches = Box<dyn RecordBatchReader + Send>;

/// A table that can be read once.
#[pyclass(frozen)]
pub struct Stream {
    #[pyo3(get)]
    names: Vec<String>,
    batches: Mutex<Option<Batches>>,
}

#[pymethods]
impl Stream {
    /// The table of an object that has `__arrow_c_stream__`.
    #[new]
    fn import(table: &Bound<PyAny>) -> PyResult<Self> {
        Ok(Self::of(Box::new(
            RecordBatchStreamReader::from_pyarrow_bound(table)?,
        )))
    }

    /// A table of the source, the target and perhaps the weight of each link.
    #[staticmethod]
    fn of_columns(columns: Vec<Bound<PyAny>>) -> PyResult<Self> {
        let arrays = columns.iter().map(array_of).collect::<PyResult<Vec<_>>>()?;
        let named = ["source", "target", "weight"].into_iter().zip(arrays);
        let batch = RecordBatch::try_from_iter(named).map_err(Failure::from)?;
        let schema = batch.schema();
        Ok(Self::of(Box::new(RecordBatchIterator::new(
            [Ok(batch)],
            schema,
        ))))
    }
}

impl Stream {
    fn of(batches: Batches) -> Self {
        let schema = batches.schema();
        Self {
            names: schema
                .fields()
                .iter()
                .map(|field| field.name().clone())
                .collect(),
            batches: Mutex::new(Some(batches)),
        }
    }

    pub fn take(&self) -> PyResult<Batches> {
        let batches = self
            .batches
            .lock()
            .ok()
            .and_then(|mut batches| batches.take());
        batches.ok_or_else(|| PyValueError::new_err("the table has been read already"))
    }
}

/// Copies a buffer of 64-bit integers or floats, or a list of strings.
pub fn array_of(column: &Bound<PyAny>) -> PyResult<ArrayRef> {
    Ok(if let Ok(integers) = PyBuffer::<i64>::get(column) {
        Arc::new(Int64Array::from(integers.to_vec(column.py())?))
    } else if let Ok(floats) = PyBuffer::<f64>::get(column) {
        Arc::new(Float64Array::from(floats.to_vec(column.py())?))
    } else {
        let texts: Vec<Option<PyBackedStr>> = column.extract()?;
        Arc::new(LargeStringArray::from_iter(texts))
    })
}

/// A cast that fails on a value which the new type cannot hold, and does not make it a null.
pub fn cast(array: &dyn Array, to: &DataType) -> Result<ArrayRef, ArrowError> {
    let options = CastOptions {
        safe: false,
        ..CastOptions::default()
    };
    cast_with_options(array, to, &options)
}

pub struct Batch(pub RecordBatch);

impl Rows for Batch {
    fn row_count(&self) -> usize {
        self.0.num_rows()
    }

    fn column(&self, index: usize, rows: Range<usize>) -> Result<Column<'_>, String> {
        let array = self.0.column(index);
        if array.data_type().is_nested() {
            return Err(
                "it holds lists or records; explode or unnest it, so that each row has one value"
                    .into(),
            );
        }
        let converted = || converted(&array.slice(rows.start, rows.len()));
        borrowed_texts(array, rows.clone())
            .map_or_else(converted, Ok)
            .map_err(|error| {
                let data_type = array.data_type();
                format!(
                    "its type {data_type} cannot be read ({error}); cast it to strings or numbers"
                )
            })
    }
}

/// The strings in `rows`, if the array holds strings in any of Arrow's layouts.
fn borrowed_texts(array: &dyn Array, rows: Range<usize>) -> Option<Column<'_>> {
    let Some(dictionary) = array.as_any_dictionary_opt() else {
        return strings_at(array, rows.map(Some));
    };
    let keys = integers(&dictionary.keys().slice(rows.start, rows.len()))?;
    let values = dictionary.values();
    let places = keys.iter().map(|key| key.map(|key| key as usize));
    strings_at(values, places)
}

fn strings_at(
    array: &dyn Array,
    places: impl Iterator<Item = Option<usize>>,
) -> Option<Column<'_>> {
    fn gather<'a>(
        strings: impl ArrayAccessor<Item = &'a str>,
        places: impl Iterator<Item = Option<usize>>,
    ) -> Column<'a> {
        let text = |place: Option<usize>| {
            let place = place.filter(|&place| strings.is_valid(place));
            Cow::Borrowed(place.map_or("", |place| strings.value(place)))
        };
        Column::Texts(places.map(text).collect())
    }
    match array.data_type() {
        DataType::Utf8 => Some(gather(array.as_string::<i32>(), places)),
        DataType::LargeUtf8 => Some(gather(array.as_string::<i64>(), places)),
        DataType::Utf8View => Some(gather(array.as_string_view(), places)),
        _ => None,
    }
}

/// The array as signed 64-bit integers, if it holds integers that fit.
fn integers(array: &dyn Array) -> Option<Int64Array> {
    fn widened<T: TryInto<i64> + Copy>(values: &[T]) -> Option<Vec<i64>> {
        let all_fit = values.iter().all(|&value| value.try_into().is_ok());
        all_fit.then(|| {
            values
                .iter()
                .map(|&value| value.try_into().unwrap_or(0))
                .collect()
        })
    }
    if let Some(wide) = array.as_primitive_opt::<Int64Type>() {
        return Some(wide.clone());
    }
    let values = downcast_integer_array!(array => widened(array.values())?, _ => return None);
    Some(Int64Array::new(values.into(), array.nulls().cloned()))
}

/// Numbers stay numbers. Any other type, such as a date or a decimal, is read as its text.
fn converted(array: &dyn Array) -> Result<Column<'static>, ArrowError> {
    if let DataType::Dictionary(_, values) = array.data_type() {
        return converted(&cast(array, values)?);
    }
    Ok(match integers(array) {
        Some(integers) if integers.null_count() == 0 => {
            Column::Integers(integers.values().to_vec())
        }
        Some(integers) => Column::OptionalIntegers(integers.iter().collect()),
        None if array.data_type() == &DataType::Float32 => {
            let floats = array.as_primitive::<Float32Type>().iter();
            Column::ShortFloats(floats.map(|float| float.unwrap_or(f32::NAN)).collect())
        }
        None if array.data_type() == &DataType::Float64 => {
            let floats = array.as_primitive::<Float64Type>().iter();
            Column::Floats(floats.map(|float| float.unwrap_or(f64::NAN)).collect())
        }
        None => {
            let texts = cast(array, &DataType::LargeUtf8)?;
            let owned = |text: Option<&str>| Cow::Owned(text.unwrap_or_default().into());
            Column::Texts(texts.as_string::<i64>().iter().map(owned).collect())
        }
    })
}
