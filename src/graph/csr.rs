//! Sparse matrices in compressed rows (CSR), built by counting and cut into strips for threads.

use std::ops::Range;

use anyhow::Result;
use serde::ser::SerializeSeq;
use serde::{Deserialize, Serialize, Serializer};

use super::counting_sort::{self, accumulate};
use super::links::LinkList;
use crate::error::bad_option;

/// How the entries of a row are ordered, and whether repeats are kept.
#[derive(Clone, Copy, PartialEq)]
pub enum RowOrder {
    /// Keep the entries in the order of the input.
    AsGiven,
    /// Sort the entries, so that sums do not depend on the order of the input.
    Sorted,
    /// Sort the entries, and keep only the one with the largest weight among repeats.
    Deduplicated,
}

/// Consecutive rows of a sparse matrix. `indices` says in which column each entry stands.
#[derive(Deserialize)]
#[serde(from = "StoredCsr")]
pub struct Csr {
    /// Row `i` is `offsets[i]..offsets[i + 1]`.
    offsets: Vec<u32>,
    pub indices: Vec<u32>,
    /// Empty when every entry weighs 1.
    pub weights: Vec<f64>,
}

impl Default for Csr {
    fn default() -> Self {
        Self {
            offsets: vec![0],
            indices: Vec::new(),
            weights: Vec::new(),
        }
    }
}

impl Csr {
    /// Builds `row_count` rows in strips of `1 << strip_bits`. `entry` maps a pair to its row and
    /// index. The result does not depend on the number of threads.
    pub fn build(
        links: LinkList,
        row_count: usize,
        strip_bits: u32,
        order: RowOrder,
        entry: impl Fn([u32; 2]) -> [u32; 2] + Copy + Sync,
    ) -> Result<Vec<Self>> {
        let strip_rows = 1 << strip_bits;
        // Grouping the links by strip first keeps the counting sort below within the cache.
        let strips = (row_count.div_ceil(strip_rows), strip_bits);
        let make_entries =
            |links: &mut [[u32; 2]]| links.iter_mut().for_each(|link| *link = entry(*link));
        links
            .into_groups(strips, make_entries, &|_| ())?
            .build(|group| {
                if group.len() > u32::MAX as usize {
                    return Err(too_many_links(group.len()));
                }
                let first = group.index * strip_rows;
                let rows = first..row_count.min(first + strip_rows);
                let mut rows = Self::count(|each| group.visit(each), rows)?;
                if order != RowOrder::AsGiven {
                    rows.sort(order);
                }
                Ok(rows)
            })
    }

    /// All `row_count` rows in one strip, from pairs of row and index.
    pub fn single(entries: &LinkList, row_count: usize) -> Result<Self> {
        if entries.len() > u32::MAX as usize {
            return Err(too_many_links(entries.len()));
        }
        Self::count(|each| entries.visit(each), 0..row_count)
    }

    /// A counting sort of the entries that `visit` shows, which all lie in `rows`.
    fn count(
        visit: impl Fn(&mut dyn FnMut(&[[u32; 2]], &[f64])) -> Result<()>,
        rows: Range<usize>,
    ) -> Result<Self> {
        // The counts are stored one place further right, so that each offset is in its final place after the
        // scattering.
        let mut offsets = vec![0_u32; rows.len() + 2];
        let (mut count, mut has_weights, first) = (0, false, rows.start as u32);
        let key = move |[row, _]: [u32; 2]| row - first;
        visit(&mut |pairs, weights| {
            count += pairs.len();
            has_weights |= !weights.is_empty();
            counting_sort::count(pairs, key, &mut offsets[2..]);
        })?;
        accumulate(&mut offsets);
        let mut indices = vec![0; count];
        offsets.pop();
        let mut all_weights = vec![1.0; if has_weights { count } else { 0 }];
        visit(&mut |pairs, weights| {
            let to = (&mut indices[..], &mut all_weights[..]);
            let index = |[_, index]: [u32; 2]| index;
            counting_sort::scatter((pairs, weights), key, index, &mut offsets[1..], to);
        })?;
        Ok(Self {
            offsets,
            indices,
            weights: all_weights,
        })
    }

