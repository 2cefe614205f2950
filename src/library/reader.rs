//! The options for reading a graph, and the calls that read files and tables.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::graph::Notes;
use super::{Cancel, Error, Graph};
use crate::error::{bad_input, quoted};
use crate::graph::batch::{Batch, BatchBuilder};
use crate::graph::builder::GraphBuilder;
use crate::graph::csr::RowOrder;
use crate::graph::shared_names::SharedNames;
use crate::progress::Progress;
use crate::read::{
    Condition, Fold, Format, GraphFiles, ReadOptions, Reading, Rows, Separator, Sink, check_name,
    read_aliases, read_table, unescape,
};
use crate::uri::is_uri;

/// Reads graphs with the input options of the `pagerank` program. Each method does what the option of the same name
/// does, and values are checked when a graph is read.
///
/// ```
/// # use pagerank_streaming::Reader;
/// let graph = Reader::new().filter("follow=true").dedup().read(["examples/crawl.csv"])?;
/// assert_eq!(graph.node_count(), 6);
/// # Ok::<(), pagerank_streaming::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Reader {
    options: ReadOptions,
    columns: Option<Vec<String>>,
    separator: Option<String>,
    conditions: Vec<String>,
    aliases: Option<PathBuf>,
    labels: Option<PathBuf>,
    nodes: Vec<String>,
    dedup: bool,
    cancel: Cancel,
}

impl Reader {
    /// Detects the format and the columns, and changes no link.
    pub fn new() -> Self {
        Self::default()
    }

    /// States the format of a text file.
    pub fn format(mut self, format: Format) -> Self {
        self.options.format = format;
        self
    }

    /// States the columns of the source, the target and perhaps the weight, by name or by position from 1.
    pub fn columns(mut self, columns: impl IntoIterator<Item = impl ToString>) -> Self {
        self.columns = Some(
            columns
                .into_iter()
                .map(|column| column.to_string())
                .collect(),
        );
        self
    }

    /// States the field separator of a text file.
    pub fn separator(mut self, separator: &str) -> Self {
        self.separator = Some(separator.into());
        self
    }

    /// States that the target column holds several names, with this text between them.
    pub fn list_separator(mut self, separator: &str) -> Self {
        self.options.list_separator = Some(unescape(separator));
        self
    }

    /// States whether the first row of a text file names the columns.
    pub fn header(mut self, has_header: bool) -> Self {
        self.options.header = Some(has_header);
        self
    }

    /// Ignores the first `lines` lines of each file.
    pub fn skip(mut self, lines: u64) -> Self {
        self.options.skip = lines;
        self
    }

    /// States the encoding of text that is not UTF-8, such as `windows-1252`.
    pub fn encoding(mut self, name: &str) -> Self {
        self.options.encoding = Some(name.into());
        self
    }

    /// Reads only this file of an archive, or this sheet of a workbook.
    pub fn member(mut self, name: &str) -> Self {
        self.options.member = Some(name.into());
        self
    }

    /// Treats `text` as a missing value, in addition to any earlier ones.
    pub fn null(mut self, text: &str) -> Self {
        self.options.nulls.push(text.into());
        self
    }

    /// Keeps only the rows that meet this condition and any earlier ones, as `--where` does. An example is `rating>=4`.
    pub fn filter(mut self, condition: &str) -> Self {
        self.conditions.push(condition.into());
        self
    }

    /// Uses the weight column.
    pub fn weighted(mut self) -> Self {
        self.options.weighted = true;
        self
    }

    /// Makes each link run in both directions.
    pub fn undirected(mut self) -> Self {
        self.options.undirected = true;
        self
    }

    /// Names the sources `left:ID` and the targets `right:ID`, and links them both ways.
    pub fn bipartite(mut self) -> Self {
        self.options.bipartite = true;
        self
    }

    /// Reverses every link.
    pub fn reverse(mut self) -> Self {
        self.options.reverse = true;
        self
    }

    /// Counts a repeated link once, with its largest weight.
    pub fn dedup(mut self) -> Self {
        self.dedup = true;
        self
    }

    /// Drops the links from a node to itself.
    pub fn no_self_loops(mut self) -> Self {
        self.options.no_self_loops = true;
        self
    }

    /// Merges nodes. The names of sources and start values are folded too.
    pub fn fold(mut self, fold: Fold) -> Self {
        self.options.renaming.fold = Some(fold);
        self
    }

    /// Renames nodes by the `old TAB new` lines of a file.
    pub fn aliases(mut self, file: impl AsRef<Path>) -> Self {
        self.aliases = Some(file.as_ref().into());
        self
    }

    /// Takes the nodes' labels from a file of `id TAB label` lines, or from a table in a file.
    pub fn labels(mut self, file: impl AsRef<Path>) -> Self {
        self.labels = Some(file.as_ref().into());
        self
    }

