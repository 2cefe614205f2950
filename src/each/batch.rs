//! Solves one batch of queries. It chooses the method, and alternates it with the certificate until every list is
//! good enough.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};

use super::certificate::{Certificate, CertifiedList};
use super::components::{Component, Components};
use super::effort::{Reach, shortfall};
use super::estimates::Estimates;
use super::lanes::{LANES, Lanes, set_lanes};
use super::push::Push;
use super::region::{Neighbourhood, Outgrown, Region};
use super::shared::SharedBounds;
use super::sweeps::Sweeps;
use crate::simd::vectorised;
use crate::solver::certificate::Rejection;
use crate::testing::{self, Threshold};

/// Components with fewer links than this are solved to many digits at once, which takes no time worth saving.
const SMALL_COMPONENT_LINKS: Threshold = Threshold::new("small_component_links", 1 << 10);
/// Once a neighbourhood has this percentage of its component's links, the whole component is swept instead.
const NEIGHBOURHOOD_PERCENT: Threshold = Threshold::new("neighbourhood_percent", 25);
/// A component with this many nodes has enough queries to repay some trials of forward push.
const LEAST_TRIED_NODES: Threshold = Threshold::new("least_tried_nodes", 2048);
const TRIALS: usize = 5;

/// The first target of each method, relative to `1 - d`. Forward push limits the residual of a node for each of its
/// links, and sweeps limit the sum of all residuals.
const FIRST_THRESHOLD: f64 = 2e-5;
const FIRST_NORM: f64 = 2e-3;
const FIRST_NORM_IF_SMALL: f64 = 1e-7;
/// A query's next target allows for this much more than its shortfall, so that one more check is usually enough.
const MARGIN: f64 = 1.5;
/// No method goes below this target, which is far below what rounding lets the certificate prove.
const LEAST_TARGET: f32 = 1e-21;

#[derive(Clone, Copy, PartialEq)]
enum Method {
    ForwardPush,
    RebalancedSweeps,
    /// These gain at least the factor `d` in each sweep, on every graph.
    PlainSweeps,
}

/// Why a method ended before all lists were good enough.
#[derive(Debug)]
pub enum Halt {
    /// The method does not suit these queries.
    Unsuited,
    Rejected(Rejection),
    Cancelled,
}

impl From<Outgrown> for Halt {
    fn from(_: Outgrown) -> Self {
        Self::Unsuited
    }
}

/// One thread's solver. What it keeps from one batch to the next only saves time, and changes no digit.
pub struct BatchSolver<'a> {
    shared: &'a SharedBounds<'a>,
    components: &'a Components<'a>,
    is_cancelled: &'a AtomicBool,
    near: Neighbourhood<'a>,
    sent: Vec<Lanes<f32>>,
    /// The answers of [`Self::spreads_rank`], by component.
    spreading: BTreeMap<u32, bool>,
    batch: Batch<'a>,
}

/// The queries that are being solved.
struct Batch<'a> {
    shared: &'a SharedBounds<'a>,
    estimates: Estimates,
    certificate: Certificate<'a>,
    lists: [Option<CertifiedList>; LANES],
    /// One bit for each query that has no list yet.
    wanted: u16,
    /// What the method should reach for each query before the next check.
    targets: Lanes<f32>,
}

impl<'a> BatchSolver<'a> {
    pub fn new(
        shared: &'a SharedBounds<'a>,
        components: &'a Components,
        is_cancelled: &'a AtomicBool,
    ) -> Self {
        Self {
            shared,
            components,
            is_cancelled,
            near: Neighbourhood::new(shared.graph),
            sent: Vec::new(),
            spreading: BTreeMap::new(),
            batch: Batch {
                shared,
                estimates: Estimates::default(),
                certificate: Certificate::new(shared),
                lists: Default::default(),
                wanted: 0,
                targets: Lanes::default(),
            },
        }
    }

