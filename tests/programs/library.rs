//! The library, against closed forms, the dense solver and the program.

use std::convert::Infallible;
use std::ops::Range;

use pagerank_streaming::{
    Cancel, Column, Each, Error, ErrorKind, Fold, Format, Graph, List, PageRank, Reader, Rows, Side,
};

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
    assert!(
        error.kind() == ErrorKind::NotConverged && error.to_string().contains("did not converge")
    );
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
            assert_eq!(fields[..2], [list.source().name(), entry.node.name()]);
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

#[test]
fn each_option_for_reading_gives_the_program_s_bytes() {
    let folder = Folder::with("a title\nx;y;w\nA;b|c;2\nA;b;1\nb;b;3\nc;a;1\nc;none;1\nold;c;9\n")
        .file("aliases", "old\tb\n")
        .file("nodes", "lone\n");
    let stated = Reader::new()
        .format(Format::Csv)
        .skip(1)
        .separator(";")
        .header(true);
    let flags = "--format csv --skip 1 --separator ';' --header yes";
    let pair = || stated.clone().columns(["x", "y"]);
    for (reader, more) in [
        (
            stated.clone().columns([2, 1, 3]).weighted().reverse(),
            "--columns 2,1,3 --weighted --reverse",
        ),
        (
            pair().list_separator("|").dedup().no_self_loops(),
            "--columns x,y --list-separator '|' --dedup --no-self-loops",
        ),
        (
            pair().null("none").filter("w<9").undirected(),
            "--columns x,y --null none --where 'w<9' --undirected",
        ),
        (pair().bipartite(), "--columns x,y --bipartite"),
        (
            pair()
                .fold(Fold::Lowercase)
                .aliases(folder.path("aliases"))
                .nodes(["Lone"]),
            "--columns x,y --fold lowercase --aliases aliases --nodes nodes",
        ),
    ] {
        let ranks = PageRank::new()
            .run(&reader.read([folder.path("g")]).unwrap())
            .unwrap();
        assert_eq!(
            all(&ranks),
            folder.pagerank(&format!("g {flags} {more}")).ok().ranks(),
            "{more}"
        );
    }
}

#[test]
fn nodes_have_an_index_an_integer_and_a_label() {
    let folder = Folder::with("7\t007\n007\t-5\n-5\t7\n-5\t007\n").file("labels", "7\tseven\n");
    let graph = Reader::new()
        .labels(folder.path("labels"))
        .read([folder.path("g")])
        .unwrap();
    let nodes: Vec<_> = graph
        .nodes()
        .map(|node| (node.name(), node.integer(), node.label()))
        .collect();
    assert_eq!(
        nodes,
        [
            ("7", Some(7), Some("seven")),
            ("-5", Some(-5), None),
            ("007", None, None)
        ]
    );
    let ranks = PageRank::new()
        .source("seven")
        .exclude_sources()
        .run(&graph)
        .unwrap();
    let best: Vec<_> = ranks
        .best(5)
        .map(|(node, rank)| (node.index(), rank))
        .collect();
    assert_eq!(best, [2, 1].map(|index| (index, ranks.as_slice()[index])));
    assert!(graph.node_at(3).is_none() && graph.node("8").is_none());
}

/// Links between numbers. The sources are integers, and the targets are texts.
struct Links<'a>(&'a [(i64, String)]);

impl Rows for Links<'_> {
    fn row_count(&self) -> usize {
        self.0.len()
    }

    fn column(&self, index: usize, rows: Range<usize>) -> Result<Column<'_>, String> {
        let rows = self.0[rows].iter();
        match index {
            0 => Ok(Column::Integers(rows.map(|link| link.0).collect())),
            1 => Ok(Column::Texts(
                rows.map(|link| link.1.as_str().into()).collect(),
            )),
            _ => Err("it holds pictures".into()),
        }
    }
}

fn read_links(reader: Reader, links: &[(i64, String)]) -> Result<Graph, Error> {
    let parts = links
        .chunks(40_000)
        .map(|part| Ok::<_, Infallible>(Links(part)));
    reader.read_table(["source", "target", "picture"], parts)
}

#[test]
fn a_table_gives_the_program_s_bytes_from_inside_and_outside_a_pool() {
    let text = tangle(60_000).replace("7\n", "7x\n");
    let link = |line: &str| {
        line.split_once('\t')
            .map(|(from, to)| (from.parse().unwrap(), to.into()))
    };
    let mut links: Vec<(i64, String)> = text.lines().filter_map(link).collect();
    let expected = Folder::with(&text)
        .pagerank("g --format edges")
        .ok()
        .ranks();
    let rank = || {
        all(&PageRank::new()
            .run(&read_links(Reader::new(), &links).unwrap())
            .unwrap())
    };
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(3)
        .build()
        .unwrap();
    assert!(rank() == expected && pool.install(rank) == expected);

    links[77_777].1.push('\0');
    for (reader, words) in [
        (Reader::new(), "row 77777 (counted from 0)"),
        (
            Reader::new().columns(["source", "picture"]),
            "column 'picture': it holds pictures",
        ),
        (Reader::new().skip(1), "describe a file"),
    ] {
        let error = pool.install(|| read_links(reader, &links)).unwrap_err();
        assert!(
            error.is_bad_input() && error.to_string().contains(words),
            "{error}"
        );
    }
}

#[test]
fn every_long_call_can_be_cancelled() {
    let (folder, cancel) = (Folder::with(tangle(20_000)), Cancel::default());
    let reader = Reader::new().cancel_with(&cancel);
    let graph = reader.read([folder.path("g")]).unwrap();
    cancel.cancel();
    let pagerank = PageRank::new().cancel_with(&cancel);
    let errors = [
        reader.read([folder.path("g")]).err(),
        pagerank.run(&graph).err(),
        pagerank.explain(&graph, "1").err(),
        pagerank.clone().iterations(u32::MAX).run(&graph).err(),
        graph.each(&Each::top(1).cancel_with(&cancel)).err(),
    ];
    assert_eq!(
        errors.map(|error| error.map(|error| error.kind())),
        [Some(ErrorKind::Cancelled); 5]
    );
}

#[test]
fn a_graph_and_its_ranks_cross_threads_and_unwinding() {
    let graph = from_text("a\tb\nb\ta\n");
    let (options, shared) = (PageRank::new(), &graph);
    let ranks = std::panic::catch_unwind(|| options.run(shared).unwrap()).unwrap();
    let rank = std::thread::scope(|scope| {
        scope
            .spawn(|| std::panic::catch_unwind(|| ranks.get("a")))
            .join()
    });
    assert_eq!(rank.unwrap().unwrap(), Some(0.5));
}
