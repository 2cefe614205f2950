//! Counts of the rows that were left out or changed, and the notes that tell the user about them.

use super::filter::{Condition, MatchCounts};
use crate::number::counted;

/// These add up over chunks, files and Hadoop tasks.
#[derive(Clone, Debug, Default)]
pub struct RowCounts {
    /// Rows that gave no link because a name was null.
    pub null_rows: u64,
    /// Names such as `12.0` that were read as whole numbers.
    pub float_names: u64,
    /// Rows of a file of labels or aliases that lack one of their two parts.
    pub incomplete_labels: u64,
    /// Rows that `--where` left out.
    pub filtered_rows: u64,
    pub matches: MatchCounts,
    /// The entries that Matrix Market size lines declare, minus the entries found. Over all splits of
    /// a file this must add up to zero.
    pub missing_matrix_entries: i64,
}

impl RowCounts {
    pub fn add(&mut self, more: &Self) {
        self.null_rows += more.null_rows;
        self.float_names += more.float_names;
        self.incomplete_labels += more.incomplete_labels;
        self.filtered_rows += more.filtered_rows;
        self.matches.add(&more.matches);
        self.missing_matrix_entries += more.missing_matrix_entries;
    }

    pub fn notes(&self, conditions: &[Condition]) -> Vec<String> {
        let mut notes = Vec::new();
        if self.null_rows > 0 {
            let rows = counted(self.null_rows, "row");
            notes.push(format!(
                "{rows} with a null gave no link; a name beside a null is still a node"
            ));
        }
        if self.float_names > 0 {
            let names = counted(self.float_names, "name");
            notes.push(format!(
                "read {names} such as 12.0 or 1e+05 as whole numbers"
            ));
        }
        if self.filtered_rows > 0 {
            let rows = counted(self.filtered_rows, "row");
            notes.push(format!("--where left out {rows}"));
        }
        if self.matches.incomparable > 0 {
            let values = counted(self.matches.incomparable, "value");
            notes.push(format!("--where could not compare {values} with a number or a date, and left those rows out"));
        }
        for condition in conditions {
            notes.extend(condition.unmatched_notes(&self.matches));
        }
        notes
    }
}
