//! A result that stays on Hadoop. It is written to a draft folder beside its place and then moved, so that it
//! appears whole or not at all.

use anyhow::Result;

use super::client::Hadoop;
use crate::driver::request::Request;
use crate::error::bad_input;
use crate::storage::failure::Unreachable;
use crate::storage::paths::check_output_path;
use crate::uri::{is_uri, split_uri};

/// The file systems that move a folder in one step. Object stores copy its files one by one.
const SCHEMES_WITH_ATOMIC_MOVES: [&str; 8] = [
    "hdfs", "viewfs", "file", "webhdfs", "swebhdfs", "maprfs", "ofs", "o3fs",
];

const SUCCESS_FILE: &str = "_SUCCESS";
/// Replaces [`SUCCESS_FILE`] while a folder is moved file by file. It sorts before the parts, so it is moved first.
const INCOMPLETE_FILE: &str = "_PAGERANK_INCOMPLETE";

pub struct UriOutput<'a> {
    hadoop: &'a Hadoop,
    uri: &'a str,
    pub draft: String,
}

/// The states of an output folder that allow us to write it.
enum Vacancy {
    Absent,
    /// The folder holds what an interrupted move has left.
    Incomplete,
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
            draft: format!("{uri}._pagerank-{id}"),
        })
    }

    fn vacancy(&self) -> Result<Vacancy> {
        let Some(names) = self.hadoop.storage().list(self.uri)? else {
            return Ok(Vacancy::Absent);
        };
        let has = |name| names.iter().any(|found| found == name);
        if has(INCOMPLETE_FILE) && !has(SUCCESS_FILE) {
            return Ok(Vacancy::Incomplete);
        }
        Err(bad_input!(
            "the output {} exists already; remove it, or name another",
            self.uri
        ))
    }

    /// Refuses an output that exists, or whose path Hadoop cannot handle. It writes nothing.
    pub fn check_available(&self) -> Result<()> {
        check_output_path(self.uri)?;
        self.vacancy().map(drop)
    }

    /// Also refuses an output that we may not write, which Hadoop would notice only after all the rounds.
    /// To find out, it makes the draft folder and removes it again.
    pub fn check_writable(&self) -> Result<()> {
        self.check_available()?;
        match self.hadoop.storage().make_folder(&self.draft) {
            Ok(()) => self.hadoop.shell().run(&["-rmdir", &self.draft]),
            Err(error) if error.is::<Unreachable>() => Err(error),
            Err(error) => Err(bad_input!(
                "cannot write the output {}: {error}; check its folder's permissions",
                self.uri
            )),
        }
    }

    pub fn copy_to_draft(&self, folder: &str) -> Result<()> {
        self.hadoop.shell().run(&["-cp", folder, &self.draft])
    }

    /// Moves the draft to its place.
    pub fn commit(&self) -> Result<()> {
        let (draft, uri) = (&self.draft, self.uri);
        if let Vacancy::Incomplete = self.vacancy()? {
            self.hadoop.storage().remove(&[uri.into()])?;
        }
        let rename = |from: &str, to: &str| self.hadoop.shell().run(&["-mv", from, to]);
        if SCHEMES_WITH_ATOMIC_MOVES.contains(&split_uri(uri).0) {
            return rename(draft, uri);
        }
        rename(
            &format!("{draft}/{SUCCESS_FILE}"),
            &format!("{draft}/{INCOMPLETE_FILE}"),
        )?;
        rename(draft, uri)?;
        rename(
            &format!("{uri}/{INCOMPLETE_FILE}"),
            &format!("{uri}/{SUCCESS_FILE}"),
        )
    }
}
