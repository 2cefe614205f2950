//! Checks that a run does not overwrite a file that it reads, and does not write two things to one file.
//!
//! Files are compared by identity, so a link, `./`, a `file:` URI or a redirection cannot hide an overlap.

use std::fs::{self, File, Metadata};
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::MetadataExt;
use std::path::{Component, Path, PathBuf};

use anyhow::Result;

use super::file::is_stream;
use crate::error::bad_input;
use crate::read::{is_hidden, is_stdin, list_files};
use crate::uri::{is_uri, split_uri};

/// How the run uses a file.
#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    Read,
    /// Read as start values. The result may replace such a file, because one run's result often starts the next run.
    ReadStart,
    WriteResult,
    WriteOther,
}

/// Every file and folder that a command reads or writes.
#[derive(Clone, Default)]
pub struct FileUses(Vec<FileUse>);

#[derive(Clone)]
struct FileUse {
    option: &'static str,
    shown: String,
    access: Access,
    /// Whether the file is written through an open descriptor, which adds to it and does not replace it.
    appends: bool,
    location: Location,
}

impl FileUses {
    /// Records a path that `option` names. For a folder that is read, its files are recorded too.
    pub fn add(&mut self, option: &'static str, path: &Path, access: Access) {
        let writes = matches!(access, Access::WriteResult | Access::WriteOther);
        let (shown, location) = match (is_stdin(path), writes) {
            (true, false) => ("standard input".into(), Location::open(io::stdin().as_fd())),
            (true, true) => (
                "standard output".into(),
                Location::open(io::stdout().as_fd()),
            ),
            _ => (path.display().to_string(), Location::of(path)),
        };
        if !writes && path.is_dir() {
            // A folder that cannot be listed is reported when it is read.
            for file in list_files(&[path.into()]).unwrap_or_default() {
                self.add(option, &file, Access::Read);
            }
        }
        self.0.push(FileUse {
            option,
            shown,
            access,
            appends: writes && (is_stdin(path) || is_stream(path)),
            location,
        });
    }

    /// Refuses any write that would destroy an input or another output of the run.
    pub fn check(&self) -> Result<()> {
        for (index, write) in self.0.iter().enumerate().filter(|(_, u)| u.writes()) {
            let others = self.0.iter().enumerate().filter(|&(at, _)| at != index);
            let mut same = others.filter(|(_, other)| other.location.is(&write.location));
            match same.find(|(_, other)| write.harms(other)) {
                Some((_, other)) if other.writes() => {
                    return Err(bad_input!(
                        "{} ({}) and {} ({}) are the same file; give them different names",
                        write.option,
                        write.shown,
                        other.option,
                        other.shown
                    ));
                }
                Some((_, read)) => {
                    return Err(bad_input!(
                        "{} is an input of this run ({}: {}), and {} would destroy it; write to \
                         another file",
                        write.shown,
                        read.option,
                        read.shown,
                        write.option
                    ));
                }
                None => {}
            }
        }
        self.check_result_folder()
    }

    /// A result on Hadoop is a folder that is moved to its place whole, so no other output can be inside it.
    fn check_result_folder(&self) -> Result<()> {
        let with = |access| self.0.iter().filter(move |file| file.access == access);
        for result in with(Access::WriteResult) {
            let is_inside = |file: &&FileUse| file.location.below(&result.location).is_some();
            if let Some(file) = with(Access::WriteOther).find(is_inside) {
                return Err(bad_input!(
                    "{} ({}) is inside the result ({}); name a place beside it",
                    file.option,
                    file.shown,
                    result.shown
                ));
            }
        }
        Ok(())
    }

    /// Refuses any file among the rounds in the work folder, and a work folder inside an input folder.
    /// `is_reserved` says which names in `folder` the run replaces and removes.
    pub fn check_work_folder(&self, folder: &str, is_reserved: fn(&str) -> bool) -> Result<()> {
        let work = Location::of(Path::new(folder));
        for file in &self.0 {
            let is_inside = match file.location.below(&work).map(|rest| rest.iter().next()) {
                Some(Some(name)) => name.to_str().is_some_and(is_reserved),
                Some(None) => true,
                None => !file.writes() && work.is_visible_in(&file.location),
            };
            if is_inside {
                return Err(bad_input!(
                    "{} ({}) overlaps the rounds in the work folder {folder}, which the run \
                     replaces and removes; give another --work-dir",
                    file.option,
                    file.shown
                ));
            }
        }
        Ok(())
    }

