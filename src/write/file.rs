//! Where a result goes: standard output, or a file that is written whole or not at all.

use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::path::Path;

use anyhow::{Context, Result};

use super::draft::Draft;
use crate::error::bad_input;

pub struct OutputFile {
    name: String,
    target: OutputTarget,
}

enum OutputTarget {
    /// Standard output, a pipe or a device.
    Stream(Box<dyn Write>),
    Draft(Draft),
    /// The reader has closed the pipe, as `head` does. Further output is discarded.
    Closed,
}

impl OutputFile {
    /// Refuses a path that cannot be written. It is called before the run does any work.
    pub fn check(path: &Path) -> Result<()> {
        let shown = path.display();
        if path.is_dir() {
            return Err(bad_input!("{shown} is a folder; name a file to write"));
        }
        if path != Path::new("-") && !is_stream(path) {
            Draft::new(path)
                .map_err(|error| bad_input!("cannot write {shown}: {error}; check its folder"))?;
        }
        Ok(())
    }

    /// `None` and `-` stand for standard output.
    pub fn create(path: Option<&Path>) -> Result<Self> {
        let Some(path) = path.filter(|&path| path != Path::new("-")) else {
            return Ok(Self {
                name: "standard output".into(),
                target: OutputTarget::Stream(Box::new(io::stdout())),
            });
        };
        let name = path.display().to_string();
        let target = match is_stream(path) {
            true => File::options()
                .append(true)
                .open(path)
                .map(|file| OutputTarget::Stream(Box::new(file))),
            false => Draft::new(path).map(OutputTarget::Draft),
        };
        let target = target.with_context(|| format!("cannot write {name}"))?;
        Ok(Self { name, target })
    }

    /// Puts the file in its place. Until this call, an earlier file of the same name is unchanged.
    pub fn commit(mut self) -> Result<()> {
        self.flush()?;
        if let OutputTarget::Draft(draft) = self.target {
            (draft.persist()).with_context(|| format!("cannot write {}", self.name))?;
        }
        Ok(())
    }

    fn attempt(&mut self, action: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
        let result = match &mut self.target {
            OutputTarget::Stream(stream) => action(stream),
            OutputTarget::Draft(draft) => action(draft),
            OutputTarget::Closed => Ok(()),
        };
        match result {
            Err(error) if error.kind() == ErrorKind::BrokenPipe => {
                self.target = OutputTarget::Closed
            }
            Err(error) => {
                return Err(io::Error::other(format!(
                    "cannot write {}: {error}",
                    self.name
                )));
            }
            Ok(()) => {}
        }
        Ok(())
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.attempt(|target| target.write_all(bytes))
            .map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt(|target| target.flush())
    }
}

/// Whether `path` is a device, a pipe or a descriptor, which must be written to and not replaced.
pub(super) fn is_stream(path: &Path) -> bool {
    let descriptor = ["/dev/stdout", "/dev/stderr", "/dev/fd"]
        .iter()
        .any(|name| path.starts_with(name));
    descriptor || path.metadata().is_ok_and(|meta| !meta.is_file())
}
