//! Notes about options that were given but have no effect, so that none is ignored in silence.

use std::ffi::OsString;

use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Command};

use crate::error::quoted;

/// The clap ids of options that a command ignores, and the reason that the note gives.
pub struct Unused(&'static [&'static str], &'static str);

pub const IN_MEMORY: Unused = Unused(
    &["reducers", "work_dir", "keep_rounds", "define"],
    "which only --engine pipe and --engine hadoop use",
);
pub const ON_PIPE: Unused = Unused(&["define"], "which only --engine hadoop uses");
pub const IN_PREPARE: Unused = Unused(
    &["damping", "lazy"],
    "which state lines cannot store; give such options to reducer",
);
/// `prepare` uses only one dangling rule: `drop` keeps start values from being rescaled.
pub const IN_PREPARE_WITHOUT_DROP: Unused = Unused(&["dangling"], IN_PREPARE.1);
pub const IN_VERIFY: Unused = Unused(&["initial"], "since the exact answer does not depend on it");
pub const IN_MAPPER: Unused = Unused(
    &[
        "damping", "source", "sources", "queries", "dangling", "scale", "lazy",
    ],
    "which only reducer applies; make sure that reducer is given the same",
);
pub const IN_REDUCER: Unused = Unused(
    &["initial"],
    "which only mapper applies; make sure that mapper is given the same",
);

/// The options that the user typed, as opposed to those that have their default.
pub struct TypedOptions {
    command: Command,
    /// Keeps every value of an option that was given more than once.
    matches: ArgMatches,
}

impl TypedOptions {
    /// `arguments` must start with the program's name, and must already have been parsed without error.
    pub fn new(command: Command, arguments: &[OsString]) -> Result<Self, clap::Error> {
        let keep_all = |command: Command| {
            command.mut_args(|option| match option.get_action() {
                ArgAction::Set => option.action(ArgAction::Append),
                _ => option,
            })
        };
        let parser = keep_all(command.clone()).mut_subcommands(keep_all);
        let mut matches = parser.try_get_matches_from(arguments)?;
        let inner = matches.remove_subcommand().and_then(|(name, matches)| {
            let command = command.find_subcommand(name)?.clone();
            Some(Self { command, matches })
        });
        Ok(inner.unwrap_or(Self { command, matches }))
    }

    /// Returns a note for each group in `unused` of which an option was given, and a note for each
    /// option that was given twice with different values.
    pub fn notes(&self, unused: &[Unused]) -> Vec<String> {
        let given = || {
            let source = |option: &Arg| self.matches.value_source(option.get_id().as_str());
            (self.command.get_arguments())
                .filter(move |option| source(option) == Some(ValueSource::CommandLine))
        };
        let without_use = unused.iter().filter_map(|Unused(ids, reason)| {
            let options = given().filter(|option| ids.contains(&option.get_id().as_str()));
            let flags: Vec<String> = options.map(flag).collect();
            (!flags.is_empty()).then(|| format!("left unused: {}, {reason}", flags.join(", ")))
        });
        let single = given().filter(|option| matches!(option.get_action(), ArgAction::Set));
        let replaced = single.filter_map(|option| {
            let mut values = self.matches.get_raw(option.get_id().as_str())?;
            let last = values.next_back()?;
            let earlier = quoted(values.find(|&value| value != last)?.as_encoded_bytes());
            let flag = flag(option);
            Some(format!(
                "left unused: {flag} {earlier}, since only the last {flag} counts"
            ))
        });
        without_use.chain(replaced).collect()
    }
}

fn flag(option: &Arg) -> String {
    match (option.get_long(), option.get_short()) {
        (Some(long), _) => format!("--{long}"),
        (None, short) => format!("-{}", short.unwrap_or_default()),
    }
}
