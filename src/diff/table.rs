//! The output of `pagerank diff` as columns, independent of the file format.

/// Returns the value in a row, given the row's number. `None` is a missing value.
type CellAt<'a, T> = Box<dyn Fn(usize) -> Option<T> + Sync + 'a>;

pub enum ColumnValues<'a> {
    Text(CellAt<'a, &'a [u8]>),
    Float(CellAt<'a, f64>),
    Count(CellAt<'a, u64>),
}

pub struct DiffTable<'a> {
    pub row_count: usize,
    /// The name and the values of each column.
    pub columns: Vec<(&'static str, ColumnValues<'a>)>,
}
