//! Hands the certificate corrupted vectors and sums.

use super::*;
use crate::graph::batch::Batch;
use crate::graph::builder::GraphBuilder;
use crate::graph::csr::RowOrder;
use crate::graph::tiles::{BuildPlan, Medium};
use crate::settings::{Dangling, Query, Scale};

const CORRUPT: [f64; 5] = [f64::NAN, -f64::NAN, f64::INFINITY, f64::NEG_INFINITY, -1e-9];
const NODES: usize = 3 * TILE_NODES / 2;

fn equation(dangling: Dangling) -> Equation {
    Equation {
        damping: 0.85,
        dangling,
        scale: Scale::One,
        lazy: false,
        stored_queries: None,
        queries: vec![Query::default()],
    }
}

/// Nodes 0 to `linking - 1` form a cycle, and the others have no links.
fn cycle(linking: usize) -> Tiles {
    let linking = linking as u32;
    let mut builder = GraphBuilder::default();
    let batch = Batch {
        links: (0..linking).map(|at| [at, (at + 1) % linking]).collect(),
        nodes: (0..NODES as u32).collect(),
        ..Batch::default()
    };
    builder.add(batch).unwrap();
    let plan = BuildPlan {
        order: RowOrder::AsGiven,
        medium: Medium::Memory,
        keeps_weights: false,
        sorting_bytes: 0,
        budget: Default::default(),
        meter: &|_| (),
    };
    let edges = builder.finish_unnumbered(plan.meter).unwrap();
    Tiles::build(edges.links, NODES, &plan).unwrap()
}

fn check_candidate(
    tiles: &Tiles,
    equation: &Equation,
    linking: &[f64],
    dangling: DanglingRanks,
) -> Checked<Certified> {
    let candidate = Candidate {
        teleport: &RightHandSide::UNIFORM,
        linking,
        dangling,
    };
    Ok(certify(tiles, equation, &[candidate]).unwrap()?.remove(0))
}

fn check_all(tiles: &Tiles, equation: &Equation, ranks: &[f64]) -> Checked<Certified> {
    let (linking, dangling) = ranks.split_at(tiles.linking());
    check_candidate(tiles, equation, linking, DanglingRanks::Given(dangling))
}

#[test]
fn implied_ranks_of_dangling_nodes_are_checked_like_given_ones() {
    let (tiles, equation) = (cycle(NODES / 2), equation(Dangling::Teleport));
    // A dangling node has only the teleported rank, and a node of the cycle has 1 / (1 - d) times as much.
    let teleported = 2.0 / NODES as f64 / (1.0 + 1.0 / 0.15);
    let linking = vec![teleported / 0.15; NODES / 2];
    let bound = |teleported, uniform| {
        let implied = DanglingRanks::Implied {
            teleported,
            uniform,
        };
        Ok(check_candidate(&tiles, &equation, &linking, implied)?
            .proof()
            .error_bound()
            .unwrap())
    };
    assert!(bound(teleported, 0.0).unwrap() < 1e-12 && bound(0.0, teleported).unwrap() < 1e-12);
    assert!(bound(teleported, teleported).unwrap() > 0.1);
    for value in CORRUPT {
        assert_eq!(bound(value, 0.0), Err(Rejection::InvalidRank));
        assert_eq!(bound(0.0, value), Err(Rejection::InvalidRank));
    }
}

fn uniform() -> Vec<f64> {
    vec![1.0 / NODES as f64; NODES]
}

#[test]
fn one_corrupt_value_is_rejected_wherever_it_stands() {
    let tiles = cycle(NODES - 1);
    for dangling in [Dangling::Teleport, Dangling::Uniform, Dangling::Drop] {
        let check = |x: &[f64]| check_all(&tiles, &equation(dangling), x);
        assert!(check(&uniform()).is_ok());
        assert!(check(&uniform()[1..]).is_err());
        for node in [0, TILE_NODES, NODES - 1] {
            for (value, mut candidate) in CORRUPT.into_iter().flat_map(|value| {
                let mut sparse = vec![0.0; NODES];
                sparse[1] = 1.0;
                [(value, uniform()), (value, sparse)]
            }) {
                candidate[node] = value;
                let rejection = check(&candidate).err();
                assert_eq!(rejection, Some(Rejection::InvalidRank), "{value} at {node}");
            }
        }
        // Each of these values is finite, but their sum is not.
        assert!(check(&vec![f64::MAX / 4.0; NODES]).is_err());
    }
}

