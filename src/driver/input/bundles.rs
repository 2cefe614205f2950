//! Divides the input among a job's mappers.
//!
//! Hadoop splits large text files itself. All other files are grouped into bundles, and each bundle is a
//! list of files that one mapper opens by itself.

use std::path::Path;

use anyhow::Result;

use super::job_input::{FileGroup, JobInput};
use crate::driver::checkpoint::work_folder::{STAGED, WorkFolder};
use crate::driver::job::MapInput;
use crate::mapreduce::input::{InputContent, Inputs};
use crate::read::Role;
use crate::storage::Listed;
use crate::storage::paths::{input_pattern, literal};
use crate::uri::split_uri;

/// The largest size of a bundle, unless a single file is larger.
pub const BUNDLE_BYTES: u64 = 256 << 20;
const BUNDLE_FILES: usize = 3000;
/// More paths than this might not fit on the command line.
const MOST_NAMED_FILES: usize = 3000;
/// Compression makes a list of links about this many times smaller.
const COMPRESSION_RATIO: f64 = 5.0;
const COMPRESSED_ENDINGS: [&str; 9] = [
    "gz", "bz2", "xz", "zst", "deflate", "snappy", "lz4", "lzo", "parquet",
];

/// The part of the input that a job reads.
#[derive(Clone, Copy, PartialEq)]
pub enum Reads {
    Graph,
    Labels,
    All,
}

impl Reads {
    fn includes(self, role: Role) -> bool {
        self == Self::All || (self == Self::Labels) == (role == Role::Labels)
    }
}

/// The output of an earlier job, which mappers read beside the input.
pub struct Earlier {
    pub folder: String,
    pub checksum: i64,
    pub content: InputContent,
}

/// A file that a mapper reads, and what it contains.
type InputFile = (Listed, InputContent);

impl JobInput {
    /// The estimated size of the labels as text, or 0 if there are none.
    pub fn label_bytes(&self) -> u64 {
        let files = self.files(Reads::Labels, "");
        files.map(|(file, _)| text_bytes(&file) as u64).sum::<u64>() + self.reported_label_bytes
    }

    /// The estimated number of names in the list of `--each-in`.
    pub fn listed_sources(&self) -> f64 {
        let lists = (self.groups.iter()).filter(|group| group.layout.role() == Role::EachSources);
        let bytes: f64 = lists.flat_map(|group| &group.files).map(text_bytes).sum();
        let line_bytes = 1.0 + self.size.name_bytes / self.size.nodes.max(1.0);
        bytes / line_bytes
            + self
                .staged
                .as_ref()
                .map_or(0.0, |staged| staged.starts as f64)
    }

    /// Puts the staged input in the work folder, unless it is there already. Returns its path.
    fn upload(&mut self, work_folder: &WorkFolder) -> Result<String> {
        let folder = work_folder.in_run_folder(STAGED);
        if let Some(staged) = self.staged.as_mut().filter(|staged| !staged.is_uploaded) {
            work_folder.storage.upload(&staged.folder, &folder)?;
            staged.is_uploaded = true;
        }
        Ok(folder)
    }

    /// The files that the job reads, without the empty ones. `staged` is the folder of the staged files.
    fn files(&self, reads: Reads, staged: &str) -> impl Iterator<Item = InputFile> {
        let groups = self
            .groups
            .iter()
            .enumerate()
            .filter(move |(_, group)| reads.includes(group.layout.role()));
        let on_hadoop = groups.flat_map(|(index, group)| {
            group
                .files
                .iter()
                .map(move |file| (file.clone(), InputContent::File(index)))
        });
        let parts = self
            .staged
            .iter()
            .flat_map(|staged| &staged.parts)
            .filter(move |parts| reads.includes(parts.role));
        let in_staged_folder = move |file: &Listed| {
            (
                Listed {
                    path: format!("{staged}/{}", file.path),
                    ..*file
                },
                InputContent::Packed,
            )
        };
        on_hadoop
            .chain(parts.flat_map(|parts| &parts.files).map(in_staged_folder))
            .filter(|(file, _)| file.bytes > 0)
    }

