//! The memory that solving a whole graph takes beside its links, and what the solver does within a budget.

use anyhow::Result;

use super::gauss_seidel::LANES;
use super::stall::EASY_DAMPING;
use crate::free_memory::Budget;
use crate::graph::tiles::{Degrees, TILE_NODES, Tiles};
use crate::settings::Settings;
use crate::testing::{self, Threshold};

/// The solver takes this much without asking, so that how a small graph is solved never depends on the free memory.
const GRANTED_BYTES: Threshold = Threshold::new("granted_bytes", 32 << 20);

/// The sizes on which the memory depends.
#[derive(Clone, Copy)]
pub struct Footprint {
    pub nodes: u64,
    pub linking: u64,
    pub threads: u64,
}

impl Footprint {
    /// The bytes that the layout keeps for the nodes.
    pub fn layout_bytes(self) -> u64 {
        self.linking * (size_of::<Degrees>() / TILE_NODES) as u64 + self.nodes / 4
    }

    /// The most bytes that ranking with these `settings` takes at one time, if it solves all the systems that it can
    /// side by side.
    pub fn ranking_bytes(self, settings: &Settings) -> u64 {
        self.batch_bytes(settings, most_systems(settings))
    }

    /// As [`Self::ranking_bytes`], for one query at a time.
    pub fn least_ranking_bytes(self, settings: &Settings) -> u64 {
        self.batch_bytes(settings, least_systems(settings))
    }

    /// The bytes for one query that needs nothing special.
    pub fn query_bytes(self) -> u64 {
        self.systems_bytes(1)
    }

    fn batch_bytes(self, settings: &Settings, systems: usize) -> u64 {
        if settings.stopping.plain {
            // A textbook round holds the old and the new rank of every node, and the shares.
            return 16 * self.nodes + 8 * self.linking + self.sums_bytes();
        }
        let mixtures = u64::from(settings.equation.needs_uniform_solution()) * 8 * self.linking;
        self.systems_bytes(systems as u64) + (systems as u64 - 1) * mixtures
    }

    fn systems_bytes(self, systems: u64) -> u64 {
        // Forward push needs 20 bytes for a linking node, but the power method that may follow it needs more.
        let solving = 32 * self.linking + self.sums_bytes();
        // The certificate holds the candidate, its shares and the ranks.
        let certifying = 16 * self.linking + 8 * self.nodes + self.sums_bytes();
        let sorting = (8 * systems + 4) * self.nodes;
        (systems * solving.max(certifying)).max(sorting)
    }

    /// Each thread has a compensated sum for the nodes of one strip, and a large graph has at least 32 strips.
    fn sums_bytes(self) -> u64 {
        16 * self.linking.max(self.nodes / 8) * self.threads.min(32) / 32
    }

    /// The further bytes for sweeps and components, if one copy of the links takes `block_bytes`.
    pub fn sweeps_bytes(self, settings: &Settings, block_bytes: u64) -> u64 {
        if settings.stopping.plain || settings.equation.damping <= EASY_DAMPING {
            return 0;
        }
        let lanes = match most_systems(settings) {
            systems @ ..=2 => systems as u64,
            _ => LANES as u64,
        };
        // The links are copied once for the sweeps, and those of a large component again.
        2 * block_bytes + self.linking * (120 + 8 * lanes)
    }
}

fn least_systems(settings: &Settings) -> usize {
    1 + usize::from(settings.equation.needs_uniform_solution())
}

fn most_systems(settings: &Settings) -> usize {
    settings.equation.system_count().min(LANES)
}

/// Whether sweeps may take over from forward push.
#[derive(Clone, Copy, PartialEq)]
pub enum Sweeps {
    Worthwhile,
    /// Their copy of the links does not fit, or the damping is so low that the copy would not pay.
    Excluded,
}

/// What the solver can afford.
pub struct Room {
    /// The number of systems that are solved side by side.
    pub systems: usize,
    pub sweeps: Sweeps,
}

impl Room {
    /// Fails if not even one query fits.
    pub fn within(budget: Budget, settings: &Settings, tiles: &Tiles) -> Result<Self> {
        let footprint = Footprint {
            nodes: tiles.counts.nodes,
            linking: tiles.linking() as u64,
            threads: rayon::current_num_threads() as u64,
        };
        let granted = GRANTED_BYTES.get() as u64;
        let sweeps_bytes = footprint.sweeps_bytes(settings, tiles.block_bytes());
        let mut free = granted;
        if footprint.ranking_bytes(settings) + sweeps_bytes > granted {
            budget.ensure_room(
                footprint.least_ranking_bytes(settings),
                "ranking the graph's nodes",
            )?;
            free = budget.free().max(granted);
        }
        let (least, most) = (least_systems(settings), most_systems(settings));
        let fits = |&systems: &usize| footprint.batch_bytes(settings, systems) <= free;
        let systems = (least..=most).rev().find(fits).unwrap_or(least);
        if systems < most {
            testing::reached("fewer queries share a pass");
        }
        let sweeps = if sweeps_bytes == 0 {
            Sweeps::Excluded
        } else if footprint.batch_bytes(settings, systems) + sweeps_bytes > free {
            testing::reached("sweeps do not fit");
            Sweeps::Excluded
        } else {
            Sweeps::Worthwhile
        };
        Ok(Self { systems, sweeps })
    }
}
