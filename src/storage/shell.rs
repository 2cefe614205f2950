//! Hadoop's file system shell (`hadoop fs`), which reaches every file system that a cluster has.
//!
//! A JVM or a wrapper script may print anything to standard output, so that stream cannot be trusted as it is.
//! Our own files are copied to the local disk instead, and users' files are streamed between random markers.

use std::ffi::OsString;
use std::hash::{BuildHasher, RandomState};
use std::io::{self, Read, Write};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use tempfile::NamedTempFile;

use super::framed::Framed;
use super::java::{Logging, Traffic, client_command, java_in_container};
use super::paths::{file_uri, literal};
use super::process::{Running, output, stream};
use crate::error::NO_TEMPORARY_FILE;

/// The limit on the paths of one command. Operating systems allow a command line of a megabyte or more.
const ARGUMENT_BYTES: usize = 600 << 10;

/// The extensions of the formats that only Hadoop can decode.
const HADOOP_ONLY_EXTENSIONS: [&str; 7] = [
    "deflate",
    "snappy",
    "lz4",
    "lzo",
    "lzo_deflate",
    "seq",
    "avro",
];

/// Reads one of several files. It is given the file's index and its content.
pub type FileVisitor<'a> = &'a mut dyn FnMut(usize, &mut (dyn Read + Send)) -> Result<()>;

/// The command that starts the shell.
#[derive(Clone, Serialize, Deserialize)]
pub struct FsShell {
    pub program: PathBuf,
    pub launcher: Launcher,
    /// The arguments that come before an operation such as `-ls`.
    pub arguments: Vec<OsString>,
}

/// The kind of program that starts the shell.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Launcher {
    /// The `hadoop` script, which takes the JVM's options from the environment.
    Script,
    Java,
}

/// A file, with the size that it had when it was listed.
#[derive(Clone, Serialize, Deserialize)]
pub struct Listed {
    pub path: String,
    pub bytes: u64,
}

impl Listed {
    /// `-text` is the last resort, because its output cannot be checked against the file's size. It may stop
    /// between the members of a gzip file without an error (JDK-7036144), it takes any file that begins with `SEQ`
    /// or `Obj` for a binary one, and it needs a native library for zstd.
    fn read_operation(&self) -> &'static str {
        let extension = Path::new(&self.path).extension().unwrap_or_default();
        if HADOOP_ONLY_EXTENSIONS
            .iter()
            .any(|&known| extension == known)
        {
            "-text"
        } else {
            "-cat"
        }
    }
}

/// A line of `hadoop fs -ls`.
pub struct ListEntry {
    pub path: String,
    pub is_folder: bool,
    pub bytes: u64,
}

impl ListEntry {
    pub fn name(&self) -> &str {
        self.path.rsplit('/').next().unwrap_or_default()
    }

    /// The owner may be empty or contain spaces, so the size and the path are located from the date between them.
    pub fn parse(line: &str) -> Option<Self> {
        const DATE_SHAPE: &[u8] = b" 0000-00-00 00:00 ";
        let is_date = |window: &[u8]| {
            let mut pairs = window.iter().zip(DATE_SHAPE);
            pairs.all(|(&byte, &shape)| byte == shape || shape == b'0' && byte.is_ascii_digit())
        };
        let date = line
            .as_bytes()
            .windows(DATE_SHAPE.len())
            .position(is_date)?;
        Some(Self {
            path: line[date + DATE_SHAPE.len()..].into(),
            is_folder: line.starts_with('d'),
            bytes: line[..date].rsplit(' ').next()?.parse().ok()?,
        })
    }
}

impl FsShell {
    /// The shell for a task in a YARN container, where `hadoop` need not be on the PATH. It uses the task's
    /// Java, class path and configuration, and finds the job's security tokens in the environment.
    pub(super) fn in_container() -> Self {
        let (program, mut arguments) = java_in_container();
        arguments.extend(["org.apache.hadoop.fs.FsShell", "-conf", "job.xml"].map(OsString::from));
        Self {
            program,
            launcher: Launcher::Java,
            arguments,
        }
    }

    /// The command for an operation that moves little data.
    pub fn command(&self, arguments: &[impl AsRef<str>]) -> Command {
        self.command_with(Traffic::Light, Logging::Info, arguments)
    }

    fn command_with(
        &self,
        traffic: Traffic,
        logging: Logging,
        arguments: &[impl AsRef<str>],
    ) -> Command {
        let mut command = client_command(&self.program, traffic, logging);
        if self.launcher == Launcher::Java {
            command.arg(traffic.compiler_option());
        }
        command
            .args(&self.arguments)
            .args(arguments.iter().map(AsRef::as_ref));
        command
    }

    /// Runs an operation and discards its output.
    pub fn run(&self, arguments: &[impl AsRef<str>]) -> Result<()> {
        output(self.command(arguments)).map(drop)
    }

