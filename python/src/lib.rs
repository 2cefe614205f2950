//! The native half of the Python package: it moves Arrow tables in and out of the library, and runs the library
//! without the GIL. The Python half turns every other kind of input into such a table, and words the errors.

#[path = "../../src/bin/allocator/mod.rs"]
mod allocator;
mod graph;
mod ids;
mod input;
mod options;
mod output;
mod worker;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{graph::Graph, input::Stream, output::Table, worker::ConvergenceError};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
