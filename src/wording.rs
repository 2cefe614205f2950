//! The words by which error messages refer to options.
//!
//! The library and the command line share their checks, but their users set options in different ways. So an error
//! about an option is worded only when it is shown, with the [`Wording`] of the front end that shows it.

/// The names of the options in one front end, and the remedies that only this front end has.
pub struct Wording {
    pub damping: &'static str,
    pub dangling_drop: &'static str,
    pub lazy: &'static str,
    pub initial: &'static str,
    pub tolerance: &'static str,
    pub max_delta: &'static str,
    pub iterations: &'static str,
    pub max_iterations: &'static str,
    /// How to make a node of a name that no link has.
    pub add_a_node: &'static str,
    /// What to do about a graph that is too large for one process.
    pub too_large: &'static str,
}

impl Wording {
    /// The methods of [`PageRank`](crate::PageRank).
    pub const LIBRARY: Self = Self {
        damping: "`damping`",
        dangling_drop: "`dangling_drop`",
        lazy: "`lazy`",
        initial: "`initial`",
        tolerance: "`tolerance`",
        max_delta: "`max_delta`",
        iterations: "`iterations`",
        max_iterations: "`max_iterations`",
        add_a_node: "add a link to or from it",
        too_large: "the library holds all nodes in memory, and the `pagerank` program can rank it in blocks",
    };
}
