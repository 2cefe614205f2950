//! `--fold` and `--aliases`, which merge nodes by renaming them. They work on finished batches, and so
//! serve every format and every side file.

use std::borrow::Cow;
use std::sync::Arc;

use anyhow::Result;
use foldhash::HashMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::profile::Profile;
use super::spelling::split_side;
use crate::error::{bad_input, quoted};
use crate::graph::batch::{Batch, BatchBuilder, FIRST_TEXT_ID};
use crate::graph::labels::Labels;

/// A rule by which several names become one node.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Fold {
    /// Names that differ only in letter case are merged.
    Lowercase,
    /// URLs that have the same host are merged.
    Host,
}

impl Fold {
    fn apply(self, name: &[u8]) -> Cow<'_, [u8]> {
        let (side, rest) = split_side(name);
        let kept = match self {
            Self::Lowercase => Some(rest),
            Self::Host => split_url(rest).map(|(host, _)| host),
        };
        let lower = |kept| String::from_utf8_lossy(kept).to_lowercase();
        kept.map_or(name.into(), |kept| {
            [side, lower(kept).as_bytes()].concat().into()
        })
    }

    /// Whether an alias for `name` is meant for everything that folds to the same name. The redirect
    /// of one page must not move its whole host.
    fn extends_alias(self, name: &[u8]) -> bool {
        let is_whole_site = || matches!(split_url(split_side(name).1), Some((_, b"" | b"/")));
        self == Self::Lowercase || is_whole_site()
    }
}

/// The host of a URL without user and port, and the path that follows. The scheme may be missing if
/// the host has a dot.
fn split_url(url: &[u8]) -> Option<(&[u8], &[u8])> {
    let authority_end = |text: &[u8]| memchr::memchr3(b'/', b'?', b'#', text).unwrap_or(text.len());
    let (first_part, after) = url.split_at(authority_end(url));
    let has_scheme = after.starts_with(b"//") && matches!(first_part, [] | [.., b':']);
    let rest = if has_scheme { &after[2..] } else { url };
    let (authority, path) = rest.split_at(authority_end(rest));
    let address = authority.rsplit(|&byte| byte == b'@').next()?;
    let host = match memchr::memrchr(b':', address) {
        Some(colon) if address[colon + 1..].iter().all(u8::is_ascii_digit) => &address[..colon],
        _ => address,
    };
    let is_name_byte =
        |byte: &u8| !byte.is_ascii() || byte.is_ascii_alphanumeric() || b".-_".contains(byte);
    let looks_like_host = host.contains(&b'.') && host[0] != b'.' && host.iter().all(is_name_byte);
    let is_host = if has_scheme {
        !host.is_empty()
    } else {
        looks_like_host && address == authority
    };
    is_host.then_some((host, path))
}

type AliasMap = HashMap<Box<[u8]>, Box<[u8]>>;

/// The final name for each old name. The map is shared, because options are cloned for every file.
#[derive(Clone, Debug, Default)]
pub struct Aliases(Arc<AliasMap>);

impl Aliases {
    /// Follows the chains in `pairs` of old and new names, which were read from `file`.
    pub fn resolve(file: &str, pairs: &Labels, fold: Option<Fold>) -> Result<Self> {
        let mut map = AliasMap::default();
        for (old, new) in pairs.iter() {
            let fold = fold.filter(|fold| fold.extends_alias(old));
            let [old, new] =
                [old, new].map(|name| fold.map_or(name.into(), |fold| fold.apply(name)));
            if old == new {
                continue;
            }
            let earlier = map.insert(old[..].into(), new[..].into());
            if let Some(earlier) = earlier.filter(|earlier| **earlier != *new) {
                let [old, earlier, new] = [&*old, &earlier, &new].map(quoted);
                return Err(bad_input!(
                    "{file} gives {old} two new names, {earlier} and {new}; keep one of them"
                ));
            }
        }
        let mut chain_starts: Vec<_> = (map.iter())
            .filter(|(_, new)| map.contains_key(*new))
            .map(|(old, _)| old.clone())
            .collect();
        // Sorting makes the error name the same circle in every run.
        chain_starts.sort_unstable();
        for start in chain_starts {
            shorten_chain(file, &mut map, start)?;
        }
        Ok(Self(Arc::new(map)))
    }

