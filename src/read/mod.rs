//! Reads users' files into batches of links, for every command and every side file.
//!
//! ```text
//! bytes -> a format -> rows of cells -> roles of the columns -> --where -> names -> a batch -> renaming
//! ```
//!
//! `open` turns a path into bytes, and `files` hands them to the reader of their format. `detect` decides
//! on a [`Layout`] from the start of a file, and `parse` obeys it for the rest.
//!
//! - `text` reads whole text files, and `split` the pieces that Hadoop hands to a mapper. Both have
//!   `pipeline` cut the text into chunks and parse them in parallel. Workbooks and JSON documents are
//!   first turned into such text.
//! - `parquet` decodes columns of typed cells, and hands them to the same parser. `in_memory` does that
//!   for the tables of the library's callers.
//! - `network` reads the formats of graph tools, which produce links instead of rows.

mod archive;
mod cell;
mod chunks;
mod column;
mod counts;
mod decoded;
mod detect;
mod field;
mod files;
mod filter;
mod frame;
#[cfg(test)]
mod fuzz;
mod graph_files;
mod guard;
mod in_memory;
mod json_records;
mod layout;
mod members;
#[cfg(not(feature = "formats"))]
mod missing_formats;
mod nesting;
mod network;
mod open;
mod options;
#[cfg(feature = "formats")]
mod parquet;
mod parse;
mod partition;
mod pipeline;
mod printed;
mod profile;
mod reader;
mod reading;
mod remote;
mod renaming;
mod separator;
mod skip;
mod source_list;
mod sources;
mod spelling;
mod split;
mod syntax;
mod tables;
mod text;
#[cfg(feature = "formats")]
mod xlsx;

#[cfg(feature = "formats")]
pub use self::parquet::ParquetFile;
pub use counts::RowCounts;
pub use files::{Splitting, Streams, read};
pub use filter::{Condition, MatchCounts, SeenValues};
pub use graph_files::GraphFiles;
pub use guard::{guarded, install_panic_hook};
pub use in_memory::{Column, Rows, read_table};
pub use layout::Layout;
pub use open::{
    CopiedFiles, LakehouseTables, Seekable, expand, is_hidden, is_stdin, list_files, recognise,
    shown, suits_copying, unreadable,
};
pub use options::{Format, ReadOptions, Role};
pub use parse::check_name;
pub use partition::skip_partitions;
pub use profile::Profile;
pub use reading::{Reading, Sink};
pub use remote::{NamedFileVisitor, UriReader};
pub use renaming::{Fold, Renaming};
pub use separator::{Separator, unescape};
pub use source_list::{SourceList, SourceRow};
pub use sources::{read_aliases, read_sources};
pub use split::FilePart;

/// The byte-order mark of UTF-8.
pub const BOM: &[u8] = b"\xEF\xBB\xBF";

/// The number of bytes from the start of a file that detection looks at.
pub const SAMPLE_BYTES: usize = 1 << 20;
