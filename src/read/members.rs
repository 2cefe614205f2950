//! The files in an archive, or the sheets of a workbook. They are read as one graph if their formats agree.
//!
//! A thread unpacks one member after another into a pipe, so nothing is written to the disk.

use std::io::{self, ErrorKind, PipeReader, Write};
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread;

use anyhow::{Result, anyhow};

use super::Reading;
use super::guard::guarded;
use super::open::{Input, LakehouseTables, is_hidden};
use super::reader::InputFiles;
use crate::error::{BadInput, bad_input, quoted};

const MOST_NESTED_ARCHIVES: usize = 2;
const SHOWN_NAMES: usize = 20;
/// Files whose names begin or end like this only describe a data set. `meta.*` is KONECT's.
const NOTES_BEGIN: [&str; 6] = [
    "readme", "license", "licence", "copying", "citation", "meta.",
];
const NOTES_END: [&str; 7] = [".md", ".html", ".pdf", ".png", ".jpg", ".bib", ".readme"];

/// The unpacking thread offers each member to this, which passes the wanted ones on to the reading thread.
pub struct Members<'a> {
    pipes: SyncSender<(String, PipeReader)>,
    /// The name that `--member` gives.
    wanted: Option<&'a str>,
    names: MemberNames,
    /// Set once the reader has refused a member. After that, only the names of the others are of use.
    pub has_failed: bool,
}

#[derive(Default)]
struct MemberNames {
    /// The first few members that may hold data.
    candidates: Vec<String>,
    /// The first few members that only describe the data.
    skipped: Vec<String>,
    /// All members that were to be read.
    chosen: Vec<String>,
    tables: LakehouseTables,
}

impl Members<'_> {
    /// Calls `unpack` if the member `name` is to be read.
    pub fn offer(
        &mut self,
        name: &str,
        unpack: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        let name = name.trim_start_matches("./");
        self.names.tables.observe(name);
        let last = name.rsplit('/').next().unwrap_or(name);
        let is_wanted = self.wanted.map(|wanted| wanted == name || wanted == last);
        let lower = last.to_lowercase();
        let is_note = NOTES_BEGIN.iter().any(|start| lower.starts_with(start))
            || NOTES_END.iter().any(|end| lower.ends_with(end));
        if is_wanted != Some(true) && name.split('/').any(|part| is_hidden(part.as_bytes())) {
            return Ok(());
        }
        let names = if is_note && is_wanted.is_none() {
            &mut self.names.skipped
        } else {
            &mut self.names.candidates
        };
        if names.len() < SHOWN_NAMES {
            names.push(quoted(name.as_bytes()));
        }
        if self.has_failed || !is_wanted.unwrap_or(!is_note) {
            return Ok(());
        }
        self.names.chosen.push(name.into());
        self.has_failed = self.names.tables.refuse_member("", name).is_err();
        if self.has_failed {
            return Ok(());
        }
        let (reader, mut writer) = io::pipe()?;
        let sent = self
            .pipes
            .send((name.into(), reader))
            .or(Err(ErrorKind::BrokenPipe.into()));
        let unpacked = sent.and_then(|()| unpack(&mut writer));
        self.has_failed = unpacked
            .as_ref()
            .is_err_and(|error| error.kind() == ErrorKind::BrokenPipe);
        if self.has_failed { Ok(()) } else { unpacked }
    }
}

/// `list` offers each member of `file`, and `read` reads one.
pub fn read_members(
    file: &str,
    files: &mut InputFiles,
    list: impl FnOnce(&mut Members) -> io::Result<()> + Send,
    read: impl Fn(&mut InputFiles, Input) -> Result<Option<Reading>>,
) -> Result<Option<Reading>> {
    if files.depth == MOST_NESTED_ARCHIVES {
        return Err(bad_input!(
            "{file} lies within {MOST_NESTED_ARCHIVES} archives, which is the limit; unpack them"
        ));
    }
    let (pipes, arrivals) = sync_channel(0);
    let wanted = files.options.member.as_deref().filter(|_| files.depth == 0);
    let mut members = Members {
        pipes,
        wanted,
        names: MemberNames::default(),
        has_failed: false,
    };
    (files.depth, files.has_met_members) = (files.depth + 1, true);
    let (names, reading) = thread::scope(|scope| -> Result<_> {
        let unpack = move || {
            let listed =
                guarded(|| list(&mut members)).unwrap_or(Err(ErrorKind::InvalidData.into()));
            listed.map(|()| members.names)
        };
        let unpacking = thread::Builder::new().spawn_scoped(scope, unpack)?;
        let reading = arrivals
            .into_iter()
            .try_fold(None, |all: Option<Reading>, (name, pipe)| {
                let input = Input::new(format!("{file}: {name}"), Box::new(pipe))?;
                match (read(files, input)?, all) {
                    (Some(own), Some(all)) if own.description != all.description => {
                        Err(bad_input!(
                            "{name} reads as {}, and an earlier one as {}",
                            own.description,
                            all.description
                        ))
                    }
                    (Some(own), Some(mut all)) => {
                        all.add(own)?;
                        Ok(Some(all))
                    }
                    (own, all) => Ok(own.or(all)),
                }
            });
        Ok((
            unpacking
                .join()
                .map_err(|_| anyhow!("the thread that unpacks {file} failed"))?,
            reading,
        ))
    })?;
    files.depth -= 1;
    let names = names.map_err(|error| {
        bad_input!("cannot read {file}: {error}; if it is cut off or damaged, fetch it again")
    })?;
    names.explain(file, wanted, reading)
}

impl MemberNames {
    /// Adds to the outcome of reading `file` what the user should know about its members.
    fn explain(
        &self,
        file: &str,
        wanted: Option<&str>,
        reading: Result<Option<Reading>>,
    ) -> Result<Option<Reading>> {
        for name in &self.chosen {
            self.tables.refuse_member(&format!("{file}: "), name)?;
        }
        let (names, has_choice) = (
            self.candidates.join(", "),
            self.candidates.len() > 1 && wanted.is_none(),
        );
        if let Some(wanted) = wanted.filter(|_| self.chosen.is_empty()) {
            let wanted = quoted(wanted.as_bytes());
            return Err(bad_input!(
                "{file} has no member {wanted}; give --member one of {names}"
            ));
        }
        let mut reading = reading.map_err(|error| match has_choice && error.is::<BadInput>() {
            true => bad_input!(
                "{file} holds {names}, which do not read as one graph; choose one with --member NAME\n  {error}"
            ),
            false => error,
        })?;
        if let Some(Reading { notes, .. }) = &mut reading {
            if has_choice {
                notes.push(format!(
                    "{file}: read {names} as one graph; --member NAME reads only one"
                ));
            }
            if !self.skipped.is_empty() {
                notes.push(format!("{file}: left out {}", self.skipped.join(", ")));
            }
        }
        Ok(reading)
    }
}
