//! Turns the options of the equation into an [`Equation`], and reads the files that list its sources.

use anyhow::Result;

use super::queries::{self, source};
use crate::cli::options::EquationOptions;
use crate::read::{ReadOptions, Role, read_sources};
use crate::settings::{Equation, Query, Scale, Side, Source};

impl EquationOptions {
    /// Many queries are stored in a file. A caller that cannot stream them must call [`Equation::hold_queries`].
    pub fn resolve(&self, options: &ReadOptions, note: &dyn Fn(&str)) -> Result<Equation> {
        let damping = Equation::checked_damping(self.damping)?;
        let (queries, stored_queries) = match &self.queries {
            Some(path) => queries::group(path, &read_sources(path, Role::Queries, options, note)?)?,
            None => (vec![self.only_query(options, note)?], None),
        };
        Ok(Equation {
            damping,
            dangling: self.dangling,
            scale: self.scale.unwrap_or(Scale::One),
            lazy: self.lazy,
            queries,
            stored_queries,
        })
    }

    fn only_query(&self, options: &ReadOptions, note: &dyn Fn(&str)) -> Result<Query> {
        let typed = |name: &String| {
            let name = Side::complete(options.sides.from, name);
            Source {
                name: String::from_utf8_lossy(&options.renaming.rename(name.as_bytes())).into(),
                weight: 1.0,
                origin: "--source".into(),
            }
        };
        let mut sources: Vec<Source> = self.source.iter().map(typed).collect();
        if let Some(path) = &self.sources {
            read_sources(path, Role::Sources, options, note)?.for_each(|row| {
                sources.push(source(path, &row));
                Ok(())
            })?;
        }
        Query::new(None, sources)
    }
}
