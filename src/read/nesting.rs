//! Flattens records that hold JSON or other printed values into rows of fields.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::field::Field;
use super::printed::{Group, items, scalar};
use super::spelling::is_null_word;
use super::syntax::Syntax;
use crate::error::quoted;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Nesting {
    /// If the whole file is one collection with a row for each item, this is the text before the first item.
    pub opening: Option<Vec<u8>>,
    /// Whether the items are lists too, so that a bracket at the start of a line may open an item.
    pub holds_lists: bool,
    /// These are applied to each row, in order.
    pub steps: Vec<Step>,
}

/// Replaces a field by the items of the group that it holds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Step {
    pub column: usize,
    /// There is one key for each new field. The keys are empty unless `by_key` is set.
    pub keys: Vec<Vec<u8>>,
    /// Whether items are found by their keys rather than by their positions.
    pub by_key: bool,
}

impl Nesting {
    #[inline]
    pub fn is_flat(&self) -> bool {
        self.opening.is_none() && self.steps.is_empty()
    }

    /// Calls `each` with every row of `line`.
    pub fn rows<'a>(
        &self,
        syntax: Syntax,
        line: &'a [u8],
        mut each: impl FnMut(Vec<Field<'a>>) -> Result<(), String>,
    ) -> Result<(), String> {
        let mut flatten = |mut row| {
            self.steps
                .iter()
                .try_for_each(|step| step.apply(&mut row))?;
            each(row)
        };
        let Some(opening) = &self.opening else {
            return flatten(syntax.fields(line).collect::<Result<_, _>>()?);
        };
        // In `[[1 2]`, but not in the ` [3 4]]` below it, the first bracket opens the collection.
        let opened = line.strip_prefix(&opening[..]).filter(|rest| {
            !self.holds_lists || !matches!(rest, [b'0'..=b'9' | b'\'' | b'"' | b' ', ..])
        });
        let (items, rest) = items(opening, opened.unwrap_or(line));
        for item in items {
            flatten(
                item.key
                    .into_iter()
                    .chain([item.value])
                    .map(scalar)
                    .collect(),
            )?;
        }
        let closers = rest.split(|&byte| byte == b',').next().unwrap_or_default();
        let is_closed = closers.iter().all(|byte| b")]}; ".contains(byte));
        match is_closed
            && (closers.len() == rest.len() || rest[closers.len()..].starts_with(b", dtype="))
        {
            true => Ok(()),
            false => Err(format!(
                "{} is not a whole printed value; print each item on one line",
                quoted(rest)
            )),
        }
    }
}

impl Step {
    pub fn apply(&self, row: &mut Vec<Field>) -> Result<(), String> {
        let fields = match row.get(self.column).map(|field| &field.text) {
            Some(Cow::Borrowed(text)) => self.unpack(text)?,
            Some(Cow::Owned(text)) => self
                .unpack(text)?
                .into_iter()
                .map(Field::into_owned)
                .collect(),
            None => {
                return Err(
                    "the line ends before the printed value that other lines have; fix it".into(),
                );
            }
        };
        row.splice(self.column..=self.column, fields);
        Ok(())
    }

    fn unpack<'a>(&self, text: &'a [u8]) -> Result<Vec<Field<'a>>, String> {
        let width = self.keys.len();
        match Group::parse(text) {
            Some(group) if self.by_key && (group.has_keys() || group.items.is_empty()) => Ok(self
                .keys
                .iter()
                .map(|key| value_at(&group, key).map(scalar).unwrap_or_default())
                .collect()),
            Some(group) if !self.by_key && group.items.len() == width => {
                Ok(group.items.iter().map(|item| scalar(item.value)).collect())
            }
            None if self.by_key && (text.is_empty() || is_null_word(text)) => {
                Ok(vec![Field::default(); width])
            }
            _ => Err(format!(
                "{} is not a printed value of {}, as other lines have. Fix the line, or save the \
                 links as CSV if names hold commas or brackets",
                quoted(text),
                if self.by_key {
                    "keys and values".into()
                } else {
                    format!("{width} items")
                }
            )),
        }
    }
}

/// The value for `key` in a group. A key such as `start.id` reaches into nested groups, unless the
/// group has that very key.
pub fn value_at<'a>(group: &Group<'a>, key: &[u8]) -> Option<&'a [u8]> {
    group.get(key).or_else(|| {
        memchr::memchr_iter(b'.', key).find_map(|dot| {
            let inner = Group::parse(group.get(&key[..dot])?)?;
            value_at(&inner, &key[dot + 1..])
        })
    })
}

/// The targets in a printed list or dict, each with its weight if it has one. `position` is the
/// target's place in an item that is a tuple.
pub fn targets(text: &[u8], position: usize) -> Option<Vec<(Field<'_>, Option<Field<'_>>)>> {
    let mut targets = Vec::new();
    for item in Group::parse(text)?.items {
        let inner = Group::parse(item.value)
            .filter(|group| group.opening.len() == 1 || group.items.len() > 1 || group.has_keys());
        let (name, weight) = match (item.key, inner) {
            // As in NetworkX, a link without the attribute weighs 1.
            (Some(name), Some(attributes)) => {
                (name, Some(attributes.get(b"weight").unwrap_or(b"1")))
            }
            (Some(name), None) => (name, Some(item.value)),
            (None, Some(Group { opening: b"{", .. })) => return None,
            (None, Some(tuple)) => (
                tuple.items.get(position)?.value,
                tuple.items.get(position + 1).map(|item| item.value),
            ),
            (None, None) => (item.value, None),
        };
        targets.push((scalar(name), weight.map(scalar)));
    }
    Some(targets)
}
