//! Files that are not on this machine, but that this process reads by itself.

use std::fmt::Debug;
use std::io::Read;
use std::path::PathBuf;

use anyhow::Result;

/// Reads one file. It is given the file's name and its content.
pub type NamedFileVisitor<'a> = &'a mut dyn FnMut(&str, &mut (dyn Read + Send)) -> Result<()>;

/// Lists and streams the files that URIs stand for.
pub trait UriReader: Debug + Send + Sync {
    /// The files that `uris` name, match or contain, each with its size.
    fn list(&self, uris: &[&str]) -> Result<Vec<(PathBuf, u64)>>;

    /// Passes each of `files` to `visit`. A file whose size has changed is an error.
    fn read_each(&self, files: &[(PathBuf, u64)], visit: NamedFileVisitor) -> Result<()>;
}
