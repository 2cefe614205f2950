//! A result that stays on Hadoop. It is written to a draft folder beside its place and then moved, so that it
//! appears whole or not at all.
//!
//! With `--overwrite`, the earlier result is first moved aside, and is removed last. Hadoop's shell cannot swap two
//! folders, so between the two moves there is no result. If a run dies there, the next one moves the earlier result back.

use std::thread;

use anyhow::{Result, anyhow};
use xxhash_rust::xxh3::xxh3_64;

use super::client::Hadoop;
use crate::driver::request::Request;
use crate::error::bad_input;
use crate::storage::failure::{PathError, Unreachable};
use crate::storage::java::Traffic;
use crate::storage::paths::check_output_path;
use crate::storage::shell::ListEntry;
use crate::uri::{is_uri, path_of, split_uri};

/// The file systems that move a folder in one step. Object stores copy its files one by one.
const SCHEMES_WITH_ATOMIC_MOVES: [&str; 8] = [
    "hdfs", "viewfs", "file", "webhdfs", "swebhdfs", "maprfs", "ofs", "o3fs",
];

const SUCCESS_FILE: &str = "_SUCCESS";
/// An empty file that tells our results from the output of other jobs, whose parts have the same names. It sorts
/// before the parts, so an object store moves it first.
const MARKER_FILE: &str = "_PAGERANK";
/// What earlier releases left in a folder whose move was interrupted.
const OLD_MARKER_FILE: &str = "_PAGERANK_INCOMPLETE";

pub struct UriOutput<'a> {
    hadoop: &'a Hadoop,
    uri: &'a str,
    may_overwrite: bool,
    pub draft: String,
}

/// What is at the place of a result.
#[derive(PartialEq)]
enum Occupant {
    Nothing,
    EmptyFolder,
    /// What an interrupted move of a result has left.
    PartialResult,
    WholeResult,
    /// A file, or a folder that we did not write or that has been added to. The text says how we know.
    Foreign(String),
}

/// The path of a temporary file or folder beside `uri`. Hadoop, Hive and Spark skip a name that begins with `_`,
/// unless it contains `=`, so the name has no part of the name of `uri`.
pub(super) fn hidden_beside(uri: &str, purpose: &str, id: &str) -> String {
    let parent = uri.rsplit_once('/').map_or(uri, |(parent, _)| parent);
    format!("{parent}/_pagerank-{purpose}-{id}")
}

/// Refuses a place in which we may not write, which Hadoop would notice only after all the rounds. To find out, it
/// makes the folder `probe` and removes it again.
pub(super) fn check_permission(hadoop: &Hadoop, probe: &str, what: &str) -> Result<()> {
    match hadoop.storage().make_folder(probe) {
        Ok(()) => hadoop.shell().run(&["-rmdir", probe]),
        Err(error) if error.is::<Unreachable>() => Err(error),
        Err(error) => Err(bad_input!(
            "cannot write {what}: {error}; check its folder's permissions"
        )),
    }
}

/// Whether a file has a name such as `part-00000` or `part-00000.parquet`.
fn is_part_name(name: &str) -> bool {
    let (stem, extension) = name.split_once('.').unwrap_or((name, ""));
    let number = stem.strip_prefix("part-").unwrap_or_default();
    number.len() >= 5
        && number.bytes().all(|byte| byte.is_ascii_digit())
        && ["", "csv", "jsonl", "parquet"].contains(&extension)
}

impl<'a> UriOutput<'a> {
    /// Returns `None` unless `-o` is a URI. `id` makes the name of the draft unique.
    pub fn of(request: &'a Request, hadoop: Option<&'a Hadoop>, id: &str) -> Option<Self> {
        let path = request
            .destination
            .output
            .as_deref()
            .filter(|path| is_uri(path))?;
        let uri = path.to_str()?.trim_end_matches('/');
        Some(Self {
            hadoop: hadoop?,
            uri,
            may_overwrite: request.cluster.overwrite,
            draft: hidden_beside(uri, "draft", id),
        })
    }

    /// The drafts that an earlier attempt at the run `id` may have left, under this release or an earlier one.
    pub fn possible_drafts(&self, id: &str) -> [String; 2] {
        [self.draft.clone(), format!("{}._pagerank-{id}", self.uri)]
    }

    /// Where the earlier result is while it is being replaced. Every run with this output uses the same place.
    fn aside(&self) -> String {
        let name = self.uri.rsplit('/').next().unwrap_or_default();
        hidden_beside(
            self.uri,
            "replaced",
            &format!("{:016x}", xxh3_64(name.as_bytes())),
        )
    }

    fn occupant(&self, folder: &str) -> Result<Occupant> {
        let entries = match self.hadoop.shell().list(&[folder]) {
            Err(error) if PathError::is_missing(&error) => return Ok(Occupant::Nothing),
            entries => entries?,
        };
        let has = |name| entries.iter().any(|entry| entry.name() == name);
        let is_ours = |entry: &&ListEntry| {
            let is_marker = [SUCCESS_FILE, MARKER_FILE, OLD_MARKER_FILE].contains(&entry.name());
            !entry.is_folder && (is_marker || is_part_name(entry.name()))
        };
        Ok(match entries.iter().find(|entry| !is_ours(entry)) {
            Some(entry) => Occupant::Foreign(format!("{} is not part of a result", entry.path)),
            None if entries.is_empty() => Occupant::EmptyFolder,
            None if !has(MARKER_FILE) && !has(OLD_MARKER_FILE) => Occupant::Foreign(format!(
                "it has no {MARKER_FILE} file, so another program may have written it"
            )),
            None if has(SUCCESS_FILE) => Occupant::WholeResult,
            None => Occupant::PartialResult,
        })
    }