    /// Returns the list of each of `sources`, of which there may be at most [`LANES`].
    pub fn solve(&mut self, sources: &[u32]) -> Result<Vec<CertifiedList>, Halt> {
        let (components, mut lists) = (self.components, Vec::with_capacity(sources.len()));
        for sources in sources.chunk_by(|&a, &b| components.of_node(a) == components.of_node(b)) {
            self.solve_in_one_component(sources)?;
            lists.extend(self.batch.lists.iter_mut().filter_map(Option::take));
        }
        Ok(lists)
    }

    fn solve_in_one_component(&mut self, sources: &[u32]) -> Result<(), Halt> {
        let component = &self
            .components
            .around(sources[0], self.popular_nodes(sources));
        let is_small = component.link_count() < SMALL_COMPONENT_LINKS.get();
        let are_dangling =
            (sources.iter()).all(|&source| self.shared.graph.out_degree(source as usize) == 0);
        let may_stay_near = !is_small && (are_dangling || !self.spreads_rank(component)?);

        self.batch.begin(sources);
        let mut outcome = Err(Halt::Unsuited);
        if may_stay_near {
            outcome = self.push(component, sources);
        }
        let first_norm = if is_small {
            FIRST_NORM_IF_SMALL
        } else {
            FIRST_NORM
        };
        for method in [Method::RebalancedSweeps, Method::PlainSweeps] {
            if let Err(Halt::Unsuited | Halt::Rejected(_)) = outcome {
                outcome = self.sweep(component, sources, method, first_norm);
            }
        }
        outcome
    }

    /// Whether forward push is a waste of time in this component, as trials with a few fixed sources show.
    fn spreads_rank(&mut self, component: &Component) -> Result<bool, Halt> {
        if component.members.len() < LEAST_TRIED_NODES.get() {
            return Ok(false);
        } else if let Some(&known) = self.spreading.get(&component.number) {
            return Ok(known);
        }
        let linking = (component.members.iter()).filter(|member| member.out_degree > 0);
        let step = linking.clone().count().div_ceil(TRIALS).max(1);
        let mut failures = 0;
        for member in linking.skip(step / 2).step_by(step) {
            self.batch.begin(&[member.node]);
            match self.push(component, &[member.node]) {
                Err(Halt::Cancelled) => return Err(Halt::Cancelled),
                outcome => failures += usize::from(outcome.is_err()),
            }
        }
        let spreads = 2 * failures > TRIALS;
        if spreads {
            testing::reached("forward push is not tried again");
        }
        self.spreading.insert(component.number, spreads);
        Ok(spreads)
    }

    /// If dangling rank goes to all nodes, a list may have nodes that no link leads to. These are enough to fill it.
    fn popular_nodes(&self, sources: &[u32]) -> &'a [u32] {
        let SharedBounds {
            graph,
            rules,
            popular,
            ..
        } = self.shared;
        let mut excluded = 1;
        if rules.exclude_linked && !popular.is_empty() {
            let linked = sources.iter().map(|&source| graph.linked(source).count());
            excluded += linked.max().unwrap_or(0);
        }
        &popular[..popular.len().min(rules.top.saturating_add(excluded))]
    }

    /// Runs forward push from the start, for the queries that have no list yet.
    fn push(&mut self, component: &Component, sources: &[u32]) -> Result<(), Halt> {
        let (popular, damping) = (self.popular_nodes(sources), self.shared.rules.damping);
        let Self {
            near,
            batch,
            is_cancelled,
            ..
        } = self;
        near.clear(component.link_count() * NEIGHBOURHOOD_PERCENT.get() / 100);
        near.extend(sources.iter().chain(popular));
        vectorised(
            #[inline(always)]
            || {
                batch.start_method(near, sources, FIRST_THRESHOLD);
                while batch.wanted != 0 {
                    let mut push = Push {
                        region: near,
                        estimates: &mut batch.estimates,
                        damping,
                        thresholds: batch.targets,
                        active: Vec::new(),
                    };
                    while push.pass()? {
                        check_cancelled(is_cancelled)?;
                        while push.pass_over_active() {
                            check_cancelled(is_cancelled)?;
                        }
                    }
                    batch.check(near, Method::ForwardPush)?;
                }
                Ok(())
            },
        )
    }

    /// Runs sweeps from the start, for the queries that have no list yet.
    fn sweep(
        &mut self,
        component: &Component,
        sources: &[u32],
        method: Method,
        first_norm: f64,
    ) -> Result<(), Halt> {
        let damping = self.shared.rules.damping;
        let Self {
            sent,
            batch,
            is_cancelled,
            ..
        } = self;
        vectorised(
            #[inline(always)]
            || {
                batch.start_method(component, sources, first_norm);
                while batch.wanted != 0 {
                    let mut sweeps = Sweeps::start(component, &mut batch.estimates, damping, sent);
                    // Plain sweeps would be within this norm by now, with room to spare.
                    let mut expected = 100.0;
                    loop {
                        check_cancelled(is_cancelled)?;
                        let norms = sweeps.residual_norms();
                        let unfinished = norms.above(batch.targets);
                        if unfinished == 0 {
                            break;
                        } else if unfinished & norms.above(Lanes::splat(expected as f32)) != 0 {
                            return Err(Halt::Unsuited);
                        } else if method == Method::RebalancedSweeps {
                            sweeps.rebalance();
                        }
                        sweeps.sweep();
                        expected *= damping.sqrt().max(0.5);
                    }
                    batch.check(component, method)?;
                }
                Ok(())
            },
        )
    }
}