    /// Cuts a large Parquet file into ranges of at most `bytes`.
    fn row_groups(&self, (file, content): InputFile, bytes: u64) -> Vec<InputFile> {
        match content {
            InputContent::File(layout)
                if self.groups[layout].layout.is_parquet() && file.bytes >= self.split_bytes =>
            {
                let range = |start: u64| {
                    (
                        file.clone(),
                        InputContent::RowGroups {
                            layout,
                            start,
                            end: start.saturating_add(bytes),
                        },
                    )
                };
                (0..file.bytes).step_by(bytes as usize).map(range).collect()
            }
            _ => vec![(file, content)],
        }
    }

    /// The input of a job in which each of `mappers` reads everything.
    pub fn for_one_task(
        &mut self,
        work_folder: &WorkFolder,
        mappers: usize,
    ) -> Result<(Inputs, MapInput)> {
        if let Some(local) = &self.direct {
            let inputs = Inputs {
                local: Some(local.clone()),
                ..Inputs::default()
            };
            let one_reader = MapInput {
                readers: 1,
                ..MapInput::default()
            };
            return Ok((inputs, one_reader));
        }
        let staged = self.upload(work_folder)?;
        let all = self
            .files(Reads::All, &staged)
            .flat_map(|item| self.row_groups(item, u64::MAX))
            .collect();
        let (mut inputs, mut map_input) =
            self.job_input(Reads::All, vec![all], InputContent::Packed);
        inputs.is_read_by_all = true;
        map_input.readers = mappers;
        map_input.checksum = map_input.checksum.wrapping_mul(mappers as i64);
        Ok((inputs, map_input))
    }

    /// The input of a job with a mapper for each split and each bundle.
    pub fn for_mappers(
        &mut self,
        work_folder: &WorkFolder,
        reads: Reads,
        earlier: Option<Earlier>,
    ) -> Result<(Inputs, MapInput)> {
        let staged = self.upload(work_folder)?;
        let is_packed = earlier
            .as_ref()
            .is_none_or(|earlier| matches!(earlier.content, InputContent::Packed));
        let (inputs, mut map_input) = if self.is_local() && reads == Reads::Graph && is_packed {
            let (inputs, map_input) = self.job_input(reads, Vec::new(), InputContent::Packed);
            let folders = [staged]
                .into_iter()
                .chain(earlier.iter().map(|earlier| earlier.folder.clone()))
                .collect();
            (
                inputs,
                MapInput {
                    folders,
                    ..map_input
                },
            )
        } else {
            let mut bundled: Vec<InputFile> = self
                .files(reads, &staged)
                .flat_map(|item| self.row_groups(item, self.split_bytes))
                .collect();
            if let Some(Earlier {
                folder, content, ..
            }) = &earlier
            {
                bundled.extend(
                    work_folder
                        .storage
                        .parts(folder)?
                        .into_iter()
                        .map(|file| (file, *content)),
                );
            }
            let role = if reads == Reads::Labels {
                Role::Labels
            } else {
                Role::Links
            };
            let group = self
                .groups
                .iter()
                .position(|group| group.layout.role() == role);
            let patterns = group
                .map(|group| self.take_splittable(group, &mut bundled))
                .unwrap_or_default();
            let (inputs, map_input) = self.job_input(
                reads,
                Self::bundles(bundled),
                group.map_or(InputContent::Packed, InputContent::File),
            );
            (
                inputs,
                MapInput {
                    patterns,
                    ..map_input
                },
            )
        };
        map_input.checksum += earlier.map_or(0, |earlier| earlier.checksum);
        Ok((inputs, map_input))
    }

