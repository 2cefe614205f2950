//! Turns the options of the equation into an [`Equation`], and reads the files that list its sources.

use std::collections::HashMap;
use std::path::Path;

use anyhow::Result;

use crate::cli::options::EquationOptions;
use crate::read::{ReadOptions, Role, SourceRow, read_sources};
use crate::settings::{Equation, Query, Scale, Source};

impl EquationOptions {
    pub fn resolve(&self, options: &ReadOptions, note: &dyn Fn(&str)) -> Result<Equation> {
        Ok(Equation {
            damping: Equation::checked_damping(self.damping)?,
            dangling: self.dangling,
            scale: self.scale.unwrap_or(Scale::One),
            lazy: self.lazy,
            queries: self.read_queries(options, note)?,
        })
    }

    fn read_queries(&self, options: &ReadOptions, note: &dyn Fn(&str)) -> Result<Vec<Query>> {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        let source = |path: &Path, row: SourceRow| Source {
            name: text(row.node),
            weight: row.weight,
            origin: format!("{}, line {}", path.display(), row.line),
        };
        if let Some(path) = &self.queries {
            let list = read_sources(path, Role::Queries, options, note)?;
            let (mut places, mut queries) = (HashMap::new(), Vec::new());
            for row in list.iter() {
                let place = *places.entry(row.query).or_insert_with(|| {
                    queries.push((text(row.query), Vec::new()));
                    queries.len() - 1
                });
                queries[place].1.push(source(path, row));
            }
            return queries
                .into_iter()
                .map(|(label, sources)| Query::new(Some(label), sources))
                .collect();
        }
        let typed = |name: &String| Source {
            name: text(&options.renaming.rename(name.as_bytes())),
            weight: 1.0,
            origin: "--source".into(),
        };
        let mut sources: Vec<Source> = self.source.iter().map(typed).collect();
        if let Some(path) = &self.sources {
            let list = read_sources(path, Role::Sources, options, note)?;
            sources.extend(list.iter().map(|row| source(path, row)));
        }
        Ok(vec![Query::new(None, sources)?])
    }
}
