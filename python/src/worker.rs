//! Runs the library on other threads, while the calling thread waits for the result or for Ctrl-C.

use std::num::NonZeroUsize;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use arrow_schema::ArrowError;
use pagerank_streaming::{Cancel, Error, ErrorKind};
use pyo3::exceptions::{PyOSError, PyRuntimeError, PyValueError};
use pyo3::{PyErr, PyResult, Python, create_exception};

const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);
/// Cancelled work that takes longer than this to notice is left to end in the background.
const CANCELLING_TIME: Duration = Duration::from_secs(1);

create_exception!(
    pagerank_streaming,
    ConvergenceError,
    PyRuntimeError,
    "The ranks did not reach the accuracy that was asked for."
);

/// An error of the work. It becomes an exception on the calling thread.
pub struct Failure(PyErr);

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let message = error.to_string();
        Self(match error.kind() {
            ErrorKind::BadInput => PyValueError::new_err(message),
            ErrorKind::NotConverged => ConvergenceError::new_err(message),
            _ => PyOSError::new_err(message),
        })
    }
}

impl From<ArrowError> for Failure {
    fn from(error: ArrowError) -> Self {
        Self(PyValueError::new_err(error.to_string()))
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        failure.0
    }
}

/// Runs `work` in a thread pool of its own. A pool that outlived the call would have no threads in the child of a `fork`.
pub fn run<T: Send + 'static>(
    py: Python,
    threads: Option<NonZeroUsize>,
    work: impl FnOnce(&Cancel) -> Result<T, Failure> + Send + 'static,
) -> PyResult<T> {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads.map_or(0, usize::from))
        // Without a handler, a panic would end the interpreter.
        .panic_handler(drop)
        .build()
        .map_err(|error| {
            PyOSError::new_err(format!("cannot start threads: {error}; try threads=1"))
        })?;
    let (cancel, (sender, mut outcome)) = (Cancel::default(), mpsc::channel());
    let own_cancel = cancel.clone();
    pool.spawn(move || drop(sender.send(work(&own_cancel))));
    loop {
        match wait(py, &mut outcome, SIGNAL_INTERVAL) {
            Ok(result) => return Ok(result?),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => {
                return Err(PyRuntimeError::new_err(
                    "the library panicked; standard error has the details",
                ));
            }
        }
        if let Err(interruption) = py.check_signals() {
            cancel.cancel();
            drop(wait(py, &mut outcome, CANCELLING_TIME));
            return Err(interruption);
        }
    }
}

/// Waits without the GIL.
fn wait<T: Send>(
    py: Python,
    outcome: &mut Receiver<T>,
    time: Duration,
) -> Result<T, RecvTimeoutError> {
    py.detach(move || outcome.recv_timeout(time))
}
