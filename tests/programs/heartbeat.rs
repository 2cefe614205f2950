//! What a task tells Hadoop while it runs. `tests/nightly.sh` shows the effect on a real cluster.

use crate::harness::Folder;

const IN_HADOOP: &str = "mapreduce_task_attempt_id=attempt_1 mapreduce_task_timeout=250";

/// Runs a mapper on the output of the shell code `feed`, and returns its log.
fn task_log(feed: &str) -> String {
    let run = Folder::with("").run(&format!("{{ {feed}; }} | {IN_HADOOP} mapper"));
    run.ok().stderr
}

#[test]
#[cfg(target_os = "linux")]
fn a_task_reports_while_it_works_and_not_while_it_is_blocked() {
    let reports = |feed| task_log(feed).matches("reporter:status:").count();
    let working = reports(r"for i in $(seq 100); do printf '%s\t1\t0\n' $i; sleep 0.02; done");
    // The task does work at its start and at its end.
    let blocked = reports(r"sleep 2; printf '1\t1\t0\n'");
    assert!(
        working > 2 * blocked && blocked < 10,
        "{working} and {blocked}"
    );
}

#[test]
fn a_task_logs_where_its_time_went() {
    let log = task_log(r"printf '1\t1\t0\n'");
    let last = log.lines().last().unwrap();
    assert!(
        last.starts_with("mapper: took ") && last.contains(", mapping "),
        "{log}"
    );
}
