//! Streams a user's files from Hadoop to this machine, for side files and for `pagerank verify`.

use std::io;
use std::path::PathBuf;

use anyhow::Result;

use super::hadoop::client::Hadoop;
use super::hadoop::listing::list_inputs;
use crate::error::bad_input;
use crate::read::{NamedFileVisitor, UriReader};
use crate::storage::Listed;

/// Hadoop is looked for only when a URI is read, so a command on local files does not need it.
#[derive(Debug)]
pub struct HadoopUriReader {
    /// The user's `-D` settings.
    pub defines: Vec<String>,
}

impl UriReader for HadoopUriReader {
    fn list(&self, uris: &[&str]) -> Result<Vec<(PathBuf, u64)>> {
        let files = list_inputs(&Hadoop::find(&self.defines)?, uris)?.files;
        if files.is_empty() {
            return Err(bad_input!(
                "{} holds no files to read; Hadoop ignores names that start with _ or .",
                uris.join(", ")
            ));
        }
        Ok(files
            .into_iter()
            .map(|file| (file.path.into(), file.bytes))
            .collect())
    }

    fn read_each(&self, files: &[(PathBuf, u64)], visit: NamedFileVisitor) -> Result<()> {
        let listed = |(path, bytes): &(PathBuf, u64)| Listed {
            path: path.display().to_string(),
            bytes: *bytes,
        };
        let files: Vec<Listed> = files.iter().map(listed).collect();
        stream_whole(&Hadoop::find(&self.defines)?, &files, visit)
    }
}

/// Passes every one of `files` to `visit`, however much of each it reads.
pub fn stream_whole(hadoop: &Hadoop, files: &[Listed], visit: NamedFileVisitor) -> Result<()> {
    hadoop.shell().read_each(files, &mut |index, bytes| {
        visit(&files[index].path, bytes)?;
        Ok(io::copy(bytes, &mut io::sink()).map(drop)?)
    })
}