    /// A hash of the content. Work folders store it, so it must never change.
    pub fn checksum(&self) -> Option<u64> {
        let hashes = self
            .0
            .iter()
            .map(|(old, new)| xxh3_64_with_seed(new, xxh3_64(old)));
        hashes.reduce(u64::wrapping_add)
    }
}

/// Points every name on the chain from `start` directly at the chain's end.
fn shorten_chain(file: &str, map: &mut AliasMap, start: Box<[u8]>) -> Result<()> {
    let (mut chain, mut name) = (Vec::new(), start);
    // Names are taken out of the map as they are passed, so a circle ends at a name on the chain.
    while let Some(next) = map.remove(&name) {
        chain.push(std::mem::replace(&mut name, next));
    }
    if let Some(first) = chain.iter().position(|passed| *passed == name) {
        let circle: Vec<_> = chain[first..]
            .iter()
            .take(10)
            .map(|name| quoted(name))
            .collect();
        return Err(bad_input!(
            "{file} has a circle of aliases, from {} back to {}; remove one of them",
            circle.join(" to "),
            quoted(&name)
        ));
    }
    map.extend(chain.into_iter().map(|old| (old, name.clone())));
    Ok(())
}

impl Serialize for Aliases {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        AliasMap::serialize(&self.0, serializer)
    }
}

impl<'de> Deserialize<'de> for Aliases {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        AliasMap::deserialize(deserializer).map(|map| Self(Arc::new(map)))
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Renaming {
    pub fold: Option<Fold>,
    pub aliases: Aliases,
}

impl Renaming {
    pub fn is_active(&self) -> bool {
        self.fold.is_some() || !self.aliases.0.is_empty()
    }

    /// The node that `name` becomes. Aliases apply before folding and again after it, so that they can
    /// name either pages or hosts.
    pub fn rename<'a>(&'a self, name: &'a [u8]) -> Cow<'a, [u8]> {
        let name = self.alias(name).unwrap_or(name);
        let Some(fold) = self.fold else {
            return name.into();
        };
        let folded = fold.apply(name);
        self.alias(&folded).map_or(folded, |new| fold.apply(new))
    }

    fn alias(&self, name: &[u8]) -> Option<&[u8]> {
        self.aliases.0.get(name).map(|new| &**new)
    }

    /// Renames the nodes of a batch, which must hold its own names.
    pub fn apply(&self, batch: &mut Batch) {
        if !self.is_active() {
            return;
        }
        let mut builder = BatchBuilder::default();
        let text_ids: Vec<u32> = (batch.names.iter())
            .map(|name| builder.id(&self.rename(name)))
            .collect();
        let ends = batch.links.as_flattened_mut().iter_mut();
        let started = batch.starts.iter_mut().map(|(id, _)| id);
        for id in ends.chain(&mut batch.nodes).chain(started) {
            *id = match id.checked_sub(FIRST_TEXT_ID) {
                Some(index) => text_ids[index as usize],
                None => builder.id(&self.rename(itoa::Buffer::new().format(*id).as_bytes())),
            };
        }
        batch.names = builder.finish().names;

        // A node keeps its own label, and does not also get those of the old names that lead to it.
        for (name, label) in std::mem::take(&mut batch.labels).iter() {
            let folded = self.fold.map_or(name.into(), |fold| fold.apply(name));
            if self.rename(name) == folded {
                batch.labels.push(&folded, label);
            }
        }
    }

    /// A note if `--fold host` meets a name without a host among the first links.
    pub fn note(&self, profile: &Profile) -> Option<String> {
        let lacks_host = |name: &&Vec<u8>| {
            let name = self.alias(name).unwrap_or(name);
            self.fold == Some(Fold::Host) && split_url(split_side(name).1).is_none()
        };
        let name = quoted(profile.links.iter().flatten().find(lacks_host)?);
        Some(format!(
            "--fold host leaves names that have no host as they are, such as {name}"
        ))
    }
}
