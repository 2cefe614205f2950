//! Lets tests steer the real programs into code that small inputs never reach.
//!
//! Many methods and layouts start only at a size that is too large for a quick test. So a debug build reads two
//! environment variables, which the tasks of the `pipe` engine inherit. A release build ignores both.
//!
//! - `PAGERANK_TEST_SETTINGS` holds `name=number` pairs, separated by commas. Each pair overrides a [`Threshold`]
//!   or switches on a fault (see [`corrupt`]).
//! - `PAGERANK_TEST_TRACE` names a file. The programs append the name of each code path that they have [`reached`],
//!   so that a test can prove that it ran the code that it claims to test.

use std::collections::{BTreeMap, BTreeSet};
use std::env;
use std::fs::OpenOptions;
use std::io::Write;
use std::sync::{LazyLock, Mutex};

/// A size at which the code changes its method or layout. No threshold affects whether a result is correct.
pub struct Threshold {
    name: &'static str,
    default: usize,
}

impl Threshold {
    pub const fn new(name: &'static str, default: usize) -> Self {
        Self { name, default }
    }

    #[inline]
    pub fn get(&self) -> usize {
        setting(self.name).unwrap_or(self.default)
    }
}

/// The number that a test has given for `name`.
#[inline]
pub fn setting(name: &str) -> Option<usize> {
    static SETTINGS: LazyLock<BTreeMap<String, usize>> = LazyLock::new(|| {
        let text = env::var("PAGERANK_TEST_SETTINGS").unwrap_or_default();
        let parse = |pair: &str| {
            let (name, number) = pair.split_once('=')?;
            Some((name.to_owned(), number.parse().ok()?))
        };
        let pairs = text.split_terminator(',').map(parse);
        pairs
            .collect::<Option<_>>()
            .expect("PAGERANK_TEST_SETTINGS must hold name=number pairs")
    });
    if !cfg!(debug_assertions) {
        return None;
    }
    SETTINGS.get(name).copied()
}

/// Records in the test's trace file that the program has reached this code path.
#[inline]
pub fn reached(path: &'static str) {
    static RECORDED: Mutex<BTreeSet<&str>> = Mutex::new(BTreeSet::new());
    if cfg!(debug_assertions)
        && RECORDED.lock().is_ok_and(|mut paths| paths.insert(path))
        && let Some(trace) = env::var_os("PAGERANK_TEST_TRACE")
    {
        let file = OpenOptions::new().create(true).append(true).open(trace);
        file.and_then(|mut file| file.write_all(format!("{path}\n").as_bytes()))
            .expect("PAGERANK_TEST_TRACE must name a writable file");
    }
}

/// Overwrites `values` if a test has switched on `fault`, as a defect in a method might. The fault's number chooses
/// NaN, infinity, a negative number or zero.
pub fn corrupt(fault: &str, values: &mut [f64]) {
    if let Some(kind) = setting(fault) {
        values.fill([f64::NAN, f64::INFINITY, -1.0, 0.0][kind]);
    }
}