    /// Returns what is at the place of the result, or an error if this run may not replace that.
    fn replaceable_occupant(&self) -> Result<Occupant> {
        let uri = self.uri;
        match (self.occupant(uri)?, self.may_overwrite) {
            (Occupant::Foreign(reason), true) => Err(bad_input!(
                "--overwrite replaces only a result of pagerank or an empty folder, and the output {uri} is \
                 neither: {reason}; remove it yourself, or name another"
            )),
            (Occupant::Foreign(_), false) => Err(bad_input!(
                "the output {uri} exists already; remove it, or name another"
            )),
            (Occupant::WholeResult | Occupant::EmptyFolder, false) => Err(bad_input!(
                "the output {uri} exists already; add --overwrite to replace it, or name another"
            )),
            (occupant, _) => Ok(occupant),
        }
    }

    /// Refuses an output that may not be replaced, or whose path Hadoop cannot handle. It writes nothing.
    pub fn check_available(&self) -> Result<()> {
        check_output_path(self.uri)?;
        if !is_uri(self.uri.as_ref()) || path_of(self.uri).is_empty() {
            return Err(bad_input!(
                "the output {}/ is the root of a file system; name a folder in it",
                self.uri
            ));
        }
        self.replaceable_occupant().map(drop)
    }

    /// Also refuses an output that we may not write, and repairs what an interrupted replacement has left.
    pub fn check_writable(&self) -> Result<()> {
        self.check_available()?;
        check_permission(
            self.hadoop,
            &self.draft,
            &format!("the output {}", self.uri),
        )?;
        if self.may_overwrite {
            self.finish_replacement()?;
        }
        Ok(())
    }

    pub fn copy_to_draft(&self, folder: &str) -> Result<()> {
        (self.hadoop.shell()).transfer(Traffic::Heavy, &["-cp", folder, &self.draft])
    }

    /// Moves the draft to its place.
    pub fn commit(&self) -> Result<()> {
        // The place is checked again, because files may have been added since the run began.
        let marker = format!("{}/{MARKER_FILE}", self.draft);
        let (occupant, marked) = thread::scope(|scope| {
            let marking = scope.spawn(|| self.hadoop.shell().run(&["-touchz", &marker]));
            (self.replaceable_occupant(), marking.join())
        });
        marked.map_err(|_| anyhow!("the thread that marks the result failed"))??;
        match occupant? {
            Occupant::WholeResult => return self.replace(),
            Occupant::EmptyFolder => self.hadoop.shell().run(&["-rmdir", self.uri])?,
            Occupant::PartialResult => self.hadoop.storage().remove(&[self.uri.into()])?,
            _ => {}
        }
        self.move_result(&self.draft, self.uri)
    }

    fn replace(&self) -> Result<()> {
        let moved = (self.move_result(self.uri, &self.aside()))
            .and_then(|()| self.move_result(&self.draft, self.uri));
        // If this step fails too, the next run with `--overwrite` repeats it.
        let _ = self.finish_replacement();
        moved
    }

    /// Removes the earlier result if a new one has taken its place, and otherwise moves it back.
    fn finish_replacement(&self) -> Result<()> {
        let (aside, storage) = (self.aside(), self.hadoop.storage());
        let earlier = self.occupant(&aside)?;
        if earlier == Occupant::Nothing {
            return Ok(());
        }
        match (earlier, self.occupant(self.uri)?) {
            (Occupant::Foreign(reason), _) => Err(bad_input!(
                "{aside} holds an earlier result, but {reason}; save what you need from it, and remove it"
            )),
            (Occupant::WholeResult, Occupant::Nothing) => self.move_result(&aside, self.uri),
            (Occupant::WholeResult, Occupant::Foreign(_)) => Ok(()),
            (Occupant::WholeResult, Occupant::PartialResult | Occupant::EmptyFolder) => {
                storage.remove(&[self.uri.into()])?;
                self.move_result(&aside, self.uri)
            }
            _ => storage.remove(&[aside]),
        }
    }

    /// Moves a folder so that neither place has a `_SUCCESS` file while it lacks a part.
    fn move_result(&self, from: &str, to: &str) -> Result<()> {
        let shell = self.hadoop.shell();
        if SCHEMES_WITH_ATOMIC_MOVES.contains(&split_uri(to).0) {
            return shell.run(&["-mv", from, to]);
        }
        self.hadoop
            .storage()
            .remove(&[format!("{from}/{SUCCESS_FILE}")])?;
        shell.run(&["-mv", from, to])?;
        shell.run(&["-touchz", &format!("{to}/{SUCCESS_FILE}")])
    }
}