    /// Appends a row. Either all rows have weights, or none.
    pub fn push_row(&mut self, entries: impl Iterator<Item = (u32, Option<f64>)>) {
        for (index, weight) in entries {
            self.indices.push(index);
            self.weights.extend(weight);
        }
        self.offsets.push(self.indices.len() as u32);
    }

    /// Keeps only the rows that `keep` accepts.
    pub fn retain(&mut self, keep: impl Fn(usize) -> bool) {
        let (mut start, mut rows) = (0, 0);
        for row in 0..self.len() {
            let (end, kept) = (self.offsets[row + 1] as usize, self.offsets[rows] as usize);
            if keep(row) {
                self.indices.copy_within(start..end, kept);
                if !self.weights.is_empty() {
                    self.weights.copy_within(start..end, kept);
                }
                rows += 1;
                self.offsets[rows] = (kept + end - start) as u32;
            }
            start = end;
        }
        self.offsets.truncate(rows + 1);
        self.indices.truncate(self.offsets[rows] as usize);
        self.weights.truncate(self.indices.len());
    }

    fn sort(&mut self, order: RowOrder) {
        let (mut start, mut kept) = (0, 0);
        for end in &mut self.offsets[1..] {
            let row = start..*end as usize;
            let weights = self.weights.get_mut(row.clone()).unwrap_or_default();
            let length = sort_row(&mut self.indices[row], weights, order);
            if kept < start {
                self.indices.copy_within(start..start + length, kept);
                if !self.weights.is_empty() {
                    self.weights.copy_within(start..start + length, kept);
                }
            }
            kept += length;
            (start, *end) = (*end as usize, kept as u32);
        }
        self.indices.truncate(kept);
        self.weights.truncate(kept);
    }

    pub fn len(&self) -> usize {
        self.offsets.len() - 1
    }

    /// The indices and weights of a row.
    #[inline(always)]
    pub fn row(&self, row: usize) -> (&[u32], &[f64]) {
        self.rows(row..row + 1)
    }

    /// The indices and weights of several rows, end to end.
    #[inline(always)]
    pub fn rows(&self, rows: Range<usize>) -> (&[u32], &[f64]) {
        let range = self.offsets[rows.start] as usize..self.offsets[rows.end] as usize;
        let weights = self.weights.get(range.clone()).unwrap_or_default();
        (&self.indices[range], weights)
    }

    /// Multiplies a row by `W` vectors that are stored side by side. The index `c` refers to `values[c - first]`.
    #[inline(always)]
    pub fn dot<const W: usize>(&self, row: usize, values: &[[f64; W]], first: u32) -> [f64; W] {
        let (indices, weights) = self.row(row);
        dot(indices, weights, values, first)
    }

    /// The indices and weights of the rows, two rows at a time. If `WEIGHTED` is false the matrix must have no
    /// weights, and a loop over the rows is then compiled without the code for them.
    #[inline(always)]
    pub fn row_pairs<const WEIGHTED: bool>(&self) -> impl Iterator<Item = [(&[u32], &[f64]); 2]> {
        let mut start = 0;
        self.offsets[1..]
            .as_chunks::<2>()
            .0
            .iter()
            .map(move |&[middle, end]| {
                let (middle, end) = (middle as usize, end as usize);
                let row = |range: Range<usize>| {
                    (
                        &self.indices[range.clone()],
                        if WEIGHTED {
                            &self.weights[range]
                        } else {
                            &[][..]
                        },
                    )
                };
                [
                    row(std::mem::replace(&mut start, end)..middle),
                    row(middle..end),
                ]
            })
    }
}

/// Sorts the `indices` of one row together with its `weights`, if it has any. Returns how many entries are kept, which
/// are then at the start.
pub fn sort_row(indices: &mut [u32], weights: &mut [f64], order: RowOrder) -> usize {
    if weights.is_empty() {
        indices.sort_unstable();
    } else if indices.len() > 1 {
        let mut entries: Vec<(u32, f64)> = indices
            .iter()
            .copied()
            .zip(weights.iter().copied())
            .collect();
        entries.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
        for (at, entry) in entries.into_iter().enumerate() {
            (indices[at], weights[at]) = entry;
        }
    }
    if order != RowOrder::Deduplicated {
        return indices.len();
    }
    let mut kept = 0;
    for at in 0..indices.len() {
        if kept == 0 || indices[kept - 1] != indices[at] {
            indices[kept] = indices[at];
            if !weights.is_empty() {
                weights[kept] = weights[at];
            }
            kept += 1;
        }
    }
    kept
}