#[test]
fn a_wrong_vector_gets_a_bound_that_covers_its_error() {
    let (tiles, equation) = (cycle(NODES), equation(Dangling::Teleport));
    let changed = |change: fn(usize, f64) -> f64| {
        let exact = uniform().into_iter().enumerate();
        exact.map(|(at, rank)| change(at, rank)).collect::<Vec<_>>()
    };
    let wrong = [
        changed(|_, _| 0.0),
        changed(|_, rank| 2.0 * rank),
        changed(|at, rank| if at == 700 { rank + 1e-9 } else { rank }),
        changed(|at, _| f64::from(at == 0)),
    ];
    for candidate in wrong {
        let certified = check_all(&tiles, &equation, &candidate).unwrap();
        let errors = certified.ranks().iter().zip(uniform());
        let error = sum(errors.map(|(rank, exact)| (rank - exact).abs()));
        let bound = certified.proof().error_bound().unwrap();
        assert!(1e-10 < error && error <= bound, "{error} against {bound}");
    }
}

#[test]
fn corrupt_parts_of_a_textbook_round_are_rejected() {
    let equation = equation(Dangling::Teleport);
    let part = |max_delta, error_bound| Change {
        max_delta,
        error_bound,
    };
    let (sound, empty) = (part(0.5, Some(0.25)), part(0.0, Some(0.0)));
    let proof = Proof::of_parts(&equation, &[sound, empty, sound]).unwrap();
    assert_eq!(proof.error_bound(), Some(0.5));
    for value in CORRUPT {
        assert!(Proof::of_parts(&equation, &[sound, part(value, Some(0.1))]).is_err());
        assert!(Proof::of_parts(&equation, &[part(0.1, Some(value)), sound]).is_err());
    }
    assert!(Proof::of_parts(&equation, &[sound, part(0.1, None)]).is_err());
    assert!(Proof::of_parts(&equation, &[]).is_err());
    let all_zero = Proof::of_parts(&equation, &[empty, empty]);
    assert_eq!(all_zero.err(), Some(Rejection::ZeroTotal));
}

#[test]
fn corrupt_sums_of_blocks_are_rejected() {
    let sound = Totals {
        rhs: 1.0,
        lhs: 1.0,
        total: 5.0,
        residual: 1e-9,
        max_delta: 1e-9,
    };
    let fields: [fn(&mut Totals) -> &mut f64; 5] = [
        |totals| &mut totals.rhs,
        |totals| &mut totals.lhs,
        |totals| &mut totals.total,
        |totals| &mut totals.residual,
        |totals| &mut totals.max_delta,
    ];
    for dangling in [Dangling::Teleport, Dangling::Drop] {
        let check = |totals: &[Totals]| Proof::of_sums(&equation(dangling), 9, totals);
        assert!(check(&[sound]).unwrap()[0].error_bound().unwrap() < 1e-8);
        assert!(check(&[]).is_err() && check(&[Totals::default()]).is_err());
        for (index, field) in fields.iter().enumerate() {
            let zero = (index < 3).then_some(0.0);
            for value in CORRUPT.into_iter().chain(zero) {
                let mut corrupt = sound;
                *field(&mut corrupt) = value;
                assert!(check(&[corrupt]).is_err(), "{corrupt:?}");
            }
        }
    }
}

#[test]
fn a_stored_proof_is_checked_when_it_is_read() {
    let read = |bound: &str| {
        serde_json::from_str::<Proof>(&format!(r#"{{"max_delta":0.5,"error_bound":{bound}}}"#))
    };
    assert_eq!(read("0.25").unwrap().error_bound(), Some(0.25));
    assert!(read("-0.25").is_err() && read("0.0").is_err());
}
