//! The three ways in which the driver can rank a graph.

use crate::settings::Settings;

#[derive(Clone, Copy, PartialEq)]
pub enum Strategy {
    /// The graph fits one task, which solves it and writes the result in a single job.
    OneTask,
    /// Each reducer solves one block of the graph, and the blocks exchange rank between rounds.
    Blocks,
    /// Each round is one power step on text records.
    Textbook,
}

impl Strategy {
    pub fn of(settings: &Settings, blocks: usize) -> Self {
        match blocks {
            _ if settings.stopping.plain => Self::Textbook,
            1 => Self::OneTask,
            _ => Self::Blocks,
        }
    }
}
