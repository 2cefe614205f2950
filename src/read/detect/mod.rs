//! Decides from the start of a file how to read it. If it cannot be sure, it stops and asks.
//!
//! The phases only feed forward, and `phases` runs them:
//!
//! | Phase | Modules | Result |
//! |---|---|---|
//! | Signatures | `signatures`, `matrix_market`, `state` | A format that announces itself |
//! | Dialect | `dialect`, `marked_lists`, `printed_values` | Rows of cells |
//! | Kinds | `kinds` | What each column holds |
//! | Header | `header` | Titles and column names, which complete the `table` |
//! | Roles | `roles`, `ends`, `column_pairs`, `columns`, `list_cells`, `dense_matrix` | What the rows and columns mean |
//! | Checks | `line_checks`, `sizes`, `totals`, `link_checks` | That every line and every name is accounted for |
//!
//! A typed format such as Parquet brings its own table and joins at the roles. Side files have
//! `side_dialect` and `side_columns`. A phase that is not sure fails with a `doubt`, which `question`
//! turns into a message with a command for each likely reading.

mod column_pairs;
mod columns;
mod dense_matrix;
mod dialect;
mod doubt;
mod ends;
mod header;
mod kinds;
mod line_checks;
mod link_checks;
mod links;
mod list_cells;
mod marked_lists;
mod matrix_market;
mod parts;
mod phases;
mod printed_values;
mod question;
mod roles;
mod sample;
mod side_columns;
mod side_dialect;
mod signatures;
mod sizes;
mod state;
mod table;
mod totals;
mod verdict;
mod vocabulary;

pub use parts::{check_same_graph, detect_after};
pub use phases::{detect, detect_table, may_be_used};
pub use printed_values::keys as record_keys;
pub use sample::{Place, TextSample};
pub use totals::check_tail;
pub use verdict::Detected;
pub use vocabulary::{named_ends, weight_rank};
