//! Files that are easy to misread. Each is read as its graph, refused by name, or gets a question whose
//! first offer gives the graph.

use std::collections::BTreeMap;

use super::graph::{items, link};
use super::kinds::assert_read;
use super::refusals::assert_refused;
use super::storage::gzip;
use crate::harness::Folder;

const CITIES: [&str; 7] = ["Bern", "Graz", "Lund", "Metz", "Oslo", "Pisa", "Riga"];
const NUMBERS: [&str; 7] = ["1", "2", "3", "4", "5", "6", "7"];
#[rustfmt::skip]
const LINKS: [(usize, usize); 13] = [
    (0, 1), (0, 2), (0, 5), (1, 2), (2, 0), (2, 3), (3, 1), (3, 4), (3, 6), (4, 0), (5, 4), (5, 6), (6, 2),
];

/// One graph under some names, and ways to write it.
#[derive(Clone, Copy)]
struct Names([&'static str; 7]);

const WORDS: Names = Names(CITIES);
const IDS: Names = Names(NUMBERS);

impl Names {
    fn graph(self) -> Vec<String> {
        let links = LINKS.map(|(from, to)| link(self.0[from], self.0[to], 1.0));
        items(&links.join(" & "))
    }

    /// A line for each link. In `pattern`, `<a>` and `<b>` are the ends, `<A>` and `<B>` their groups,
    /// and `<i>` is a number of two digits that differs from line to line.
    fn edges(self, pattern: &str) -> String {
        let group = |node: usize| ["north", "south"][node % 2];
        let line = |(row, &(from, to)): (usize, &(usize, usize))| {
            let line = pattern
                .replace("<a>", self.0[from])
                .replace("<b>", self.0[to]);
            let line = line.replace("<A>", group(from)).replace("<B>", group(to));
            line.replace("<i>", &(10 + row * 7 % 17).to_string()) + "\n"
        };
        LINKS.iter().enumerate().map(line).collect()
    }

    /// A line for each node. `<b>` stands for its targets with `between` them, and `<n>` for their number.
    fn lists(self, pattern: &str, between: &str) -> String {
        let mut lists = BTreeMap::<_, Vec<_>>::new();
        for (from, to) in LINKS {
            lists.entry(self.0[from]).or_default().push(self.0[to]);
        }
        let line = |(node, targets): (&str, Vec<_>)| {
            let line = pattern
                .replace("<a>", node)
                .replace("<b>", &targets.join(between));
            line.replace("<n>", &targets.len().to_string()) + "\n"
        };
        lists.into_iter().map(line).collect()
    }
}

fn below(top: &str, rows: String) -> String {
    format!("{top}\n{rows}")
}

#[track_caller]
fn assert_sure(names: Names, files: &[String]) {
    for text in files {
        let run = Folder::with(text).pagerank("prepare g");
        assert_eq!(run.graph(), Ok(names.graph()), "{text}");
    }
}

/// The graph of each command that the question about `text` offers. Every command must succeed.
#[track_caller]
fn offered_graphs(text: &str, options: &str) -> Vec<Vec<String>> {
    let folder = Folder::with(text);
    let question = folder
        .pagerank(&format!("prepare g {options}"))
        .exits(2)
        .stderr;
    let commands = question
        .lines()
        .filter_map(|line| line.strip_prefix("    "));
    commands
        .map(|command| folder.run(command).ok().graph().unwrap())
        .collect()
}

/// The first offer must give the graph. In every other one, most links must join nodes that have links
/// in both directions, which rules out columns of titles, times and marks.
#[track_caller]
fn assert_asked(names: Names, files: &[String]) {
    for text in files {
        let graphs = offered_graphs(text, "");
        assert_eq!(graphs.first(), Some(&names.graph()), "{text}");
        for graph in &graphs {
            let links = graph.iter().filter_map(|item| item.split_once('>'));
            let (sources, targets): (Vec<_>, Vec<_>) = links.unzip();
            let onward = targets.iter().filter(|name| sources.contains(name));
            assert!(2 * onward.count() > targets.len(), "{text}\n{graph:?}");
        }
    }
}

#[test]
#[rustfmt::skip]
fn a_relation_between_the_ends_raises_no_question() {
    assert_sure(WORDS, &[
        WORDS.lists("<a> pp <b>", " "),
        WORDS.lists("<a>\tflies to\t<b>", "\t"),
        WORDS.edges("<a>\t/travel/<A>\t<b>"),
        below("head,relation,tail", WORDS.edges("<a>,by_<B>,<b>")),
        below("head\ttail\trelation", WORDS.edges("<a>\t<b>\t<A>")),
        below("entity1,relation,entity2", WORDS.edges("<a>,near,<b>")),
    ]);
    assert_sure(IDS, &[IDS.edges("<a> pd <b>"), below("head,relation,tail", IDS.edges("<a>,<i>,<b>"))]);
    let triples = "# about x\n<u:a> <u:p> <u:b> .\n<u:a> <u:name> \"A, <i>the</i> first\"@en .\n<u:b>\t<u:q>\t_:c\t<u:g> .\n";
    assert_read(&[
        ("", "a pp b c\nb pp c\nd\n", "a>b & a>c & b>c & d"),
        ("", "a likes b\na likes c\nb likes a\nc likes b\n", "a>b & a>c & b>a & c>b"),
        ("--columns 1,3", "a pp b\nb pp c\nd\n", "a>b & b>c & d"),
        ("--where 2=pd", "a pp b\nb pd c\n", "b>c"),
        ("", triples, "<u:a>><u:b> & <u:b>>_:c"),
        ("--where 'predicate=<u:q>'", triples, "<u:b>>_:c"),
        ("", "tail,head\n1,2\n", "1>2"),
    ]);
}

#[test]
#[rustfmt::skip]
fn times_and_titles_are_not_ends() {
    assert_sure(WORDS, &[
        below("started_at,ended_at,start_city,end_city", WORDS.edges("2024-03-<i> 08:00,2024-03-<i> 09:00,<a>,<b>")),
        below("#id\tsource\ttarget", WORDS.edges("<i>\t<a>\t<b>")),
        below("start_lat,end_lat,start_city,end_city", WORDS.edges("47.<i>,48.<i>,<a>,<b>")),
        below("source_city,source_region,target_city,target_region", WORDS.edges("<a>,<A>,<b>,<B>")),
        WORDS.lists(r#"{"city": "<a>", "tags": ["old", "big"], "flights": ["<b>"]}"#, r#"", ""#),
        WORDS.edges(r#"{"source": {"name": "<a>", "size": <i>}, "target": {"name": "<b>", "size": 1}}"#),
    ]);
    assert_asked(WORDS, &[
        below("start,end,guide,guest", WORDS.edges("19<i>,20<i>,<a>,<b>")),
        below("valid_from,valid_to,owner,owned", WORDS.edges("2024-03-<i>,2024-03-<i>,<a>,<b>")),
        below("source_region,source_city,target_region,target_city", WORDS.edges("<A>,<a>,<B>,<b>")),
        below("regulator,target,source", WORDS.edges("<a>,<b>,<A>")),
        below("id,title,year,references", WORDS.lists("<a>,A guide to <a>,2001,<b>", ";")),
        below("round,winner_name,winner_age,loser_name,loser_age", WORDS.edges("final,<b>,25.5,<a>,24.5")),
        WORDS.edges("<a> -- <b>"),
        WORDS.edges("<b> <- <a>"),
        WORDS.edges("     <i> <a>\t<b>"),
    ]);
}

#[test]
#[rustfmt::skip]
fn counts_totals_and_sections_are_not_links() {
    let (edges, table) = (IDS.edges("<a> <b>"), below("from,to,trips", WORDS.edges("<a>,<b>,2")));
    let tops = ["7", "7\n13", "7 7 13", "nodes 7\nedges 13", "n=7"];
    assert_asked(IDS, &tops.map(|top| below(top, edges.clone())));
    assert_asked(IDS, &["Total 13", "13 links", "-1 -1"].map(|end| format!("{edges}{end}\n")));
    assert_asked(IDS, &[
        below("7 13", edges.clone()),
        below("% no banner\n7 7 13", IDS.edges("<a> <b> 1.0")),
        IDS.lists("<a> town<a>", "") + "#\n" + &edges,
    ]);
    assert_asked(WORDS, &[
        below("u v", WORDS.edges("<a> <b>")),
        below("7\t13", WORDS.edges("<a>\t<b>")),
        below("DIRECTED\nNO_FEATURES", WORDS.edges("<i>\t<a>\t|\t<b>")),
        table.clone() + "Grand Total,,26\n",
        table.clone() + "All,All,26\n",
        below("id,label", WORDS.lists("<a>,City of <a>", "")) + "\n" + &table,
    ]);
    assert_sure(IDS, &[IDS.lists("<a> <n> <b>", " ")]);
}

#[test]
#[rustfmt::skip]
fn sizes_above_lists_and_phrases_below_numbers_are_not_links() {
    for (pattern, between) in [("<a> <b>", " "), ("<a>\t<b>", ","), ("<a>: <b>", " "), ("<a> -> <b>", ", ")] {
        for (names, tops) in [(IDS, ["13", "7 13", "7,13", "7\n13"]), (WORDS, ["7", "7\t13", "7\n13", "Nodes: 7 Edges: 13"])] {
            let lists = names.lists(pattern, between);
            for text in tops.map(|top| below(top, lists.clone())) {
                let run = Folder::with(&text).pagerank("prepare g");
                let graph = run.graph().unwrap_or_else(|_| offered_graphs(&text, "").remove(0));
                assert_eq!(graph, names.graph(), "{text}");
            }
        }
    }
    let footers = ["The End", "Seconds: 3", "13 records", "End of file", "Total 13\nElapsed 0.3s"];
    assert_asked(IDS, &footers.map(|footer| IDS.edges("<a> <b>") + footer));
    let letters = Names(["a", "b", "c", "d", "e", "f", "g"]);
    assert_asked(letters, &["u,v", "n1,n2"].map(|top| below(top, letters.edges("<a>,<b>"))));
    assert_asked(IDS, &[IDS.edges("<a> links to <b>")]);
}

#[test]
#[rustfmt::skip]
fn a_footer_or_a_header_among_words_is_not_a_link() {
    let table = below("from,to", WORDS.edges("<a>,<b>"));
    assert_asked(WORDS, &["Source: Acme,", "Exported on Monday,"].map(|footer| table.clone() + footer));
    for lists in [WORDS.lists("<a> <b>", " "), WORDS.lists("<a>\t<b>", ","), IDS.lists("<a>\t<b>", ",")] {
        for footer in ["End of file", "Generated by crawler 1.2"] {
            Folder::with(lists.clone() + footer).pagerank("g").fails(2, &["line 8", "footer"]);
        }
    }
    let letters = Names(["p", "q", "r", "s", "t", "u", "v"]);
    assert_asked(letters, &[below("u;v;date", letters.edges("<a>;<b>;2024-03-<i>"))]);
    let capitals = Names(["A", "B", "C", "D", "E", "F", "G"]);
    assert_asked(capitals, &[below("x y", capitals.edges("<a> <b>"))]);
    let pages = Names(["w:a", "w:b", "w:c", "w:d", "w:e", "w:f", "w:g"]);
    assert_asked(pages, &[below("9 13", pages.lists("<a>\t<b>", ","))]);
    assert_sure(WORDS, &[WORDS.edges("\"<a>\",\"<b>\"") + "(13 rows)"]);
}

#[test]
fn no_command_is_offered_that_makes_nodes_of_ages_or_of_whole_links() {
    let people = below("person,city,age", WORDS.edges("p<i>,<a>,<i>"));
    assert_eq!(offered_graphs(&people, "").len(), 1);
    assert!(offered_graphs(&WORDS.edges("<a>-><b>|<i>"), "").is_empty());
    let graphs = offered_graphs("Ann Lee: Bob Ray\nCy Do: Di Fu\nAnn Lee: Di Fu\n", "");
    assert_eq!(
        graphs,
        [items("Ann Lee>Bob Ray & Cy Do>Di Fu & Ann Lee>Di Fu")]
    );
}

#[test]
fn a_total_is_noticed_at_the_end_of_a_large_file() {
    let row = |at: u32| format!("n{},n{},1\n", at % 900, at % 701);
    let table = below("from,to,trips", (0..120_000).map(row).collect());
    let expected = Folder::with(&table)
        .pagerank("prepare g")
        .ok()
        .graph()
        .unwrap();
    let text = table + "Total,,120000\n\n";
    assert!(offered_graphs(&text, "") == [expected]);
    let folder = Folder::with(gzip(text.as_bytes()));
    folder
        .pagerank("g")
        .fails(2, &["g, line 120002", "'Total,,120000'"]);
    folder.pagerank("g --where 'from!=total'").ok();
}

#[test]
fn header_words_further_down_drop_no_lines() {
    for words in ["start\tend", "to\tfrom", "child\tparent"] {
        let text = format!("wet\tdry\nfar\tnear\n{words}\nold\tnew\nnew\told\n");
        let graph = items(&text.trim_end().replace('\t', ">").replace('\n', " & "));
        let run = Folder::with(&text).pagerank("prepare --format edges g");
        assert_eq!(run.says(&["line 3", "--skip"]).graph(), Ok(graph.clone()));
        assert_eq!(offered_graphs(&text, "")[0], graph);
    }
}

#[test]
#[rustfmt::skip]
fn a_list_or_a_rank_is_not_part_of_a_name() {
    assert_sure(WORDS, &[
        WORDS.edges("<a> --> <b>"),
        WORDS.lists("<a>\t<b>\t0.5", ","),
        below("source,target", WORDS.lists("<a>,<b>", "@@")),
    ]);
    assert_asked(WORDS, &[
        below("source,target,n", WORDS.lists("<a>,<b>,1", " and ")),
        below("city,choice1,choice2,choice3", WORDS.lists("<a>,<b>", ",")),
        WORDS.lists("<a>\t0.25 <b>", ","),
    ]);
    let mail = "from,to\na@x.org,b@x.org\na@x.org,\"b@x.org; c@x.org\"\n";
    let graph = "a@x.org>b@x.org & a@x.org>b@x.org & a@x.org>c@x.org";
    assert_eq!(offered_graphs(mail, ""), [items(graph)]);
    for pattern in ["<a>\t1.0;<b>", "<a>\t<b>|0.15", "<a>:1.0\t<b>", "<a>,1.0\t<b>", "<a>\t1.0,<b>", "<a>\t<b> 0.15"] {
        for names in [WORDS, IDS] {
            let text = names.lists(pattern, ",");
            assert!(offered_graphs(&text, "").iter().all(|graph| *graph == names.graph()), "{text}");
        }
    }
}

#[test]
#[rustfmt::skip]
fn stated_lists_and_nested_columns_are_obeyed() {
    assert_read(&[
        ("--list-separator ,", "a\tb,c\nb\tc\nd\n", "a>b & a>c & b>c & d"),
        ("--list-separator ,", "from,to\na,\"b, c\"\n", "a>b & a>c"),
        ("--columns user.handle,to", "{\"user\": {\"handle\": \"a\"}, \"to\": \"b\"}\n{\"user\": {\"handle\": \"b\"}, \"to\": \"c\"}\n", "a>b & b>c"),
        ("", "{\"edge\": {\"src\": 1, \"dst\": 2}, \"n\": 5}\n{\"edge\": {\"src\": 2, \"dst\": 3}, \"n\": 6}\n", "1>2 & 2>3"),
        ("--columns p.q.r,s", "{\"p\": {\"q\": {\"r\": 1}}, \"s\": 2}\n{\"p\": {\"q\": {\"r\": 2}}, \"s\": 3}\n", "1>2 & 2>3"),
    ]);
}

#[test]
fn a_doubtful_relation_or_record_raises_a_question() {
    let genes = "f1\tboosts\tg1\nf1\tboosts\tg2\nf2\tblocks\tg1\nf2\tboosts\tg3\n";
    let graph = items("f1>g1 & f1>g2 & f2>g1 & f2>g3");
    assert_eq!(offered_graphs(genes, "")[0], graph);
    let export =
        "{\"id\": \"z\"}\n{\"id\": \"r\", \"start\": {\"id\": \"a\"}, \"end\": {\"id\": \"b\"}}\n";
    assert_eq!(offered_graphs(export, ""), [items("a>b")]);
}

#[test]
fn an_id_is_not_a_weight() {
    let rows = "a\tb\t701\t702\t3\na\tc\t701\t703\t2\nb\tc\t702\t703\t1\nb\ta\t702\t701\t1\nc\ta\t703\t701\t4\nc\tb\t703\t702\t1\n";
    let graph = items("a>b=3 & a>c=2 & b>c & b>a & c>a=4 & c>b");
    let header = "#node1\tnode2\tnode1_id\tnode2_id\tconfidence";
    for text in [rows.into(), below(header, rows.into())] {
        assert_eq!(
            offered_graphs(&text, "--weighted"),
            std::slice::from_ref(&graph)
        );
    }
    let clicks = "a\tb\tlink\t5\nb\ta\tother\t7\n";
    assert_eq!(
        offered_graphs(clicks, "--weighted"),
        [items("a>b=5 & b>a=7")]
    );
}

#[test]
fn a_question_shows_the_first_rows_under_their_numbers() {
    let folder = Folder::with("day,winner,loser\n1,Ash,Elm\n2,Elm,Fir\n2,Fir,Ash\n");
    let rows = "\n  | [1]  [2]     [3]\n  | day  winner  loser\n  | 1    Ash     Elm\n";
    folder.pagerank("g").fails(2, &[rows, "--columns 3,2"]);
}

#[test]
#[rustfmt::skip]
fn other_formats_are_refused_by_name() {
    assert_refused(&[
        ("", b"INSERT INTO links VALUES (1,2),(2,3);\n", &["SQL"]),
        ("", b"@prefix x: <http://x.org/> .\nx:a x:p x:b .\n", &["Turtle"]),
        ("", b"CREATE (a)-[:KNOWS]->(b)\n", &["Cypher"]),
        ("", b"graph TD\n a --> b\n", &["Mermaid"]),
        ("", b"a:\n  - b\n  - c\nb:\n  - c\n", &["YAML"]),
        ("", b"DL n=3\nformat=edgelist1\ndata:\n1 2\n", &["UCINET"]),
        ("", b"c a path\np edge 3 2\ne 1 2\ne 2 3\n", &["DIMACS"]),
        ("", b"4 4\n2 3\n1 3\n1 2 4\n3\n", &["METIS"]),
        ("", b"# a\nb 1\nc 2\n# b\nc 1\n", &["LGL"]),
        ("", b"http://x/a\tInlinks:\n fromUrl: http://x/b anchor: more\n", &["Nutch"]),
        ("", b"[[0, 0, 1, 2, 3], [1, 2, 2, 3, 0]]", &["two long rows"]),
        ("", b"{\"edge_index\": [[0, 0, 1, 2, 3], [1, 2, 2, 3, 0]]}", &["two long rows"]),
        ("", b"1\t2,70\t3,15\t4,8\n2\t3,9\n3\t1,4\t2,6\n", &["weight after each target"]),
        ("", b"from=a to=b\nfrom=b to=c\nfrom=c to=d\nfrom=d to=a\n", &["name of a field"]),
        ("", b"from,to\nhttp://x/a,/b\nhttp://x/b,/a\n", &["paths"]),
        ("", b":START_ID(User),:END_ID(Film)\n1,2\n2,1\n", &["--bipartite"]),
        ("", b",a,b,Total\na,0,1,1\nb,1,0,1\nTotal,1,1,2\n", &["totals"]),
        ("", b"id,title\n1,Alien\n2,Jaws\n", &["table of nodes", "--labels"]),
        ("", b"Id,Label\nAsh,Ash\nBay,Bay\n", &["table of nodes"]),
        ("", b"id,name,city\n1,Ann,Bern\n2,Bo,Graz\n3,Cy,Bern\n", &["table of nodes"]),
        ("", b"filmId,title,genres\n1,Up,Fun|Sad\n2,Jaws,Sea|Sad\n3,Heat,Fun|Crime\n", &["table of nodes"]),
        ("", b"1 Ash\n2 Bay\n3 Elm\n4 Fir\n5 Oak\n6 Yew\n7 Box\n", &["table of nodes"]),
        ("", b"all: a.o\n\tcc a.o\na.o: a.c\n\tcc -c a.c\n", &["Makefile"]),
        ("", b"a.o: a.c \\\n a.h\nb.o: b.c\n", &["Makefile"]),
        ("", b"Up: Alien: Covenant, Jaws\nAlien: Covenant: Up\nJaws: Up\n", &["line 2", "two colons"]),
        ("", b"::1 - - [10/Oct/2020:13:55:36 +0000] \"GET /a HTTP/1.1\" 200 5 \"/b\" \"curl\"\n", &["log"]),
        ("", b"1 2 3 0.15\n2 3 0.25\n3 1 2 4 0.5\n4 1 0.1\n", &["rank after its targets"]),
    ]);
}

#[test]
#[rustfmt::skip]
fn names_that_only_resemble_those_faults_stay_names() {
    assert_read(&[
        ("", "create table\ntable graph\ninsert into\n", "create>table & table>graph & insert>into"),
        ("", "# 1\n1 2\n# 2\n2 1\n", "1>2 & 2>1"),
        ("", "from,to\nsum,total\ntotal,all\nall,sum\nall,count\nsum,all\n", "sum>total & total>all & all>sum & all>count & sum>all"),
        ("", "1 2\n2 3\n3 4\n4 5\n5 1\nisle isle\n", "1>2 & 2>3 & 3>4 & 4>5 & 5>1 & isle>isle"),
        ("", "1 2\n2 3\n3 4\n4 5\n5 end\n", "1>2 & 2>3 & 3>4 & 4>5 & 5>end"),
        ("", "root 1\n1 2\n1 3\n2 4\n3 5\n4 6\n", "root>1 & 1>2 & 1>3 & 2>4 & 3>5 & 4>6"),
        ("", "1,Item 2\n2,Item 1\n2,Item 2\n", "1>Item 2 & 2>Item 1 & 2>Item 2"),
        ("", "4 3\n1 2 3\n2 1\n3 1 2\n", "4>3 & 1>2 & 1>3 & 2>1 & 3>1 & 3>2"),
        ("", "3\n0 1 2 3\n1 2\n2 0\n", "0>1 & 0>2 & 0>3 & 1>2 & 2>0"),
        ("", "/a /b /a?p=2\n/b /b?p=2\n/c /c?p=2\n/d /d?p=2 /a\n", "/a>/b & /a>/a?p=2 & /b>/b?p=2 & /c>/c?p=2 & /d>/d?p=2 & /d>/a"),
        ("", "1 2\n2 3\n3 4\n4 5\n5 1\nroot 1\nx y\n", "1>2 & 2>3 & 3>4 & 4>5 & 5>1 & root>1 & x>y"),
        ("", "from,to,body\na,b,\"Note: hi\n\tmore text\"\nb,a,x\n", "a>b & b>a"),
        ("", "a\tb\nb\tc\nc\td\nd\ta\nCreated by Man\ta\n", "a>b & b>c & c>d & d>a & Created by Man>a"),
        ("", "u v\nw x\nx y\ny w\n", "u>v & w>x & x>y & y>w"),
        ("", "id,name\n1,Ann\n1,Bo\n2,Bo\n", "1>Ann & 1>Bo & 2>Bo"),
        ("", "Up: Alien: Covenant, Jaws\nJaws: Up\n", "Up>Alien: Covenant & Up>Jaws & Jaws>Up"),
        ("", "4 3\n3 2\n2 1\n1 0\n", "4>3 & 3>2 & 2>1 & 1>0"),
        ("", "from,to\n2020-01-01,2020-01-02\n", "2020-01-01>2020-01-02"),
        ("", "Report,Site links\nfrom,to\na,b\n", "a>b"),
    ]);
}
