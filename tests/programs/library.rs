//! The library, against closed forms, the dense solver and the program.

use pagerank_streaming::{Each, Error, Graph, List, PageRank, Side};

use crate::dense::Problem;
use crate::harness::{Folder, Ranks, assert_near, distance, tangle};

fn all(ranks: &pagerank_streaming::Ranks) -> Ranks {
    let rows = ranks.top(usize::MAX);
    rows.map(|(node, rank)| (node.into(), rank)).collect()
}

fn from_text(edges: &str) -> Graph {
    Graph::from_links(edges.lines().map(|line| line.split_once('\t').unwrap())).unwrap()
}

#[test]
fn ranks_are_within_their_bound_of_the_dense_solver() {
    let edges = tangle(60);
    let ranks = PageRank::new()
        .tolerance(1e-9)
        .run(&from_text(&edges))
        .unwrap();
    let error = distance(&all(&ranks), &Problem::of(&edges).exact());
    assert!(
        error <= ranks.error_bound() && ranks.error_bound() <= 1e-9,
        "{error} {ranks:?}"
    );
    assert_eq!(
        (
            ranks.get("nowhere"),
            ranks.top(0).count(),
            ranks.top(7).count()
        ),
        (None, 0, 7)
    );
}

#[test]
fn each_option_gives_the_program_s_bytes() {
    let folder = Folder::with(tangle(60))
        .file("start", "3\t2\n5\t1\n")
        .file("sources", "3\t1\n7\t4\n");
    let graph = Graph::read(folder.path("g")).unwrap();
    let new = PageRank::new;
    let cases = [
        (new(), ""),
        (new().damping(0.5).scale_n(), "--damping 0.5 --scale n"),
        (
            new().source("3").weighted_source("7", 4.0),
            "--sources sources",
        ),
        (
            new().source("3").dangling_uniform(),
            "--source 3 --dangling uniform",
        ),
        (
            new().dangling_drop().max_delta(1e-3),
            "--dangling drop --max-delta 1e-3",
        ),
        (
            new()
                .lazy()
                .iterations(3)
                .initial([("3", 2.0), ("5", 1.0), ("gone", 1.0)]),
            "--lazy --iterations 3 --initial start",
        ),
    ];
    for (options, flags) in cases {
        let ranks = options.run(&graph).unwrap();
        let run = folder.pagerank(&format!("g {flags}")).ok();
        assert_eq!(all(&ranks), run.ranks(), "{flags}");
        assert!(
            ranks.top(usize::MAX).map(|(node, _)| node).eq(run.order()),
            "{flags}"
        );
    }
}

#[test]
fn weights_come_from_links_or_from_a_file() {
    let links = [("a", "b", 3.0), ("a", "c", 1.0), ("b", "a", 0.0)];
    let folder = Folder::with("from,to,weight\na,b,3\na,c,1\nb,a,0\n");
    let step = PageRank::new().damping(1.0).iterations(1).source("a");
    for graph in [
        Graph::from_weighted_links(links),
        Graph::read_weighted(folder.path("g")),
    ] {
        let ranks = step.run(&graph.unwrap()).unwrap();
        assert_eq!(ranks.top(2).collect::<Vec<_>>(), [("b", 0.75), ("c", 0.25)]);
        assert_eq!(ranks.error_bound(), f64::INFINITY);
    }
    assert!(Graph::read(folder.path("g")).unwrap().notes()[0].contains("unused"));
}

#[test]
fn queries_equal_separate_runs() {
    let graph = from_text(&tangle(70_000));
    let sources: Vec<String> = (1..11).map(|node| node.to_string()).collect();
    let queries = sources.iter().map(|node| [(node, 1.0)]);
    let together = PageRank::new().run_queries(&graph, queries).unwrap();
    assert_eq!(together.len(), sources.len());
    for (source, ranks) in sources.iter().zip(&together).step_by(3) {
        assert_near(
            &all(ranks),
            &all(&PageRank::new().source(source).run(&graph).unwrap()),
            2e-6,
        );
    }
}

