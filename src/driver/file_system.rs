//! The file system that holds a run's rounds: this machine's, or Hadoop's.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::hadoop::client::Hadoop;
use crate::error::damaged;
use crate::fs_shell::failure::PathError;
use crate::fs_shell::paths::literal;
use crate::fs_shell::{Listed, output};
use crate::mapreduce::store::Fetched;
use crate::read::is_hidden;

#[derive(Clone)]
pub enum FileSystem {
    Local,
    /// Each call costs a JVM's start.
    Hadoop(Hadoop),
}

impl FileSystem {
    pub fn hadoop(&self) -> Option<&Hadoop> {
        match self {
            Self::Local => None,
            Self::Hadoop(hadoop) => Some(hadoop),
        }
    }

    pub fn make_folder(&self, path: &str) -> Result<()> {
        match self {
            Self::Local => Ok(fs::create_dir_all(path)?),
            Self::Hadoop(hadoop) => hadoop.shell().run(&["-mkdir", "-p", path]),
        }
    }

    /// The names in a folder, in order; `None` if there is no such path.
    pub fn list(&self, folder: &str) -> Result<Option<Vec<String>>> {
        let mut names: Vec<String> = match self {
            Self::Local => match fs::read_dir(folder) {
                Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
                entries => (entries.with_context(|| format!("cannot list {folder}"))?)
                    .map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned()))
                    .collect::<Result<_>>()?,
            },
            Self::Hadoop(hadoop) => match list_entries(hadoop, &[folder]) {
                Err(error) if PathError::is_missing(&error) => return Ok(None),
                entries => entries?
                    .iter()
                    .map(|entry| entry.name().to_owned())
                    .collect(),
            },
        };
        names.sort();
        Ok(Some(names))
    }

    /// The files that a job would read in a local folder.
    pub fn local_parts(folder: &str) -> Result<Vec<PathBuf>> {
        let names = Self::Local.list(folder)?.unwrap_or_default();
        let visible = names.iter().filter(|name| !is_hidden(name.as_bytes()));
        let parts: Vec<PathBuf> = visible.map(|name| Path::new(folder).join(name)).collect();
        if parts.is_empty() {
            Err(damaged(format!("{folder} has no part files")))
        } else {
            Ok(parts)
        }
    }

    /// Makes a small file, whole or not at all. Fails if it exists.
    pub fn create(&self, path: &str, content: &[u8]) -> Result<()> {
        let draft = |folder: &Path| -> io::Result<_> {
            let mut draft = tempfile::Builder::new()
                .prefix("draft-")
                .tempfile_in(folder)?;
            draft.write_all(content)?;
            Ok(draft)
        };
        let created = match self {
            Self::Local => {
                draft(Path::new(path).parent().unwrap_or(Path::new("."))).and_then(|draft| {
                    draft.as_file().sync_data()?;
                    Ok(draft.persist_noclobber(path).map(drop)?)
                })
            }
            Self::Hadoop(_) => return self.upload(draft(&std::env::temp_dir())?.path(), path),
        };
        created.with_context(|| format!("cannot write {path}"))
    }

    /// Puts a local file or folder at `path`, which must not exist. The original may be gone after.
    pub fn upload(&self, local: &Path, path: &str) -> Result<()> {
        match self {
            Self::Local => fs::rename(local, path).with_context(|| format!("cannot make {path}")),
            Self::Hadoop(hadoop) => hadoop.shell().put(&[local.into()], path),
        }
    }

    /// Brings the files in `folder` whose names begin with `prefix` to this machine, if there are any.
    pub fn fetch(&self, folder: &str, prefix: &str) -> Result<Fetched> {
        self.fetch_all(&[format!("{}*", literal(&format!("{folder}/{prefix}")))])
    }

    pub fn fetch_all(&self, globs: &[String]) -> Result<Fetched> {
        Fetched::start(self.hadoop().map(Hadoop::shell).as_ref(), globs)?.wait()
    }

    /// The content of a small file.
    pub fn read(&self, path: &str) -> Result<Vec<u8>> {
        match fs::read(self.fetch_all(&[literal(path)])?.local(path)) {
            Err(error) if error.kind() == ErrorKind::NotFound => {
                Err(PathError::Missing(format!("{path} does not exist")).into())
            }
            read => read.with_context(|| format!("cannot read {path}")),
        }
    }

    /// The files that a job would read in `folder`.
    pub fn parts(&self, folder: &str) -> Result<Vec<Listed>> {
        let Some(hadoop) = self.hadoop() else {
            let listed = |path: PathBuf| {
                Ok(Listed {
                    bytes: path.metadata()?.len(),
                    path: path.display().to_string(),
                })
            };
            return Self::local_parts(folder)?.into_iter().map(listed).collect();
        };
        let entries = list_entries(hadoop, &[folder])?.into_iter();
        let visible = entries.filter(|entry| !is_hidden(entry.name().as_bytes()));
        Ok(visible
            .map(|Entry { path, bytes, .. }| Listed { path, bytes })
            .collect())
    }

    /// Lets `consume` read a job's output, part after part.
    pub fn read_parts<T>(
        &self,
        folder: &str,
        consume: impl FnOnce(&mut dyn Read) -> Result<T>,
    ) -> Result<T> {
        let fetched = self.fetch(folder, "part-")?;
        let paths = Self::local_parts(&fetched.local_folder(folder).to_string_lossy());
        let paths = paths.map_err(|_| damaged(format!("{folder} has no part files")))?;
        consume(&mut Parts {
            paths: paths.into_iter(),
            open: None,
        })
    }

    /// Removes files and folders with all in them, if they exist.
    pub fn remove(&self, paths: &[String]) -> Result<()> {
        match self {
            _ if paths.is_empty() => Ok(()),
            Self::Local => paths.iter().try_for_each(|path| {
                let removed = if Path::new(path).is_dir() {
                    fs::remove_dir_all(path)
                } else {
                    fs::remove_file(path)
                };
                match removed {
                    Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
                    removed => removed.with_context(|| format!("cannot remove {path}")),
                }
            }),
            Self::Hadoop(hadoop) => {
                let mut command = hadoop.shell().command(&["-rm", "-r", "-f", "-skipTrash"]);
                command.args(paths.iter().map(|path| literal(path)));
                output(command).map(drop)
            }
        }
    }

    /// Removes each of the folders, in turn, if nothing is in it.
    pub fn remove_if_empty(&self, folders: &[&str]) {
        match self {
            Self::Local => folders.iter().for_each(|folder| _ = fs::remove_dir(folder)),
            Self::Hadoop(hadoop) => _ = hadoop.shell().run(&[&["-rmdir"], folders].concat()),
        }
    }
}

