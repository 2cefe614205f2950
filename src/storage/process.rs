//! Runs Hadoop's commands, and turns their failures into errors.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result};

use super::failure::{explain_command, failed_to_read};
use crate::error::NO_TEMPORARY_FILE;

/// A command that has been started. It is killed if it is dropped before it ends.
pub struct Running {
    child: Child,
    stderr: File,
}

impl Running {
    pub(super) fn start(mut command: Command, stdout: Stdio) -> Result<Self> {
        let stderr = tempfile::tempfile().context(NO_TEMPORARY_FILE)?;
        let child = command.stdout(stdout).stderr(stderr.try_clone()?).spawn();
        let child =
            child.with_context(|| format!("cannot run {}", command.get_program().display()))?;
        Ok(Self { child, stderr })
    }

    pub fn wait(mut self) -> Result<()> {
        if self.child.wait()?.success() {
            return Ok(());
        }
        Err(explain_command(&self.log()?))
    }

    fn log(&mut self) -> io::Result<String> {
        let mut bytes = Vec::new();
        self.stderr.rewind()?;
        self.stderr.read_to_end(&mut bytes)?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// Runs `command` and returns its output. A JVM or a wrapper script may have added lines of its own.
pub fn output(command: Command) -> Result<String> {
    let mut bytes = Vec::new();
    stream(command, |stdout| Ok(stdout.read_to_end(&mut bytes)?))?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// Enlarges a pipe's buffer, so that the processes at its ends wait for each other less often.
/// A descriptor that is not a pipe is left unchanged.
pub fn widen_pipe(_pipe: impl std::os::fd::AsFd) {
    #[cfg(target_os = "linux")]
    let _ = rustix::pipe::fcntl_setpipe_size(_pipe, 1 << 20);
}

/// Runs `command` and lets `consume` read its output. If `consume` returns early, the command is killed.
pub fn stream<T>(
    command: Command,
    consume: impl FnOnce(&mut (dyn Read + Send)) -> Result<T>,
) -> Result<T> {
    let mut running = Running::start(command, Stdio::piped())?;
    let stdout = running.child.stdout.take();
    let mut stdout = stdout.context("cannot read the output of hadoop")?;
    widen_pipe(&stdout);
    let consumed = consume(&mut stdout);
    let has_more_output = stdout.read(&mut [0]).is_ok_and(|bytes| bytes > 0);
    if !has_more_output {
        return running.wait().and(consumed);
    }
    // When the shell cannot read a file, it continues with the next one. To `consume`, the file only looked cut off.
    let log = running.log()?;
    if failed_to_read(&log) {
        return Err(explain_command(&log));
    }
    consumed
}