    /// Removes from `bundled` the files of one group that Hadoop should split, and returns their `-input` patterns.
    fn take_splittable(&self, index: usize, bundled: &mut Vec<InputFile>) -> Vec<String> {
        let FileGroup {
            globs,
            is_flat,
            files,
            hides_compression,
            ..
        } = &self.groups[index];
        if *hides_compression {
            return Vec::new();
        }
        let is_member = |content: &InputContent| matches!(content, &InputContent::File(group) if group == index);
        let is_large = |(file, content): &mut InputFile| {
            is_member(content) && file.bytes >= self.split_bytes && can_split(file)
        };
        let mut large: Vec<InputFile> = bundled.extract_if(.., is_large).collect();
        // A mapper that gets no lines reads a bundle, so the mapper of an empty file would be mistaken for one.
        // The globs can therefore be passed on only if they match no empty file, or if no bundle remains.
        let can_use_globs = bundled.iter().all(|(_, content)| is_member(content))
            || files.iter().all(|file| file.bytes > 0);
        if large.len() > MOST_NAMED_FILES && *is_flat && can_use_globs {
            bundled.retain(|(_, content)| !is_member(content));
            return globs.iter().map(|glob| input_pattern(glob)).collect();
        }
        bundled.extend(large.drain(large.len().min(MOST_NAMED_FILES)..));
        large
            .iter()
            .map(|(file, _)| input_pattern(&literal(&file.path)))
            .collect()
    }

    fn bundles(files: Vec<InputFile>) -> Vec<Vec<InputFile>> {
        let (mut bundles, mut bytes) = (Vec::<Vec<_>>::new(), 0.0);
        for item in files {
            let item_bytes = if matches!(item.1, InputContent::RowGroups { .. }) {
                f64::INFINITY
            } else {
                text_bytes(&item.0)
            };
            bytes += item_bytes;
            match bundles.last_mut() {
                Some(last) if bytes <= BUNDLE_BYTES as f64 && last.len() < BUNDLE_FILES => {
                    last.push(item)
                }
                _ => {
                    bytes = item_bytes;
                    bundles.push(vec![item]);
                }
            }
        }
        bundles
    }

    fn job_input(
        &self,
        reads: Reads,
        bundles: Vec<Vec<InputFile>>,
        splits: InputContent,
    ) -> (Inputs, MapInput) {
        let file_system = |file: &Listed| {
            let (scheme, authority, _) = split_uri(&file.path);
            format!("{scheme}://{authority}/")
        };
        let mut file_systems: Vec<String> = self
            .groups
            .iter()
            .flat_map(|group| &group.files)
            .map(file_system)
            .collect();
        file_systems.sort();
        file_systems.dedup();
        let staged = self
            .staged
            .iter()
            .flat_map(|staged| &staged.parts)
            .filter(|parts| reads.includes(parts.role));
        let map_input = MapInput {
            readers: bundles.len(),
            file_systems,
            checksum: staged.map(|parts| parts.checksum).sum(),
            bytes: self
                .files(reads, "")
                .map(|(file, _)| text_bytes(&file) as u64)
                .sum(),
            ..MapInput::default()
        };
        let layouts = self
            .groups
            .iter()
            .map(|group| group.layout.clone())
            .collect();
        (
            Inputs {
                layouts,
                splits,
                bundles,
                ignore_state_ranks: self.replaces_state_ranks,
                is_read_by_all: false,
                local: None,
            },
            map_input,
        )
    }
}

/// The estimated size of a file once it is decompressed.
pub fn text_bytes(file: &Listed) -> f64 {
    file.bytes as f64
        * if is_compressed(file) {
            COMPRESSION_RATIO
        } else {
            1.0
        }
}

/// Of the compressed formats, Hadoop splits only bzip2. It would give any other to a single mapper, which a
/// bundle does faster.
fn can_split(file: &Listed) -> bool {
    !is_compressed(file) || file.path.ends_with(".bz2")
}

/// Whether the name of a file says that it is compressed.
pub(super) fn is_compressed(file: &Listed) -> bool {
    let ending = Path::new(&file.path).extension().unwrap_or_default();
    COMPRESSED_ENDINGS.iter().any(|&known| ending == known)
}
