//! A file that has no name until it is complete, so that no interruption can leave part of it behind.

use std::fs::{self, File, Permissions};
use std::io::{self, Seek, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::thread::{self, JoinHandle};

use tempfile::{Builder, TempPath};

const TEMPORARY_PREFIX: &str = ".pagerank-";
/// The mode of a new file, before the umask.
const MODE: u32 = 0o666;
/// After this many bytes, a background thread starts to sync the file, which shortens the wait at the end.
const SYNC_EVERY_BYTES: usize = 1 << 20;

pub struct Draft {
    file: File,
    /// The bytes that were written since the last sync began.
    unsynced: usize,
    sync: Option<JoinHandle<io::Result<()>>>,
    folder: PathBuf,
    destination: PathBuf,
}

impl Draft {
    /// A draft that will replace `path`, or the file that `path` links to.
    pub fn new(path: &Path) -> io::Result<Self> {
        let destination = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let folder = destination.parent().unwrap_or(&destination).to_owned();
        fs::metadata(&folder)?;
        Ok(Self {
            file: linkable_file(&folder).or_else(|_| tempfile::tempfile_in(&folder))?,
            unsynced: 0,
            sync: None,
            folder,
            destination,
        })
    }

    /// Replaces the destination in one step. If the destination exists, its permissions are kept.
    pub fn persist(mut self) -> io::Result<()> {
        // Some file systems report a full disk only now.
        self.end_sync()?;
        self.file.sync_data()?;
        // Only a rename replaces a file in one step, so the draft has a temporary name for a moment.
        let named = self.link().or_else(|_| self.copy())?;
        if let Ok(earlier) = self.destination.metadata() {
            fs::set_permissions(&named, earlier.permissions())?;
        }
        Ok(named.persist(&self.destination)?)
    }

    /// Waits for the background sync. The system reports a failed write to only one sync, so no result may be ignored.
    fn end_sync(&mut self) -> io::Result<()> {
        let outcome = self.sync.take().map(JoinHandle::join).transpose();
        outcome
            .map_err(|_| io::Error::other("the thread that syncs the file failed"))?
            .unwrap_or(Ok(()))
    }

    fn link(&self) -> io::Result<TempPath> {
        use rustix::fs::{AtFlags, CWD, linkat};
        use std::os::fd::AsRawFd;

        let open = format!("/proc/self/fd/{}", self.file.as_raw_fd());
        let link = |name: &Path| Ok(linkat(CWD, &open, CWD, name, AtFlags::SYMLINK_FOLLOW)?);
        let named = Builder::new()
            .prefix(TEMPORARY_PREFIX)
            .make_in(&self.folder, link)?;
        Ok(named.into_temp_path())
    }

    /// For systems that cannot give a name to an open file.
    fn copy(&mut self) -> io::Result<TempPath> {
        let mut named = Builder::new()
            .prefix(TEMPORARY_PREFIX)
            .permissions(Permissions::from_mode(MODE))
            .tempfile_in(&self.folder)?;
        self.file.rewind()?;
        io::copy(&mut self.file, named.as_file_mut())?;
        named.as_file().sync_data()?;
        Ok(named.into_temp_path())
    }
}

impl Write for Draft {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.file.write(bytes)?;
        self.unsynced += count;
        if self.unsynced >= SYNC_EVERY_BYTES
            && self.sync.as_ref().is_none_or(JoinHandle::is_finished)
        {
            self.end_sync()?;
            // If no thread can be started, the final sync does all the work.
            let start = |file: File| thread::Builder::new().spawn(move || file.sync_data());
            (self.sync, self.unsynced) = (self.file.try_clone().and_then(start).ok(), 0);
        }
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(target_os = "linux")]
fn linkable_file(folder: &Path) -> io::Result<File> {
    use rustix::fs::{Mode, OFlags, open};

    let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
    Ok(open(folder, flags, Mode::from_raw_mode(MODE))?.into())
}

#[cfg(not(target_os = "linux"))]
fn linkable_file(_: &Path) -> io::Result<File> {
    Err(io::ErrorKind::Unsupported.into())
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn a_draft_that_cannot_be_linked_is_copied() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("ranks");
        let mut draft = Draft::new(&path).unwrap();
        draft.file = tempfile::NamedTempFile::new().unwrap().into_file();
        draft.file.write_all(b"a\t1.0\n").unwrap();
        draft.persist().unwrap();
        assert_eq!(fs::read(path).unwrap(), b"a\t1.0\n");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
