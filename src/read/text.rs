//! Reads whole files of text. A file that is too small to show its layout takes that of the other files.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};

use anyhow::Result;

use super::detect::{Detected, TextSample, check_same_graph, detect, detect_after};
use super::layout::{Layout, Shape};
use super::open::{Input, Text, is_stdin};
use super::options::{ReadOptions, Role};
use super::parse::Tally;
use super::pipeline::{self, Origin};
use super::tables::{announce, detect_partitioned_text, unused_key_note};
use super::{Reading, SAMPLE_BYTES, Sink};
use crate::error::bad_input;
use crate::free_memory::ensure_room;
use crate::graph::shared_names::SharedNames;
use crate::number::grouped;

/// Opens a file if it is lines of text.
type OpenText = fn(&Path, Role, &ReadOptions) -> Option<Input<'static>>;

pub struct TextReader<'a> {
    role: Role,
    /// Once the first file has been read, `known` holds its profile.
    options: ReadOptions,
    /// All the files that will be read, if there are several.
    neighbours: Option<(&'a [PathBuf], OpenText)>,
    /// The layout that the starts of all those files show together.
    together: OnceCell<Option<Detected>>,
    /// The last file that had a header. Later files without a header continue it.
    headed: Option<Detected>,
    /// The layout of the previous file, if that was certain.
    last: Option<Layout>,
}

impl<'a> TextReader<'a> {
    pub fn new(role: Role, options: &ReadOptions) -> Self {
        Self {
            role,
            options: options.clone(),
            neighbours: None,
            together: OnceCell::new(),
            headed: None,
            last: None,
        }
    }

    /// Lets the reader look at all `files` when one of them is ambiguous alone.
    pub fn among(self, files: &'a [PathBuf], open: OpenText) -> Self {
        Self {
            neighbours: (files.len() > 1).then_some((files, open)),
            ..self
        }
    }

    /// The layout of a file: that of an earlier header if the file continues it, or else that of all files
    /// together if the file is ambiguous alone, or else its own.
    fn layout(&self, sample: &TextSample) -> Result<Option<Detected>> {
        if let Some(found) = detect_partitioned_text(sample)? {
            return Ok(Some(found));
        }
        let own = self
            .last
            .as_ref()
            .map_or_else(|| detect(sample), |last| detect_after(sample, last));
        let continued = (self.headed.as_ref()).and_then(|first| first.continued(sample, &own));
        let from_neighbours = || {
            let (files, open) = self.neighbours.filter(|_| Detected::is_open(&own))?;
            let judge = || judge_together(files, open, self.role, &self.options);
            let all = self.together.get_or_init(judge);
            all.as_ref()?.shared_with(sample, &own)
        };
        continued
            .or_else(from_neighbours)
            .map_or(own, |found| Ok(Some(found)))
    }

    /// Sends the file's content to `sink`. `None` if it holds no data.
    pub fn read(
        &mut self,
        input: Input,
        shared: Option<&SharedNames>,
        sink: Sink,
    ) -> Result<Option<Reading>> {
        let file = &input.name.clone();
        let text = Text::of(input, self.role, &self.options)?;
        let sample = TextSample::new(file, &text.sample, text.whole, self.role, &self.options);
        let Some(found) = self.layout(&sample)? else {
            return Ok(None);
        };
        let profile = found.layout.profile.clone();
        if self.options.is_auto() {
            check_same_graph(&profile, &self.options.known)?;
        }
        let mut reading = announce(found.clone()).1;
        reading.notes.splice(..0, text.note.clone());
        reading.notes.extend(unused_key_note(file, &found.layout));
        reading
            .add(read_body(file, text, &found, shared, sink)?.into_reading(file, &found.layout))?;
        if self.options.known.is_empty() {
            self.options.known = profile;
        }
        self.last = found.settled.then(|| found.layout.clone());
        if found.layout.header.is_some() {
            self.headed = Some(found);
        }
        Ok(Some(reading))
    }
}

fn read_body(
    file: &str,
    text: Text,
    found: &Detected,
    shared: Option<&SharedNames>,
    sink: Sink,
) -> Result<Tally> {
    let layout = &found.layout;
    if let Shape::Matrix { nodes, .. } = layout.shape {
        // Every engine needs at least four bytes for each declared node.
        let what = format!(
            "{file}, whose size line claims {} nodes,",
            grouped(nodes.into())
        );
        ensure_room(4 * u64::from(nodes), &what)?;
    }
    pipeline::declare_nodes(layout, sink)?;
    let origin = Origin {
        file,
        split: None,
        lines_before: layout.options.skip + found.body.line,
    };
    let tally = pipeline::run(layout, origin, text, found.body.offset, shared, sink)?;
    match found.entries {
        Some(promised) if promised != tally.matrix_entries => Err(bad_input!(
            "{file}, line {}: the size line promises {} entries, but {} follow; the file is cut \
             off or was edited. Fetch it again or fix the size line",
            origin.lines_before,
            grouped(promised),
            grouped(tally.matrix_entries)
        )),
        _ => Ok(tally),
    }
}

/// The layout of the starts of all files that have no preamble, taken as one text.
///
/// A file that fails here is left out: its error is reported when its turn comes.
fn judge_together(
    files: &[PathBuf],
    open: OpenText,
    role: Role,
    options: &ReadOptions,
) -> Option<Detected> {
    let share = (SAMPLE_BYTES / files.len()).max(1 << 16);
    let mut joined = Vec::new();
    // A pipe can be read only once.
    for path in files
        .iter()
        .filter(|path| !is_stdin(path) && path.is_file())
    {
        let Some(Ok(text)) = open(path, role, options).map(|input| Text::of(input, role, options))
        else {
            continue;
        };
        let start = &text.sample[..share.min(text.sample.len())];
        let whole = text.whole && start.len() == text.sample.len();
        let sample = TextSample::new("", start, whole, role, options);
        if !matches!(detect(&sample), Ok(Some(own)) if own.has_preamble) {
            joined.extend_from_slice(sample.unmarked());
            joined.push(b'\n');
        }
        if joined.len() >= SAMPLE_BYTES {
            break;
        }
    }
    let found = detect(&TextSample::new("", &joined, true, role, options));
    found.ok().flatten().filter(|found| !found.has_preamble)
}
