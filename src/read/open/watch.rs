//! Notices when an input changes while it is read. What was read could then be a mixture of two versions.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use super::is_stdin;

/// What the file system records about a file's content. The inode shows that the file was replaced, and
/// the time of the last status change shows a write even if the writer then restored the modification time.
#[derive(PartialEq)]
struct FileVersion {
    inode: u64,
    bytes: u64,
    modified: (i64, i64),
    status_changed: (i64, i64),
}

impl FileVersion {
    /// Returns `None` unless `path` is a regular file. A pipe has only one version.
    fn of(path: &Path) -> Option<Self> {
        let metadata = fs::metadata(path).ok()?;
        (metadata.is_file() && !is_stdin(path)).then(|| Self {
            inode: metadata.ino(),
            bytes: metadata.len(),
            modified: (metadata.mtime(), metadata.mtime_nsec()),
            status_changed: (metadata.ctime(), metadata.ctime_nsec()),
        })
    }
}

/// The versions that files had before the first of them was opened.
#[must_use]
pub struct Watch(Vec<(PathBuf, FileVersion)>);

impl Watch {
    /// Starts to watch the regular files among `paths`.
    pub fn begin<'a>(paths: impl IntoIterator<Item = &'a PathBuf>) -> Self {
        let with_version = |path: &PathBuf| Some((path.clone(), FileVersion::of(path)?));
        Self(paths.into_iter().filter_map(with_version).collect())
    }

    /// Returns `outcome` if no file has changed. A change is reported in place of any other error,
    /// because a half-written file also looks damaged.
    pub fn end<T>(self, outcome: Result<T>) -> Result<T> {
        for (path, before) in self.0 {
            if FileVersion::of(&path) != Some(before) {
                bail!(
                    "{} changed while the input was being read; run again when nothing writes to it, or rank a copy",
                    path.display()
                );
            }
        }
        outcome
    }
}
