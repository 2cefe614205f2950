//! The pieces of HTML that several sections of the page use.

use std::fmt::{self, Display, Formatter};

// These limits, together with those on rows, notes and charts, keep a page small.
pub const NAME_CHARS: usize = 160;
pub const SENTENCE_CHARS: usize = 600;

/// A user's text, escaped for HTML and cut to a number of characters. The `bdi` element stops right-to-left text
/// from reordering the text around it.
pub struct Escaped<'a>(pub &'a str, pub usize);

impl Display for Escaped<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_str("<bdi>")?;
        for c in self.0.chars().take(self.1) {
            match c {
                '<' | '>' | '&' | '"' | '\'' => write!(f, "&#{};", u32::from(c)),
                _ if c.is_control() => write!(f, "{}", c.escape_default()),
                _ => write!(f, "{c}"),
            }?;
        }
        f.write_str(if self.0.chars().nth(self.1).is_some() {
            "…</bdi>"
        } else {
            "</bdi>"
        })
    }
}

/// A bar that fills `share` of its cell.
pub fn bar(share: f64) -> String {
    format!(
        "<div class=bar style='width:{:.1}%'></div>",
        if share.is_finite() {
            100.0 * share.min(1.0)
        } else {
            0.0
        }
    )
}
