//! `pagerank verify`.

use crate::dense::Problem;
use crate::harness::{Folder, Run, distance, tangle};

const GRAPH: &str = "a b\na b\na c\nb c\nc a\nc d\nc c\n";

fn bound(run: &Run) -> f64 {
    let rest = run.stdout.strip_prefix("error bound ").unwrap();
    rest.split(':').next().unwrap().parse().unwrap()
}

#[test]
fn the_bound_is_above_the_true_error_and_close_to_it() {
    let (folder, exact) = (Folder::with(tangle(40)), Problem::of(&tangle(40)).exact());
    for rounds in [1, 5, 12] {
        let error = distance(
            &folder
                .run(&format!("pagerank g --iterations {rounds} | tee r"))
                .ranks(),
            &exact,
        );
        let run = folder
            .run("pagerank verify --ranks r g --tolerance 1e-9")
            .exits(3);
        assert!(
            (error..1.3 * error).contains(&bound(&run)),
            "{error:e}: {run:#?}"
        );
        folder
            .run(&format!(
                "pagerank verify --ranks r g --tolerance {}",
                1.05 * error
            ))
            .ok();
    }
}

#[test]
fn our_own_results_pass_under_their_options() {
    let folder = Folder::with(GRAPH);
    for options in [
        "",
        "--scale n --dangling drop",
        "--source a --dangling uniform --dedup",
        "--undirected --tolerance 1e-12",
    ] {
        let run = folder
            .run(&format!(
                "pagerank g {options} | pagerank verify --ranks - g {options}"
            ))
            .ok();
        assert!(bound(&run) <= 1e-6);
    }
}

#[test]
fn another_convention_is_recognised() {
    let folder = Folder::with(GRAPH);
    for options in [
        "--scale n",
        "--dangling drop",
        "--dedup",
        "--undirected",
        "--scale n --dangling drop --dedup",
    ] {
        let run = folder
            .run(&format!(
                "pagerank g {options} -o r && pagerank verify --ranks r g"
            ))
            .exits(3);
        assert!(
            run.stdout.contains(&format!("match with {options} (")),
            "{run:#?}"
        );
    }
    let run = folder
        .run("pagerank g --damping 0.5 -o r && pagerank verify --ranks r g")
        .exits(3);
    assert!(
        bound(&run) > 1e-3
            && !run.stdout.contains("match with")
            && !run.stdout.contains("the ranks"),
        "{run:#?}"
    );
}

#[test]
fn missing_unknown_and_worst_nodes_are_named() {
    let folder = Folder::with(GRAPH);
    let run = folder
        .run("pagerank g | sed s/^d/zebra/ > r && pagerank verify --ranks r g")
        .exits(3);
    for line in [
        "1 node missing, counted as rank 0: 'd'",
        "1 node unknown to the graph: 'zebra'",
        "given):\n  'd'",
    ] {
        assert!(run.stdout.contains(line), "{run:#?}");
    }
    folder
        .run("cat r r | pagerank verify --ranks - g")
        .fails(2, &["twice"]);
}
