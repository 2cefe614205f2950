//! The kinds of failure that callers tell apart by type. Any other error means that the run failed.

use std::{fmt, io};

use crate::wording::Wording;

/// The options or the input are at fault, so running again will not help.
pub struct BadInput(Box<dyn Fn(&Wording) -> String + Send + Sync>);

impl BadInput {
    pub fn new(message: String) -> Self {
        Self(Box::new(move |_| message.clone()))
    }

    /// The message in the words of one front end.
    pub fn worded(&self, wording: &Wording) -> String {
        (self.0)(wording)
    }
}

impl fmt::Display for BadInput {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.worded(&Wording::LIBRARY))
    }
}

impl fmt::Debug for BadInput {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("BadInput").field(&self.to_string()).finish()
    }
}

impl std::error::Error for BadInput {}

/// Makes a [`BadInput`] error, which ends the program with exit code 2. The message should name the place, the value
/// and the remedy.
macro_rules! bad_input {
    ($($message:tt)*) => {
        anyhow::Error::new($crate::error::BadInput::new(format!($($message)*)))
    };
}
pub(crate) use bad_input;

/// Makes a [`BadInput`] error whose message refers to options, which each front end spells in its own way.
pub fn bad_option(message: impl Fn(&Wording) -> String + Send + Sync + 'static) -> anyhow::Error {
    anyhow::Error::new(BadInput(Box::new(message)))
}

/// A writer can report [`BadInput`] only inside an [`io::Error`]. This takes it out, and changes no other error.
pub fn expose_bad_input(mut error: anyhow::Error) -> anyhow::Error {
    let inner = (error.downcast_mut::<io::Error>()).and_then(io::Error::get_mut);
    match inner.and_then(|inner| inner.downcast_mut::<BadInput>()) {
        Some(cause) => std::mem::replace(cause, BadInput::new(String::new())).into(),
        None => error,
    }
}

/// A user's value as a message shows it: quoted, printable and short.
pub fn quoted(value: &[u8]) -> String {
    const SHOWN: usize = 120;
    let mut text = String::from("'");
    for c in String::from_utf8_lossy(&value[..value.len().min(SHOWN)]).chars() {
        if c.is_control() {
            text.extend(c.escape_default());
        } else {
            text.push(c);
        }
    }
    text + if value.len() > SHOWN { "...'" } else { "'" }
}

/// A file that a job of this run wrote has since been cut off, lost, doubled or altered.
#[derive(Debug)]
pub struct Damaged {
    /// The round that wrote the file, if that is known. Otherwise the file is part of the input of the job that found
    /// it.
    pub round: Option<u32>,
    pub what: String,
}

impl Damaged {
    const PREFIX: &str = "the run's files are damaged";

    /// Recognises this error in the message that a task printed.
    pub fn parse(message: &str) -> Option<Self> {
        let (place, what) = message.strip_prefix(Self::PREFIX)?.split_once(": ")?;
        let round = place
            .strip_prefix(" in round ")
            .and_then(|round| round.parse().ok());
        Some(Self {
            round,
            what: what.into(),
        })
    }
}

impl fmt::Display for Damaged {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let place = self.round.map(|round| format!(" in round {round}"));
        write!(
            f,
            "{}{}: {}",
            Self::PREFIX,
            place.unwrap_or_default(),
            self.what
        )
    }
}

impl std::error::Error for Damaged {}

/// An [`anyhow::Error`] that holds a [`Damaged`].
pub fn damaged(what: impl fmt::Display) -> anyhow::Error {
    Damaged {
        round: None,
        what: what.to_string(),
    }
    .into()
}

/// Fails unless the checksum of the lines that were `read` from `folder` equals the checksum of those `written`
/// there.
pub fn ensure_whole(folder: &str, read: i64, written: i64) -> anyhow::Result<()> {
    match read == written {
        true => Ok(()),
        false => Err(damaged(format!(
            "{folder} is not what was written: a part is cut off, missing or doubled"
        ))),
    }
}

/// The context for any failure to make or write a temporary file.
pub const NO_TEMPORARY_FILE: &str = "cannot write a temporary file; check TMPDIR and its disk";