#[test]
fn bad_input_is_an_error_that_names_it() {
    let folder = Folder::with("a\tb\t1\nb\ta\tx\n");
    let graph = from_text("paris\trome\n");
    let run = |options: PageRank| options.run(&graph).map(drop);
    let new = PageRank::new;
    let cases: [(Result<(), Error>, &str); 17] = [
        (
            Graph::from_links(Vec::<(&str, &str)>::new()).map(drop),
            "empty",
        ),
        (
            Graph::from_links([("a", "b"), ("", "b")]).map(drop),
            "link 2",
        ),
        (
            Graph::from_weighted_links([("a", "b", -1.0)]).map(drop),
            "-1",
        ),
        (Graph::read(folder.path("gone")).map(drop), "gone"),
        (Graph::read("hdfs:///links").map(drop), "URI"),
        (Graph::read_weighted(folder.path("g")).map(drop), "line 2"),
        (run(new().damping(f64::NAN)), "NaN"),
        (run(new().damping(1.0)), "iterations"),
        (run(new().lazy()), "iterations"),
        (run(new().tolerance(0.0)), "tolerance"),
        (run(new().tolerance(1e-3).iterations(2)), "exclude"),
        (run(new().max_iterations(0)), "1 or more"),
        (run(new().source("Paris")), "did you mean 'paris'"),
        (run(new().source("oslo")), "add a link"),
        (run(new().weighted_source("rome", f64::INFINITY)), "inf"),
        (run(new().weighted_source("rome", 0.0)), "zero"),
        (run(new().initial([("oslo", 1.0)])), "total zero"),
    ];
    for (result, word) in cases {
        let error = result.expect_err(word);
        assert!(
            error.is_bad_input() && error.to_string().contains(word),
            "{word}: {error}"
        );
        // A remedy that needs a flag must say that the flag is the program's.
        let message = error.to_string();
        let explains_flags = message.contains("belong to the `pagerank` program");
        assert_eq!(message.contains("--"), explains_flags, "{message}");
        assert_eq!(explains_flags, word == "line 2", "{message}");
    }
    let cyclic = Graph::from_links([("a", "b"), ("b", "c"), ("c", "a"), ("c", "b")]).unwrap();
    let error = new().max_iterations(1).run(&cyclic).map(drop).unwrap_err();
    assert!(!error.is_bad_input() && error.to_string().contains("did not converge"));
}

#[test]
fn files_can_be_read_from_every_thread_of_the_pool_at_once() {
    let folder = Folder::with(tangle(200_000));
    let counts = rayon::broadcast(|_| Graph::read(folder.path("g")).unwrap().link_count());
    assert!(counts.iter().all(|&count| count == 350_000), "{counts:?}");
}

#[test]
fn lists_from_every_node_are_those_of_the_program() {
    let weigh = |(at, line): (usize, &str)| format!("{line}\t{}\n", 1 << (at % 3));
    let folder = Folder::with(
        tangle(200)
            .lines()
            .enumerate()
            .map(weigh)
            .collect::<String>(),
    );
    let graph = Graph::read_weighted(folder.path("g")).unwrap();
    folder.write("s", "7\n150\nnobody\n");
    let some = Each::top(3)
        .sources(["150", "7", "nobody"])
        .dangling_uniform()
        .tolerance(1e-7);
    for (options, each) in [
        (
            "--each --per-degree --exclude-linked",
            Each::top(3).per_degree().exclude_linked(),
        ),
        ("--each-in s --dangling uniform --tolerance 1e-7", some),
    ] {
        let run = folder
            .pagerank(&format!("g --weighted --top 3 {options} --report r"))
            .ok();
        let lists = graph.each(&each).unwrap();
        let mut lines = run.stdout.lines();
        for (list, entry) in lists
            .iter()
            .flat_map(|list| list.entries().map(move |entry| (list, entry)))
        {
            let fields: Vec<&str> = lines.next().unwrap().split('\t').collect();
            assert_eq!(fields[..2], [list.source(), entry.node]);
            assert_eq!(
                [2, 3].map(|at| fields[at].parse::<f64>().unwrap()),
                [entry.rank, entry.error]
            );
        }
        assert_eq!(lines.next(), None);
        assert_eq!(
            folder.json("r")["lists"]["proven"],
            lists.iter().filter(List::is_proven).count()
        );
    }
    for bad in [
        Each::top(0),
        Each::top(1).damping(1.0),
        Each::top(1).sides(Some(Side::Left), None),
    ] {
        assert!(graph.each(&bad).unwrap_err().is_bad_input(), "{bad:?}");
    }
}