/// Files end to end, with one open at a time.
struct Parts {
    paths: std::vec::IntoIter<PathBuf>,
    open: Option<File>,
}

impl Read for Parts {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let bytes = self.open.as_mut().map_or(Ok(0), |file| file.read(buffer))?;
            if bytes > 0 || buffer.is_empty() {
                return Ok(bytes);
            }
            let Some(path) = self.paths.next() else {
                return Ok(0);
            };
            self.open = Some(File::open(path)?);
        }
    }
}

/// A line of `hadoop fs -ls`.
pub struct Entry {
    pub path: String,
    pub is_folder: bool,
    pub bytes: u64,
}

impl Entry {
    pub fn name(&self) -> &str {
        self.path.rsplit('/').next().unwrap_or_default()
    }

    /// Owners may be empty or hold spaces, so the fields are found from the date between them.
    pub fn parse(line: &str) -> Option<Self> {
        const DATE: &[u8] = b" 0000-00-00 00:00 ";
        let is_date = |window: &[u8]| {
            window
                .iter()
                .zip(DATE)
                .all(|(&byte, &shape)| byte == shape || shape == b'0' && byte.is_ascii_digit())
        };
        let date = line.as_bytes().windows(DATE.len()).position(is_date)?;
        Some(Self {
            path: line[date + DATE.len()..].into(),
            is_folder: line.starts_with('d'),
            bytes: line[..date].rsplit(' ').next()?.parse().ok()?,
        })
    }
}

/// The files that the globs match, and what is in the folders that they match.
pub fn list_entries(hadoop: &Hadoop, globs: &[&str]) -> Result<Vec<Entry>> {
    let listing = output(hadoop.shell().command(&[&["-ls"], globs].concat()))?;
    Ok(listing.lines().filter_map(Entry::parse).collect())
}
