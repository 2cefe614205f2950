//! A report or a page that goes to a URI. Like a local one, it replaces an earlier file, and is never seen half written.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};

use super::client::Hadoop;
use super::output::{check_permission, hidden_beside};
use crate::error::{NO_TEMPORARY_FILE, bad_input};
use crate::storage::failure::PathError;
use crate::storage::fetch::scratch_folder;
use crate::storage::paths::check_output_path;
use crate::uri::is_uri;
use crate::write::report::{Destination, PendingFile};
use xxhash_rust::xxh3::xxh3_64;

/// The hidden file to which `uri` is first uploaded. A later run replaces a draft that a killed run has left.
fn draft_of(uri: &str) -> String {
    hidden_beside(uri, "file", &format!("{:016x}", xxh3_64(uri.as_bytes())))
}

/// Refuses a URI of the report or of the page that cannot be written. `attempt` makes the name of the probe unique.
pub fn check_report_uris(hadoop: &Hadoop, destination: &Destination, attempt: &str) -> Result<()> {
    let paths = destination.report.iter().chain(&destination.page);
    for uri in paths
        .filter(|path| is_uri(path))
        .filter_map(|path| path.to_str())
    {
        check_output_path(uri)?;
        let is_folder = match hadoop.shell().list(&["-d", uri]) {
            Err(error) if PathError::is_missing(&error) => uri.ends_with('/'),
            entries => entries?.iter().any(|entry| entry.is_folder),
        };
        if is_folder {
            return Err(bad_input!("{uri} is a folder; name a file to write"));
        }
        check_permission(hadoop, &hidden_beside(uri, "probe", attempt), uri)?;
    }
    Ok(())
}

/// A file that has been uploaded beside its place. It is removed if it is dropped before it is committed.
pub struct UploadedFile<'a> {
    hadoop: &'a Hadoop,
    uri: String,
    draft: Option<String>,
}

impl<'a> UploadedFile<'a> {
    pub fn new(hadoop: &'a Hadoop, uri: &Path, text: &str) -> Result<Self> {
        let uri = uri.display().to_string();
        let (folder, draft) = (scratch_folder()?, draft_of(&uri));
        let local = folder.path().join("file");
        fs::write(&local, text).context(NO_TEMPORARY_FILE)?;
        let upload = || hadoop.shell().put(std::slice::from_ref(&local), &draft);
        let uploaded = match upload() {
            Err(error) if PathError::already_exists(&error) => {
                hadoop.storage().remove(std::slice::from_ref(&draft))?;
                upload()
            }
            uploaded => uploaded,
        };
        uploaded.with_context(|| format!("cannot write {uri}"))?;
        Ok(Self {
            hadoop,
            uri,
            draft: Some(draft),
        })
    }
}

impl PendingFile for UploadedFile<'_> {
    fn commit(mut self: Box<Self>) -> Result<()> {
        let (shell, uri) = (self.hadoop.shell(), &self.uri);
        // Without `-r`, the removal fails if a folder has appeared in the file's place.
        let moved = (shell.run(&["-rm", "-f", "-skipTrash", uri]))
            .and_then(|()| shell.run(&["-mv", &draft_of(uri), uri]));
        moved.with_context(|| format!("cannot write {uri}"))?;
        self.draft = None;
        Ok(())
    }
}

impl Drop for UploadedFile<'_> {
    fn drop(&mut self) {
        let _ = self.hadoop.storage().remove(self.draft.as_slice());
    }
}
