//! `--fold` and `--aliases`, and the names of a bipartite graph.

use crate::harness::{ENGINES, Folder, assert_near};

#[test]
#[rustfmt::skip]
fn names_are_folded() {
    for (text, options, graph) in [
        ("A\tb\nÉ\ta\n", "lowercase", "a>b & é>a"),
        ("https://me:pw@A.example:8080/x?y\t//b.example#top\n", "host", "a.example>b.example"),
        ("http://[::1]:80/\tWWW.b.example/x\n", "host", "[::1]>www.b.example"),
        ("http://a.example/?to=http://b.example/\tmailto:Me@b.example\n", "host --format edges", "a.example>mailto:Me@b.example"),
        ("http://a.example/1\thttp://a.example/2\n", "host --no-self-loops", "a.example"),
        ("Ann\thttp://A.example/1\n", "host --bipartite", "left:Ann>right:a.example & right:a.example>left:Ann"),
        ("A\t1.0\tB,a\n", "lowercase", "a>b & a>a"),
        ("graph [ directed 1 node [ id 1 label \"A\" ] node [ id 2 label \"B\" ] edge [ source 1 target 2 ] ]", "lowercase", "a>b"),
    ] {
        Folder::with(text).pagerank(&format!("prepare g --fold {options}")).assert_graph(graph);
    }
    Folder::with("from,to\nhttp://a.example/,/About\n").pagerank("g --fold host --format csv").ok().says(&["no host", "'/About'"]);
}

#[test]
#[rustfmt::skip]
fn aliases_are_followed() {
    let matrix = "%%MatrixMarket matrix coordinate pattern general\n3 3 1\n1 2\n";
    let pages = "http://a.example/moved\thttp://c.example/\nhttp://a.example/stays\thttp://old.example/x\n";
    for (text, aliases, options, graph) in [
        ("a\tb\nc\td\n", "c\tb\nd\td\nb\te\nx\tc\n", "", "a>e & e>d"),
        ("1\t2\n2\t3\n", "3\tthree\n2\t1\n", "--no-self-loops", "1>three"),
        ("a\told\n", "old\tnew\nx\ty\n", "", "a>new"),
        ("a\tx\n", "old,new\nx,y\n", "", "a>y"),
        (matrix, "3\t1\n", "", "1>2"),
        ("OAK\tb\n", "Oak\tElm\nB\tb\n", "--fold lowercase", "elm>b"),
        (pages, "http://a.example/moved\thttp://b.example/\nhttp://old.example/\thttp://new.example/\n", "--fold host", "b.example>c.example & a.example>new.example"),
    ] {
        let folder = Folder::with(text).file("aliases", aliases);
        folder.pagerank(&format!("prepare g --aliases aliases {options}")).assert_graph(graph);
    }
}

#[test]
fn aliases_that_have_no_end_or_two_are_refused() {
    for (aliases, words) in [
        ("x\ta\na\tb\nb\tc\nc\ta\n", &["circle", "'a' to 'b' to 'c'"]),
        ("a\tb\na\tc\n", &["two new names", "'b' and 'c'"]),
    ] {
        let folder = Folder::with("a b\n").file("aliases", aliases);
        folder.pagerank("g --aliases aliases").fails(2, words);
    }
    let folder = Folder::with("a b\n").file("aliases", "a\tc\nb\n");
    folder
        .pagerank("g --aliases aliases")
        .ok()
        .says(&["ignored 1 row"]);
    folder
        .pagerank("g --aliases aliases -o aliases")
        .fails(2, &["--aliases"]);
}

#[test]
fn side_files_are_renamed_on_every_engine() {
    let folder = Folder::with("old\tc\nA\tOld\nc\ta\n")
        .file("aliases", "Old\tb\n")
        .file("sources", "OLD\t1\nB\t2\n")
        .file("nodes", "Z\nz\n")
        .file("labels", "B\tthe new one\nold\tthe old one\n")
        .file("plain", "a b\nb c\nc a\n")
        .file("plain-sources", "b\t3\na\t1\n")
        .file("plain-nodes", "z\n");
    let expected = folder.pagerank("plain --sources plain-sources --nodes plain-nodes");
    let options = "g --fold lowercase --aliases aliases --source A --sources sources --nodes nodes";
    for engine in ENGINES {
        let run = folder.pagerank(&format!("{options} {engine}"));
        assert_near(&run.ranks(), &expected.ranks(), 2e-6);
        let run = folder.pagerank(&format!("{options} {engine} --labels labels --top 1"));
        assert!(run.stdout.ends_with("\tthe new one\n"), "{run:?}");
    }
}

#[test]
fn a_stored_run_does_not_resume_under_other_reading_options() {
    let folder = Folder::with("from,to,n\na,b,1\nb,a,2\n").file("aliases", "x\ty\n");
    let command = "g --engine pipe --work-dir w --keep-rounds";
    folder.pagerank(command).ok();
    for option in [
        "--fold=lowercase",
        "--aliases=aliases",
        "--list-separator=@",
        "--where='n>0'",
    ] {
        let name = option.split('=').next().unwrap();
        let run = folder.pagerank(&format!("{command} {option}"));
        run.fails(2, &["different run", &format!("{name} was not given")]);
    }
}

#[test]
fn side_files_and_sources_of_a_bipartite_graph_get_help_with_its_sides() {
    let folder = Folder::with("userId,movieId\n1,1\n2,1\n")
        .file("movies", "movieId,title\n1,Heat\n")
        .file("unnamed", "1\tHeat\n");
    let command = "g --bipartite --columns 1,2";
    let run = folder.pagerank(&format!("{command} --labels movies --source Heat --top 1"));
    assert!(
        run.stdout.starts_with("right:1\t") && run.stdout.ends_with("\tHeat\n"),
        "{run:?}"
    );
    folder
        .pagerank(&format!("{command} --labels unnamed"))
        .ok()
        .says(&["unnamed", "left:ID"]);
    for engine in ENGINES {
        folder
            .pagerank(&format!("{command} --source 1 {engine}"))
            .fails(2, &["did you mean 'left:1'"]);
    }
}
