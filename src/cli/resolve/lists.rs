//! Validates the options that choose the rows of the result, and those of a ranking from every node.

use anyhow::Result;

use crate::cli::options::Rank;
use crate::error::bad_input;
use crate::settings::{EachSettings, Equation, Selection, Sides};

impl Rank {
    pub(super) fn sides(&self) -> Sides {
        Sides {
            from: self.lists.from_side,
            to: self.lists.to_side,
        }
    }

    pub fn is_each(&self) -> bool {
        self.lists.each || self.lists.each_in.is_some()
    }

    pub(super) fn each(&self) -> Result<Option<EachSettings>> {
        let has_list = self.lists.each_in.is_some();
        let each = || EachSettings::new(has_list, self.stop.tolerance, self.equation.damping);
        self.is_each().then(each).transpose()
    }

    pub(super) fn selection(&self, equation: &Equation) -> Result<Selection> {
        let about_sources = [
            (
                self.output.exclude_sources,
                "--exclude-sources has nothing to leave out",
            ),
            (
                self.lists.exclude_linked,
                "--exclude-linked has nothing to leave out",
            ),
            (
                self.lists.from_side.is_some(),
                "--from-side has no sources to apply to",
            ),
        ];
        let has_sources = self.is_each() || equation.sources().next().is_some();
        if let Some((_, problem)) = about_sources
            .iter()
            .find(|(given, _)| *given && !has_sources)
        {
            return Err(bad_input!(
                "{problem}; add --source, --sources, --queries or --each"
            ));
        }
        Ok(Selection {
            top: self.output.top.map(usize::from),
            exclude_sources: self.output.exclude_sources,
            exclude_linked: self.lists.exclude_linked,
            exclude_unreached: self.lists.exclude_unreached,
            per_degree: self.lists.per_degree,
            sides: self.sides(),
        })
    }
}
