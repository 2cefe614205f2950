//! Hadoop counters: the only report from a job that costs the driver no further call.
//!
//! Counters are integers that Hadoop adds up over tasks. A float therefore travels as its bits, in a
//! counter that only one task writes.

use std::collections::HashMap;

pub const GROUP: &str = "PageRank";

/// Up to this many reducers get two float counters each. A job may have 120 counters, and Hadoop
/// takes about 55 itself: more when tasks are retried, and for each further file system.
pub const FLOAT_SLOTS: usize = 20;

#[derive(Clone, Copy)]
pub enum Counter {
    Nodes,
    Links,
    Dangling,
    Moved,
    StartsWithoutNode,
    HugeStarts,
    StartsAboveTiny,
    MissingMatrixEntries,
    NullRows,
    FloatNames,
    FilteredRows,
    Settled,
    Tied,
    Formulas,
    Unlabelled,
    /// Bundles of input files that were read.
    Bundles,
    /// Lines of the result that the job's output stands for.
    Ranks,
    /// Those lines' names, in bytes.
    RankBytes,
    /// Tasks that gave up because they took more memory than planned.
    Outgrown,
    /// The tasks that wrote the job's output.
    Writers,
    ChecksumRead,
    ChecksumWritten,
    MaxDelta(usize),
    ErrorBound(usize),
}

impl Counter {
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
            Self::FilteredRows => "rows left out",
            Self::Settled => "settled nodes",
            Self::Tied => "settled nodes in ties",
            Self::Formulas => "formulas disarmed",
            Self::Unlabelled => "rows without a label",
            Self::Bundles => "bundles read",
            Self::Ranks => "ranks",
            Self::RankBytes => "bytes of ranked names",
            Self::Outgrown => "tasks that outgrew their memory",
            Self::Writers => "reducers done",
            Self::ChecksumRead => "checksum read",
            Self::ChecksumWritten => "checksum written",
            Self::MaxDelta(part) => return format!("max delta bits {part}"),
            Self::ErrorBound(part) => return format!("error bound bits {part}"),
        };
        name.into()
    }
}

/// The totals of a job.
#[derive(Default)]
pub struct Counters(HashMap<String, i64>);

impl Counters {
    /// Adds up the lines that tasks wrote to their stderr.
    pub fn from_task_log(log: &str) -> Self {
        let prefix = format!("reporter:counter:{GROUP},");
        let lines = log.lines().filter_map(|line| line.strip_prefix(&prefix));
        Self::add_up(lines.filter_map(|line| line.split_once(',')))
    }

    /// Reads our group from the table that Hadoop's client logs when a job ends. It is the last one:
    /// in local mode each task logs its own first.
    pub fn from_client_log(log: &str) -> Self {
        let (_, group) = log
            .rsplit_once(&format!("\n\t{GROUP}\n"))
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

    /// Zero if no task wrote the counter.
    pub fn get(&self, counter: Counter) -> i64 {
        self.0.get(&counter.name()).copied().unwrap_or(0)
    }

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
