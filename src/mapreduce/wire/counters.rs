//! Hadoop counters. They are the only report from a job that the driver gets without another Hadoop call.
//!
//! Counters are integers that Hadoop adds up over all tasks. A float is therefore sent as its bits, in a
//! counter that only one task writes.

use std::collections::HashMap;

/// The group under which Hadoop lists our counters.
pub const COUNTER_GROUP: &str = "PageRank";

/// The largest number of reducers that can each have two float counters. A job may have 120 counters.
/// Hadoop uses about 55 itself, and more when tasks are retried or use further file systems.
pub const FLOAT_SLOTS: usize = 20;

#[derive(Clone, Copy)]
pub enum Counter {
    Nodes,
    Links,
    /// Nodes without out-links.
    Dangling,
    /// Nodes whose rank changed by the round's threshold or more.
    Moved,
    /// Start values whose name is not a node of the graph.
    StartsWithoutNode,
    /// Start values so large that their sum could overflow.
    HugeStarts,
    /// Start values large enough to be divided without losing digits.
    StartsAboveTiny,
    /// The entries that Matrix Market headers promise, minus the entries that were read.
    MissingMatrixEntries,
    /// Rows in which the source or the target is a missing value.
    NullRows,
    /// Names such as `11.0` that were read as whole numbers.
    FloatNames,
    /// Rows that `--where` left out.
    FilteredRows,
    /// Words that `--where` was to compare with a number or a date.
    IncomparableValues,
    /// The best nodes whose order is proven.
    Settled,
    /// Settled nodes that tie with another node.
    Tied,
    /// CSV fields that got a leading `'`, so that a spreadsheet does not run them.
    Formulas,
    /// Rows of the result that have no label.
    Unlabelled,
    /// Bundles of input files that were read.
    Bundles,
    /// The number of result rows that the job's output will become.
    Ranks,
    /// The total length of the names in those rows, in bytes.
    RankBytes,
    /// The size of the links that a task streamed from its disk, in bytes.
    StreamedBytes,
    /// The queries that the job's tasks share.
    Queries,
    /// Those queries that have been solved so far.
    QueriesDone,
    /// Tasks that gave up because they used more memory than planned.
    Outgrown,
    /// Tasks that wrote a part of the job's output.
    Writers,
    /// The checksum of the lines that the job read.
    ChecksumRead,
    /// The checksum of the lines that the job wrote.
    ChecksumWritten,
    /// Rows that match the value of the `--where` option at this position.
    WhereMatches(usize),
    /// The bits of the max delta in this partition.
    MaxDelta(usize),
    /// The bits of this partition's part of the error bound.
    ErrorBound(usize),
}

impl Counter {
    /// The name that Hadoop shows. Users' scripts read these names, so they must not change.
    pub fn name(self) -> String {
        let name = match self {
            Self::Nodes => "nodes",
            Self::Links => "links",
            Self::Dangling => "dangling nodes",
            Self::Moved => "nodes that still moved",
            Self::StartsWithoutNode => "start values without a node",
            Self::HugeStarts => "huge start values",
            Self::StartsAboveTiny => "start values that are not tiny",
            Self::MissingMatrixEntries => "matrix entries missing",
            Self::NullRows => "rows with a null",
            Self::FloatNames => "names spelled as floats",
            Self::IncomparableValues => "values that could not be compared",
            Self::FilteredRows => "rows left out",
            Self::Settled => "settled nodes",
            Self::Tied => "settled nodes in ties",
            Self::Formulas => "formulas disarmed",
            Self::Unlabelled => "rows without a label",
            Self::Bundles => "bundles read",
            Self::Ranks => "ranks",
            Self::RankBytes => "bytes of ranked names",
            Self::StreamedBytes => "bytes of links on disk",
            Self::Queries => "queries",
            Self::QueriesDone => "queries done",
            Self::Outgrown => "tasks that outgrew their memory",
            Self::Writers => "reducers done",
            Self::ChecksumRead => "checksum read",
            Self::ChecksumWritten => "checksum written",
            Self::WhereMatches(position) => {
                return format!("rows matching condition {}", position + 1);
            }
            Self::MaxDelta(part) => return format!("max delta bits {part}"),
            Self::ErrorBound(part) => return format!("error bound bits {part}"),
        };
        name.into()
    }
}

/// The values of a job's counters, summed over its tasks.
#[derive(Default)]
pub struct Counters(HashMap<String, i64>);

impl Counters {
    /// Adds up the lines that tasks wrote to their stderr.
    pub fn from_task_log(log: &str) -> Self {
        let prefix = format!("reporter:counter:{COUNTER_GROUP},");
        let lines = log.lines().filter_map(|line| line.strip_prefix(&prefix));
        Self::add_up(lines.filter_map(|line| line.split_once(',')))
    }

    /// Reads our group from the table that Hadoop's client logs when a job ends. That is the last
    /// table in the log; in Hadoop's local mode, each task logs a table of its own before it.
    pub fn from_client_log(log: &str) -> Self {
        let (_, group) = log
            .rsplit_once(&format!("\n\t{COUNTER_GROUP}\n"))
            .unwrap_or_default();
        let lines = group.lines().map_while(|line| line.strip_prefix("\t\t"));
        Self::add_up(lines.filter_map(|line| line.split_once('=')))
    }

    fn add_up<'a>(entries: impl Iterator<Item = (&'a str, &'a str)>) -> Self {
        let mut totals = HashMap::new();
        for (name, amount) in entries {
            if let Ok(amount) = amount.trim().parse() {
                let total: &mut i64 = totals.entry(name.to_owned()).or_default();
                *total = total.wrapping_add(amount);
            }
        }
        Self(totals)
    }

    /// Returns 0 if no task wrote the counter.
    pub fn get(&self, counter: Counter) -> i64 {
        self.0.get(&counter.name()).copied().unwrap_or(0)
    }

    /// Reads a counter that holds the bits of a float.
    pub fn float(&self, counter: Counter) -> Option<f64> {
        self.0
            .get(&counter.name())
            .map(|&bits| f64::from_bits(bits as u64))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_job_s_table_wins_over_a_task_s() {
        let log = "Task: Counters\n\tPageRank\n\t\tnodes=4\nJob: Counters\n\tPageRank\n\t\tnodes=8\n\
                   \t\tmatrix entries missing=-2\n\tOther\n\t\tlinks=5\n";
        let counters = Counters::from_client_log(log);
        let read = [
            Counter::Nodes,
            Counter::MissingMatrixEntries,
            Counter::Links,
        ]
        .map(|c| counters.get(c));
        assert_eq!(read, [8, -2, 0]);
    }
}
