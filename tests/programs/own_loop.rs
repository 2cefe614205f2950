//! `scripts/own-loop.sh`. Its Hadoop mode runs against a fake `hadoop` here, and on a real cluster in
//! `scripts/smoke.sh`.

use crate::harness::{Folder, assert_near, tangle};

const LOOP: &str = "\"$PROJECT/scripts/own-loop.sh\" g w";

/// Keeps its files in the current folder, and logs counters as Hadoop's local mode does: first a table
/// for a task, and then the job's.
const FAKE_HADOOP: &str = r#"set -eo pipefail
case "$1 $2" in
"fs -mkdir") exec mkdir "$3" ;;
"fs -put") exec cat > "$4" ;;
"fs -cat") exec cat $3 ;;
esac
while [ $# -gt 0 ]; do
    case $1 in -mapper | -reducer | -input | -output) declare "${1#-}=$2" ;; esac
    shift
done
mkdir "$output"
[ -f "$input" ] || input=$input/part-00000
$mapper < "$input" 2> /dev/null | sort | $reducer > "$output/part-00000" 2> counters
printf '\tPageRank\n\t\tnodes that still moved=0\n\tPageRank\n' >&2
awk -F , '{ print "\t\t" $2 "=" $3 }' counters >&2"#;

#[test]
fn the_loop_stops_in_the_same_round_as_the_memory_engine() {
    for engine in [
        "",
        "PATH=$PWD/fake:$PATH HADOOP_STREAMING_JAR=jar ENGINE=hadoop",
    ] {
        let folder = Folder::with(tangle(30));
        folder.write_program("fake/hadoop", FAKE_HADOOP);
        let expected = folder.pagerank("g --max-delta 1e-3 --report r").ok();
        let rounds = folder.json("r")["rounds"].as_u64().unwrap();
        assert!(rounds > 3);

        let run = folder.run(&format!("{engine} MAX_DELTA=1e-3 {LOOP}")).ok();
        let ranks = run.ranks();
        assert_near(&ranks, &expected.ranks(), 1e-14);
        assert!(run.order().is_sorted_by_key(|&node| -ranks[node]));
        run.says(&[&format!("round {rounds}: 0 nodes still moved")]);
        assert_eq!(folder.list("w").len() as u64, rounds + 1);
        assert_eq!(folder.list("tmp"), [""; 0]);
    }
}

#[test]
fn the_loop_gives_up_with_the_last_ranks_and_exit_code_3() {
    let folder = Folder::with(tangle(30));
    let run = folder.run(&format!("MAX_ROUNDS=2 {LOOP}")).exits(3);
    assert_near(
        &run.ranks(),
        &folder.pagerank("g --iterations 2").ranks(),
        1e-14,
    );
}

#[test]
fn a_failed_round_ends_the_loop_with_its_message() {
    let folder = Folder::with(tangle(30));
    folder
        .run(&format!("MAX_DELTA=soon {LOOP}"))
        .fails(1, &["--max-delta", "'soon'"]);
    // The folder of that attempt is not overwritten.
    let again = folder.run(LOOP);
    assert!(
        again.code != Some(0) && again.stdout.is_empty(),
        "{again:#?}"
    );
    assert_eq!(folder.list("w"), ["state0", "state1"]);
}
