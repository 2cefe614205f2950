//! How errors read on the command line.

use crate::error::BadInput;
use crate::wording::Wording;

const FLAGS: Wording = Wording {
    damping: "--damping",
    dangling_drop: "--dangling drop",
    lazy: "--lazy",
    initial: "--initial",
    tolerance: "--tolerance",
    max_delta: "--max-delta",
    iterations: "--iterations",
    max_iterations: "--max-iterations",
    add_a_node: "add it with --nodes",
    too_large: "--engine pipe and --engine hadoop hold one block at a time (more --reducers make blocks smaller)",
};

/// The error and its causes on one line, with options spelled as flags.
pub fn describe(error: &anyhow::Error) -> String {
    let describe_cause = |cause: &(dyn std::error::Error + 'static)| match cause.downcast_ref() {
        Some(bad_input @ BadInput { .. }) => bad_input.worded(&FLAGS),
        None => cause.to_string(),
    };
    let causes: Vec<String> = error.chain().map(describe_cause).collect();
    causes.join(": ")
}