pub fn too_many_links(count: usize) -> anyhow::Error {
    bad_option(move |words| {
        format!(
            "{count} links join a few neighbouring nodes, and the limit for one block is {}; {}",
            u32::MAX,
            words.too_large
        )
    })
}

/// A running sum takes at most this many terms, and longer rows are summed pairwise. No term then passes
/// through more than 64 roundings, even in a row of four billion, which the error bound relies on.
const RUNNING_SUM_TERMS: usize = 32;

/// As [`Csr::dot`], for a row's indices and weights.
#[inline(always)]
pub fn dot<const W: usize>(
    indices: &[u32],
    weights: &[f64],
    values: &[[f64; W]],
    first: u32,
) -> [f64; W] {
    let value = |column: u32| values[(column - first) as usize];
    let add_all = |start, indices: &[u32]| {
        indices
            .iter()
            .fold(start, |sum, &column| add(sum, value(column)))
    };
    match indices.len() {
        8..=128 if W == 1 && weights.is_empty() => {
            // Four running sums, so that an addition need not wait for the one before.
            let (fours, rest) = indices.as_chunks::<4>();
            let mut sums = [[0.0; W]; 4];
            for four in fours {
                sums = std::array::from_fn(|at| add(sums[at], value(four[at])));
            }
            add_all(add(add(sums[0], sums[1]), add(sums[2], sums[3])), rest)
        }
        0..=RUNNING_SUM_TERMS if weights.is_empty() => add_all([0.0; W], indices),
        0..=RUNNING_SUM_TERMS => (indices.iter().zip(weights))
            .fold([0.0; W], |sum, (&column, weight)| {
                add(sum, value(column).map(|lane| lane * weight))
            }),
        _ => dot_halves(indices, weights, values, first),
    }
}

#[inline(never)]
fn dot_halves<const W: usize>(
    indices: &[u32],
    weights: &[f64],
    values: &[[f64; W]],
    first: u32,
) -> [f64; W] {
    let half = (indices.len() / 2).next_multiple_of(RUNNING_SUM_TERMS);
    let (left, right) = weights.split_at(half.min(weights.len()));
    add(
        dot(&indices[..half], left, values, first),
        dot(&indices[half..], right, values, first),
    )
}

#[inline(always)]
pub fn add<const W: usize>(a: [f64; W], b: [f64; W]) -> [f64; W] {
    std::array::from_fn(|lane| a[lane] + b[lane])
}

/// Sorted rows are stored as their lengths and the gaps between their indices. These are small numbers,
/// which postcard writes in a byte or two.
#[derive(Deserialize)]
struct StoredCsr {
    lengths: Vec<u32>,
    gaps: Vec<u32>,
    weights: Vec<f64>,
}

/// Writes a [`StoredCsr`] without making one, which would double the memory.
impl Serialize for Csr {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let lengths: Vec<u32> = self.offsets.windows(2).map(|row| row[1] - row[0]).collect();
        (lengths, Gaps(self), &self.weights).serialize(serializer)
    }
}

struct Gaps<'a>(&'a Csr);

impl Serialize for Gaps<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut gaps = serializer.serialize_seq(Some(self.0.indices.len()))?;
        for row in 0..self.0.len() {
            let mut last = 0;
            for &index in self.0.row(row).0 {
                gaps.serialize_element(&(index - last))?;
                last = index;
            }
        }
        gaps.end()
    }
}

impl From<StoredCsr> for Csr {
    fn from(mut stored: StoredCsr) -> Self {
        let mut offsets = [&[0], &stored.lengths[..]].concat();
        accumulate(&mut offsets);
        for row in offsets.windows(2) {
            let mut index = 0;
            for gap in &mut stored.gaps[row[0] as usize..row[1] as usize] {
                index += *gap;
                *gap = index;
            }
        }
        stored.gaps.shrink_to_fit();
        Self {
            offsets,
            indices: stored.gaps,
            weights: stored.weights,
        }
    }
}