impl Batch<'_> {
    fn begin(&mut self, sources: &[u32]) {
        self.lists = Default::default();
        self.wanted = u16::MAX >> (LANES - sources.len());
    }

    #[inline(always)]
    fn start_method(&mut self, region: &impl Region, sources: &[u32], first_target: f64) {
        let damping = self.shared.rules.damping;
        self.estimates.start(region, sources, damping);
        self.targets = Lanes::splat(f32::INFINITY);
        for lane in set_lanes(self.wanted) {
            self.targets[lane] = (first_target * (1.0 - damping)) as f32;
        }
    }

    /// Certifies the estimates. Keeps the lists that are good enough, and lowers the targets of the other queries.
    #[inline(always)]
    fn check(&mut self, region: &impl Region, method: Method) -> Result<(), Halt> {
        let (path, fault) = match method {
            Method::ForwardPush => ("lists by forward push", "corrupt_each_push"),
            Method::RebalancedSweeps => ("lists by rebalanced sweeps", "corrupt_each_rebalanced"),
            Method::PlainSweeps => ("lists by plain sweeps", "corrupt_each_plain"),
        };
        let (reach, most_gain) = match method {
            // The region grows with each gain, so a query should not overshoot by much.
            Method::ForwardPush => (Reach::Neighbourhood, 20.0),
            _ => (Reach::Component, 1e3),
        };
        let estimates = &mut self.estimates;
        if reach == Reach::Component {
            estimates.drop_negative_values();
        }
        testing::corrupt(fault, &mut estimates.values[estimates.sources[0]].0);
        let queries = (&estimates.sources[..], self.wanted);
        let lists = (self.certificate).certify(
            region,
            queries,
            &estimates.values,
            &mut estimates.residuals,
        );
        for (lane, list) in lists.map_err(Halt::Rejected)?.into_iter().enumerate() {
            let Some(list) = list else { continue };
            let shortfall = shortfall(&list, self.shared, reach);
            if shortfall <= 1.0 || self.targets[lane] <= LEAST_TARGET {
                testing::reached(path);
                (self.lists[lane], self.targets[lane]) = (Some(list), f32::INFINITY);
                self.wanted &= !(1 << lane);
            } else {
                // The last sweep may have gone far beyond its target.
                let reached = self.targets[lane].min(list.residual().norm as f32);
                self.targets[lane] = reached / (MARGIN * shortfall).min(most_gain) as f32;
            }
        }
        Ok(())
    }
}

#[inline(always)]
fn check_cancelled(is_cancelled: &AtomicBool) -> Result<(), Halt> {
    match is_cancelled.load(Ordering::Relaxed) {
        true => Err(Halt::Cancelled),
        false => Ok(()),
    }
}