    /// Like [`Self::run`], for an operation that may move much data.
    pub fn transfer(&self, traffic: Traffic, arguments: &[impl AsRef<str>]) -> Result<()> {
        output(self.command_with(traffic, Logging::Info, arguments)).map(drop)
    }

    /// Runs `-ls`, which lists the files that the globs match and the contents of the folders that they match.
    pub fn list(&self, arguments: &[&str]) -> Result<Vec<ListEntry>> {
        let listing = output(self.command(&[&["-ls"], arguments].concat()))?;
        Ok(listing.lines().filter_map(ListEntry::parse).collect())
    }

    /// Begins to copy the matches of `globs` into a local folder.
    pub fn get(&self, globs: &[String], folder: &Path, traffic: Traffic) -> Result<Running> {
        let mut command = self.command_with(traffic, Logging::Info, &["-get"]);
        // Hadoop decodes this argument as a URI, as it does the source of `-put`.
        command
            .args(globs)
            .arg(file_uri(&std::path::absolute(folder)?));
        Running::start(command, Stdio::null())
    }

    /// Copies local files or folders to `destination`.
    pub fn put(&self, files: &[PathBuf], destination: &str) -> Result<()> {
        let mut arguments = vec!["-put".to_owned()];
        for file in files {
            arguments.push(file_uri(&std::path::absolute(file)?));
        }
        arguments.push(literal(destination));
        let bytes = files.iter().map(|file| bytes_at(file)).sum();
        self.transfer(Traffic::of(bytes), &arguments)
    }

    /// Streams the files to `visit`, one after another. They arrive as they are stored, unless only Hadoop can decode
    /// them. If `visit` does not read a file to its end, the remaining files are skipped.
    pub fn read_each(&self, files: &[Listed], visit: FileVisitor) -> Result<()> {
        let marker = Marker::new()?;
        let mut first_index = 0;
        let groups = files.chunk_by(|a, b| a.read_operation() == b.read_operation());
        for files in groups.flat_map(|group| command_lines(group, marker.glob.len())) {
            let visit: FileVisitor = &mut |index, bytes| visit(first_index + index, bytes);
            if self.read_in_one_command(files, &marker, visit)?.is_break() {
                break;
            }
            first_index += files.len();
        }
        Ok(())
    }

    fn read_in_one_command(
        &self,
        files: &[Listed],
        marker: &Marker,
        visit: FileVisitor,
    ) -> Result<ControlFlow<()>> {
        let operation = files[0].read_operation();
        let traffic = Traffic::of(files.iter().map(|file| file.bytes).sum());
        let arguments = ["-D", "io.file.buffer.size=131072", operation, &marker.glob];
        let mut command = self.command_with(traffic, Logging::Off, &arguments);
        for file in files {
            command.args([&literal(&file.path), &marker.glob]);
        }
        stream(command, |stdout| {
            let mut framed = Framed::new(stdout, marker.text.as_bytes());
            io::copy(&mut framed, &mut io::sink())?;
            for (index, file) in files.iter().enumerate() {
                framed.next_frame();
                visit(index, &mut framed)?;
                if framed.read(&mut [0])? > 0 {
                    return Ok(ControlFlow::Break(()));
                }
                ensure!(
                    operation != "-cat" || framed.frame_bytes() == file.bytes,
                    "{} had {} bytes when it was listed, and {} were read; did it change?",
                    file.path,
                    file.bytes,
                    framed.frame_bytes()
                );
            }
            io::copy(&mut framed.into_inner(), &mut io::sink())?;
            Ok(ControlFlow::Continue(()))
        })
    }
}

/// The size of a local file, or of all files in a local folder.
fn bytes_at(path: &Path) -> u64 {
    match path.read_dir() {
        Ok(entries) => entries.flatten().map(|entry| bytes_at(&entry.path())).sum(),
        Err(_) => path.metadata().map_or(0, |file| file.len()),
    }
}

/// A local file of random text, which the shell prints before and after each file that it streams.
struct Marker {
    text: String,
    glob: String,
    _file: NamedTempFile,
}

impl Marker {
    fn new() -> Result<Self> {
        let random = || RandomState::new().hash_one(0);
        let text = format!("\0{:016x}{:016x}\n", random(), random());
        let mut file = NamedTempFile::with_prefix("marker").context(NO_TEMPORARY_FILE)?;
        file.write_all(text.as_bytes()).context(NO_TEMPORARY_FILE)?;
        let path = std::path::absolute(file.path())?;
        Ok(Self {
            text,
            glob: literal(&format!("file://{}", path.display())),
            _file: file,
        })
    }
}

/// Splits `files` into groups that each fit on a command line, where every path comes with `extra_bytes` more.
pub fn command_lines(files: &[Listed], extra_bytes: usize) -> impl Iterator<Item = &[Listed]> {
    let longest = files.iter().map(|file| file.path.len()).max().unwrap_or(0);
    files.chunks((ARGUMENT_BYTES / (longest + extra_bytes + 32)).max(1))
}
