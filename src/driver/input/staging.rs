//! Stages the input that is read on this machine. One pass checks it, samples it and writes it out as packed records.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::driver::hadoop::client::Hadoop;
use crate::driver::request::Request;
use crate::driver::uri_reader::stream_whole;
use crate::graph::batch::Batch;
use crate::graph::labels::Labels;
use crate::graph::sample::keys_for;
use crate::mapreduce::join::LabelPacker;
use crate::mapreduce::partition::Partitioner;
use crate::mapreduce::route::Router;
use crate::mapreduce::sample::GraphSample;
use crate::mapreduce::wire::lines::{LineWriter, read_lines};
use crate::mapreduce::wire::packed::{Outbox, PackedRecord, Topic};
use crate::progress::Progress;
use crate::read::{GraphFiles, NamedFileVisitor, Role, Streams};
use crate::settings::{Equation, SourceIds, SourceSearch};
use crate::spelling::Nearest;
use crate::storage::Listed;

/// The size of a staged file. On `pipe` each is one map task.
const STAGED_FILE_BYTES: u64 = 32 << 20;

pub struct Staged {
    pub folder: PathBuf,
    /// The files of the graph, and the files of the labels.
    pub parts: [Parts; 2],
    /// A hash of the graph that does not depend on how it was divided into files. A resumed run compares it.
    pub fingerprint: u64,
    pub is_uploaded: bool,
    /// The number of start values.
    pub starts: u64,
    /// How the links were read, if any links were staged.
    pub description: Option<String>,
}

/// Writes whole lines to one part file after another.
pub struct Parts {
    folder: PathBuf,
    /// [`Role::Labels`], or [`Role::Links`] for everything else.
    pub role: Role,
    open: Option<File>,
    /// The paths are relative to the folder.
    pub files: Vec<Listed>,
    pub checksum: i64,
}

/// Makes `folder` and stages the local `files` in it, along with the files on Hadoop that `streamed` lists.
pub fn stage(
    request: &Request,
    files: &GraphFiles,
    hadoop: Option<&Hadoop>,
    streamed: &[(Role, Vec<Listed>)],
    folder: PathBuf,
    progress: &dyn Progress,
) -> Result<(Staged, GraphSample)> {
    fs::create_dir(&folder).with_context(|| format!("cannot make {}", folder.display()))?;
    let search = SourceSearch::new(&request.settings.equation);
    let mut sample = GraphSample::new(keys_for(request.cluster.reducers.unwrap_or(1)), 0, search);
    let (mut fingerprint, mut starts) = (0_u64, 0);

    let mut parts = [Role::Links, Role::Labels].map(|role| Parts {
        folder: folder.clone(),
        role,
        open: None,
        files: Vec::new(),
        checksum: 0,
    });
    let [mut links_out, mut labels_out] = parts.each_mut().map(|parts| LineWriter::new(parts));
    let one_block = Partitioner::default();
    let mut router = Router::new(&one_block, Outbox::new(&mut links_out, 1));
    let (mut labels, mut labels_outbox) = (LabelPacker::new(1), Outbox::new(&mut labels_out, 1));
    let readers: Vec<_> = streamed
        .iter()
        .map(|(_, listed)| {
            move |each: NamedFileVisitor| {
                hadoop.map_or(Ok(()), |hadoop| stream_whole(hadoop, listed, each))
            }
        })
        .collect();
    let streams: Vec<(Role, Streams)> = streamed
        .iter()
        .zip(&readers)
        .map(|((role, _), read)| (*role, read as Streams))
        .collect();
    let reading = files.read_with(&streams, progress, None, &mut |batch| {
        starts += batch.starts.len() as u64;
        sample.add(&batch);
        fingerprint = fingerprint.wrapping_add(batch.fingerprint());
        labels.add(&batch.labels, &mut labels_outbox)?;
        router.add(&batch)
    })?;
    router.finish()?;
    labels.finish(&mut labels_outbox)?;
    let checksums = [links_out.finish()?, labels_out.finish()?];
    for (parts, checksum) in parts.iter_mut().zip(checksums) {
        (parts.checksum, parts.open) = (checksum, None);
    }
    let description = reading.map(|reading| reading.description);
    Ok((
        Staged {
            folder,
            parts,
            fingerprint,
            is_uploaded: false,
            starts,
            description,
        },
        sample,
    ))
}

impl Write for Parts {
    fn write(&mut self, lines: &[u8]) -> io::Result<usize> {
        let named = |error| {
            io::Error::other(format!(
                "cannot write in {}: {error}",
                self.folder.display()
            ))
        };
        match (&mut self.open, self.files.last_mut()) {
            (Some(file), Some(listed)) if listed.bytes < STAGED_FILE_BYTES => {
                file.write_all(lines).map_err(named)?;
                listed.bytes += lines.len() as u64;
                Ok(lines.len())
            }
            _ => {
                // The underscore hides labels from a job that is given the folder.
                let path = format!(
                    "{}-{:05}",
                    if self.role == Role::Labels {
                        "_labels"
                    } else {
                        "part"
                    },
                    self.files.len()
                );
                self.open = Some(File::create(self.folder.join(&path)).map_err(named)?);
                self.files.push(Listed { path, bytes: 0 });
                self.write(lines)
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Staged {
    /// Fails if a source is neither a node nor a label. The error suggests a similar name from the staged files.
    pub fn find_sources(&self, equation: &Equation, search: &SourceSearch) -> Result<SourceIds> {
        let ids = search.ids(equation)?;
        let Some(source) = search.unknown(equation, &ids) else {
            return Ok(ids);
        };
        let mut nearest = Nearest::to(&source.name);
        for file in self.parts.iter().flat_map(|parts| &parts.files) {
            consider_names(&self.folder.join(&file.path), &mut nearest)?;
        }
        Err(source.unknown(nearest))
    }
}

fn consider_names(part: &Path, nearest: &mut Nearest) -> Result<i64> {
    read_lines(File::open(part)?, |line, _| {
        let record = PackedRecord::parse(line)?;
        if record.header.topic == Topic::Labels {
            record
                .value::<Labels>(Topic::Labels)?
                .iter()
                .for_each(|(_, label)| nearest.consider(label));
            return Ok(());
        }
        let batch: Batch = record.value(Topic::Batch)?;
        let mut ids = [batch.links.as_flattened(), &batch.nodes].concat();
        ids.sort_unstable();
        ids.dedup();
        ids.iter()
            .for_each(|&id| nearest.consider(batch.name(id, &mut itoa::Buffer::new())));
        Ok(())
    })
}