    /// States the two columns of the table of labels.
    pub fn label_columns(mut self, id: &str, label: &str) -> Self {
        self.options.label_columns = Some(format!("{id},{label}"));
        self
    }

    /// Adds nodes that exist even if no link names them.
    pub fn nodes(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.nodes.extend(names.into_iter().map(Into::into));
        self
    }

    /// Lets `cancel` end the reading.
    pub fn cancel_with(mut self, cancel: &Cancel) -> Self {
        self.cancel = cancel.clone();
        self
    }

    /// Reads one graph from local files, and from folders of part files.
    pub fn read(&self, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Graph, Error> {
        let links = paths.into_iter().map(|path| path.as_ref().into()).collect();
        self.read_graph(links, |_, _, _| Ok(None)).map_err(Error)
    }

    /// Reads a graph from a table whose columns have these `names`, and whose rows come in `parts`. Each part is dropped
    /// once it is read, so the table need not fit in memory.
    ///
    /// Without [`Self::columns`], the columns are chosen as for a Parquet file. With it, every text is a name as it stands.
    pub fn read_table<R: Rows, E: std::error::Error + Send + Sync + 'static>(
        &self,
        names: impl IntoIterator<Item = impl AsRef<str>>,
        parts: impl IntoIterator<Item = Result<R, E>, IntoIter: Send>,
    ) -> Result<Graph, Error> {
        let names = names.into_iter().map(|name| name.as_ref().into()).collect();
        let parts = parts
            .into_iter()
            .map(|part| part.context("cannot get the table's next rows"));
        let read = |options: &ReadOptions, shared: &SharedNames, sink: Sink| {
            read_table(names, parts, options, shared, sink).map(Some)
        };
        self.read_graph(Vec::new(), read).map_err(Error)
    }

    /// `read_table` reads the links that are not in the files `links`.
    fn read_graph(
        &self,
        links: Vec<PathBuf>,
        read_table: impl FnOnce(&ReadOptions, &SharedNames, Sink) -> Result<Option<Reading>>,
    ) -> Result<Graph> {
        let (notes, mut builder) = (Notes::default(), GraphBuilder::default());
        let mut files = self.files(links)?;
        files.alias_notes.iter().for_each(|note| notes.note(note));
        let shared = builder.shared_names();
        let mut sink = |batch| self.cancel.check().and_then(|()| builder.add(batch));
        if let Some(table) = read_table(&files.options, &shared, &mut sink)? {
            table.notes.iter().for_each(|note| notes.note(note));
            files.options.known = table.profile;
        }
        let reading = files.read_local(&notes, Some(&shared), &mut sink)?;
        sink(self.listed_nodes(&files.options)?)?;
        let order = if self.dedup {
            RowOrder::Deduplicated
        } else {
            RowOrder::AsGiven
        };
        let profile = reading.map_or(files.options.known, |reading| reading.profile);
        Graph::lay_out(builder, order, files.options.renaming, profile, notes)
    }

    /// Checks the options, and reads the aliases.
    fn files(&self, links: Vec<PathBuf>) -> Result<GraphFiles> {
        let mut files = GraphFiles {
            links,
            labels: self.labels.clone(),
            options: self.options.clone(),
            ..GraphFiles::default()
        };
        if let Some(path) = files.paths().chain(&self.aliases).find(|path| is_uri(path)) {
            let path = path.display();
            return Err(bad_input!("{path} is a URI; the library reads local files"));
        }
        if let Some(name) = self
            .columns
            .iter()
            .flatten()
            .find(|name| name.contains(','))
        {
            let name = quoted(name.as_bytes());
            return Err(bad_input!(
                "the column {name} has a comma in its name; give its position"
            ));
        } else if self.options.list_separator.as_deref() == Some("") {
            return Err(bad_input!(
                "--list-separator is empty; give the text between two names"
            ));
        }
        let separator = |typed: &String| {
            let shown = quoted(typed.as_bytes());
            Separator::parse(typed)
                .map_err(|remedy| bad_input!("--separator cannot be {shown}; {remedy}"))
        };
        files.options.separator = self.separator.as_ref().map(separator).transpose()?;
        files.options.columns = self.columns.as_ref().map(|names| names.join(","));
        files.options.conditions = Condition::parse_all(&self.conditions)?;
        files.options.validate()?;
        if let Some(path) = &self.aliases {
            (files.options.renaming.aliases, files.alias_notes) =
                read_aliases(path, &files.options)?;
        }
        Ok(files)
    }

    fn listed_nodes(&self, options: &ReadOptions) -> Result<Batch> {
        let mut listed = BatchBuilder::default();
        for name in &self.nodes {
            check_name(name.as_bytes(), None)
                .map_err(|problem| bad_input!("--nodes: {problem}"))?;
            let id = listed.id(&options.renaming.rename(name.as_bytes()));
            listed.batch.nodes.push(id);
        }
        Ok(listed.finish())
    }
}