    /// Warns about outputs inside an input folder, which the next run on that folder would read as input.
    pub fn notes(&self) -> Vec<String> {
        let note = |write: &FileUse| {
            let mut reads = self.0.iter().filter(|read| !read.writes());
            let folder = reads.find(|read| write.location.is_visible_in(&read.location))?;
            Some(format!(
                "{} will be in the input folder {}; move it before that folder is read again",
                write.shown, folder.shown
            ))
        };
        self.0
            .iter()
            .filter(|u| u.writes())
            .filter_map(note)
            .collect()
    }
}

impl FileUse {
    fn writes(&self) -> bool {
        matches!(self.access, Access::WriteResult | Access::WriteOther)
    }

    /// Whether this write destroys `other`, which is another use of the same file.
    fn harms(&self, other: &Self) -> bool {
        match other.access {
            _ if other.writes() => !(self.appends && other.appends),
            // The shell makes an empty file for `> folder/ranks` before the folder is listed.
            _ if self.appends => self.location.file.is_some_and(|file| file.bytes > 0),
            Access::ReadStart => self.access != Access::WriteResult,
            _ => true,
        }
    }
}

/// Where a path leads, however it is spelled.
#[derive(Clone, Default)]
struct Location {
    /// The scheme and host of a Hadoop file system. Both are empty on this machine.
    scheme: String,
    host: String,
    /// The absolute path, with links resolved. `None` for a descriptor, a device or a pipe.
    path: Option<PathBuf>,
    /// Set if the path leads to an existing regular file on this machine.
    file: Option<FileId>,
}

#[derive(Clone, Copy)]
struct FileId {
    device_and_inode: (u64, u64),
    bytes: u64,
}

impl FileId {
    fn of(metadata: io::Result<Metadata>) -> Option<Self> {
        metadata.ok().filter(Metadata::is_file).map(|file| Self {
            device_and_inode: (file.dev(), file.ino()),
            bytes: file.len(),
        })
    }
}

impl Location {
    fn open(descriptor: BorrowedFd) -> Self {
        let file = descriptor.try_clone_to_owned().map(File::from);
        Self {
            file: FileId::of(file.and_then(|file| file.metadata())),
            ..Self::default()
        }
    }

    fn of(path: &Path) -> Self {
        match path.to_str().filter(|_| is_uri(path)).map(split_uri) {
            Some(("file", _, path)) => Self::of(Path::new(path)),
            Some((scheme, authority, path)) => Self {
                scheme: scheme.to_lowercase(),
                host: authority
                    .split(':')
                    .next()
                    .unwrap_or_default()
                    .to_lowercase(),
                path: Some(resolve(Path::new(path), |_| None)),
                file: None,
            },
            None => Self {
                path: (std::path::absolute(path).ok())
                    .filter(|path| path.is_dir() || !is_stream(path))
                    .map(|path| resolve(&path, |path| fs::canonicalize(path).ok())),
                file: FileId::of(path.metadata()),
                ..Self::default()
            },
        }
    }

    fn is(&self, other: &Self) -> bool {
        match (self.file, other.file) {
            (Some(a), Some(b)) => a.device_and_inode == b.device_and_inode,
            _ => self.below(other) == Some(Path::new("")),
        }
    }

    /// This path relative to `folder`, if it is inside that folder.
    fn below(&self, folder: &Self) -> Option<&Path> {
        // A URI without a host refers to the default host, which could be any host.
        let same_host = self.host == folder.host || self.host.is_empty() || folder.host.is_empty();
        let path = (self.path.as_ref()).filter(|_| self.scheme == folder.scheme && same_host)?;
        path.strip_prefix(folder.path.as_ref()?).ok()
    }

    /// Whether this path would be read if `folder` were given as input.
    fn is_visible_in(&self, folder: &Self) -> bool {
        self.below(folder).is_some_and(|rest| {
            rest.iter().next().is_some()
                && !rest.iter().any(|name| is_hidden(name.as_encoded_bytes()))
        })
    }
}

/// Removes `.` and `..` from an absolute path. `follow` resolves the links in the part of the path that exists.
fn resolve(path: &Path, follow: impl Fn(&Path) -> Option<PathBuf>) -> PathBuf {
    path.components()
        .fold(PathBuf::new(), |mut resolved, part| {
            match part {
                Component::ParentDir => _ = resolved.pop(),
                _ => resolved.push(part),
            }
            follow(&resolved).unwrap_or(resolved)
        })
}
