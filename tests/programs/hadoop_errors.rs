//! The driver's messages when Hadoop fails, tested with a fake `hadoop` command. Jobs that succeed are
//! tested on a real cluster, by `scripts/smoke.sh` and `tests/faults.sh`.

use crate::harness::Folder;

const RUN: &str = "PATH=$PWD/fake:$PATH HADOOP_STREAMING_JAR=g pagerank --engine hadoop";

const FAILED_JOB: &str = "INFO impl.YarnClientImpl: Submitted application application_17_0042
INFO mapreduce.Job: Running job: job_17_0042
Error: java.lang.RuntimeException: PipeMapRed.waitOutputThreads(): subprocess failed with code CODE
\tat org.apache.hadoop.streaming.PipeMapRed.waitOutputThreads(PipeMapRed.java:326)
Streaming Command Failed!";

const ON_YARN: &str =
    r#"<configuration><property name="mapreduce.framework.name" value="yarn"/></configuration>"#;

/// Makes a folder with a fake `hadoop`. For `hadoop fs` it runs the shell code `fs`. Every other
/// command prints `log` and fails. All calls are recorded in the file `calls`.
fn fake(fs: &str, log: &str) -> Folder {
    let folder = Folder::with("a b\n");
    folder.write("log", log);
    let script =
        format!("echo \"$*\" >> calls; if [ $1 = fs ]; then {fs}; else cat log >&2; exit 1; fi");
    folder.write_program("fake/hadoop", &script);
    folder
}

#[test]
fn a_missing_installation_is_named() {
    let folder = fake(":", "");
    folder.run("mkdir bare; for c in bash dirname mktemp mkfifo rm; do ln -s $(command -v $c) bare; done").ok();
    folder
        .run("p=$(command -v pagerank); PATH=$PWD/bare $p --engine hadoop g")
        .fails(1, &["no `hadoop` command", "HADOOP_HOME"]);
    folder
        .run(
            &RUN.replace("=g", "=gone.jar")
                .replace("--engine", "g --engine"),
        )
        .fails(1, &["gone.jar", "streaming jar"]);
}

#[test]
fn the_streaming_jar_is_found_below_hadoop_home_and_d_reaches_every_call() {
    let folder = fake(":", "");
    folder.run("mkdir -p h/share/hadoop/tools/lib; cp -R fake h/bin; cd h/share/*/*/lib; touch hadoop-streaming-3{,-sources}.jar").ok();
    folder
        .run("PATH=$PWD/h/bin:$PATH pagerank --engine hadoop g -D 'mapreduce.job.maps=a b'")
        .fails(1, &["round 1 failed"]);
    let calls = folder.read("calls");
    assert!(calls.contains("/lib/hadoop-streaming-3.jar "), "{calls}");
    let last_setting = |call: &str| {
        call.rsplit_once("mapreduce.job.maps=")
            .is_some_and(|(_, value)| value.starts_with("a b"))
    };
    assert!(calls.lines().all(last_setting), "{calls}");
}

#[test]
fn a_cluster_that_does_not_answer_is_named() {
    let folder = fake(
        "echo 'mkdir: Call From a to b:8020 failed: java.net.ConnectException: Connection refused' >&2; exit 1",
        "",
    );
    folder
        .run(&format!("{RUN} g"))
        .fails(1, &["does not answer", "b:8020"]);
}

#[test]
fn a_failed_job_shows_the_task_s_error_and_no_trace() {
    let cases = [
        (
            2,
            "the task refuses its input\nmapper: error: f, line 9: 'x' is no weight",
            2,
            "f, line 9: 'x'",
        ),
        (
            1,
            "reducer: error: cannot write the output",
            1,
            "round 1 failed: cannot write the output",
        ),
        (
            1,
            "./mapper: /lib/libc.so.6: version `GLIBC_2.34' not found",
            1,
            "cannot run on the nodes",
        ),
        (
            2,
            "./mapper: 1: Syntax error: word unexpected",
            1,
            "cannot run on the nodes",
        ),
    ];
    std::thread::scope(|scope| {
        for (task_code, task_log, code, cause) in cases {
            scope.spawn(move || {
                let folder = fake(":", &FAILED_JOB.replace("CODE", &task_code.to_string()));
                folder.write("task-log", task_log);
                folder.write_program("fake/yarn", "cat task-log");
                let run = folder.run(&format!("{RUN} g")).fails(
                    code,
                    &[cause, "yarn logs -applicationId application_17_0042"],
                );
                assert!(!run.stderr.contains("PipeMapRed.java"), "{run:#?}");
            });
        }
    });
}

/// The value of the setting `key` in each job that was submitted.
fn submitted(folder: &Folder, key: &str) -> Vec<String> {
    let value = |call: &str| {
        Some(
            call.split_once(&format!("{key}="))?
                .1
                .split(" -D ")
                .next()?
                .into(),
        )
    };
    folder.read("calls").lines().filter_map(value).collect()
}

#[test]
fn a_memory_kill_is_known_in_either_wording_and_beside_a_retry() {
    for wording in [
        "running beyond physical memory limits",
        "running 9B beyond the 'PHYSICAL' memory limit",
    ] {
        let log = format!(
            "INFO ipc.Client: Retrying connect to server: node:8041. Already tried 0 time(s)
INFO mapreduce.Job: Running job: job_17_0042
INFO mapreduce.Job: Task Id : attempt_17_0042_m_000000_0, Status : FAILED
Container [pid=7] is {wording}. Killing container.
INFO mapreduce.Job: Job job_17_0042 failed with state FAILED"
        );
        let folder = fake(":", &log);
        let run = folder
            .run(&format!("{RUN} g --reducers 1"))
            .fails(1, &["outgrew", "planning again"]);
        assert!(!run.stderr.contains("does not answer"), "{run:#?}");
        let containers: Vec<u64> = submitted(&folder, "mapreduce.map.memory.mb")
            .iter()
            .map(|size| size.parse().unwrap())
            .collect();
        assert!(
            containers.len() > 1 && containers.is_sorted_by(|a, b| a < b),
            "{containers:?}"
        );
    }
}

#[test]
fn a_container_that_yarn_refuses_is_asked_for_again_in_its_largest_size() {
    let folder = fake(
        ":",
        "MAP capability required is more than the supported max container capability in the cluster. \
        Killing the Job. mapResourceRequest: <memory:1280, vCores:1> maxContainerCapability:<memory:1100, vCores:4>",
    );
    folder
        .run(&format!("{RUN} g"))
        .fails(1, &["largest container has 1100 MB"]);
    assert_eq!(
        submitted(&folder, "mapreduce.map.memory.mb"),
        ["1280", "1100"]
    );
}

#[test]
fn a_job_that_may_still_run_keeps_its_folder() {
    let folder = fake(":", "INFO mapreduce.Job: Running job: job_17_0042\n");
    folder
        .run(&format!("{RUN} g"))
        .fails(1, &["could not kill job_17_0042", "to resume"]);
    let calls = folder.read("calls");
    let removes_folder = |call: &str| {
        call.contains(" -rm ")
            && call
                .split(' ')
                .any(|path| path.starts_with("pagerank-work-") && !path.contains('/'))
    };
    assert!(
        calls.contains("-kill job_17_0042") && !calls.lines().any(removes_folder),
        "{calls}"
    );
}

#[test]
fn the_master_grows_with_its_tasks_and_keeps_the_site_s_options() {
    let sizes = [2, 10_000].map(|reducers| {
        let folder = fake(":", "")
            .file("conf/mapred-site.xml", r#"<configuration xmlns:xi="http://www.w3.org/2001/XInclude"><xi:include href="more.xml"/></configuration>"#)
            .file("conf/core-site.xml", ON_YARN)
            .file("conf/more.xml", "<property><name>yarn.app.mapreduce.am.command-opts</name><value>-Xmx9g -Dsite=1</value></property>");
        folder.run(&format!("HADOOP_CONF_DIR=conf {RUN} g --reducers {reducers}")).exits(1);
        let container: u64 = submitted(&folder, "am.resource.mb")[0].parse().unwrap();
        let options = submitted(&folder, "am.command-opts").remove(0);
        let heap: u64 = options.strip_prefix("-Dsite=1 -Xmx").unwrap().split('m').next().unwrap().parse().unwrap();
        assert!(4 * heap < 3 * container, "{options} in {container} MB");
        heap
    });
    assert!(sizes[1] > 3 * sizes[0], "{sizes:?}");
}

#[test]
fn a_bare_hdfs_path_gets_its_remedy() {
    fake(":", "")
        .run(&format!("{RUN} /user/me/links"))
        .fails(2, &["/user/me/links is not on this machine", "hdfs:///"]);
}

#[test]
fn local_mode_is_named() {
    let folder = fake(":", "INFO mapreduce.Job: Running job: job_local77_0001\n");
    folder
        .run(&format!("{RUN} g"))
        .fails(1, &["local mode", "mapreduce.framework.name"]);
}

#[test]
fn an_existing_output_and_unfit_paths_are_refused_before_any_job() {
    let folder = fake(":", "");
    folder
        .run(&format!("{RUN} g -o hdfs:///ranks"))
        .fails(2, &["hdfs:///ranks exists"]);
    for options in [
        "g -o 'hdfs:///a*'",
        "g --work-dir a,b",
        "'hdfs:///${user.name}'",
        "hdfs:///a:b",
    ] {
        folder
            .run(&format!("{RUN} {options}"))
            .fails(2, &["cannot handle the path"]);
    }
    let calls = folder.read("calls");
    assert!(
        !calls.is_empty() && calls.lines().all(|call| call.starts_with("fs ")),
        "{calls}"
    );
}

#[test]
fn a_kill_by_a_cgroup_is_a_lack_of_memory_but_one_by_hadoop_is_not() {
    for (account, is_shortage) in [
        (
            "Error: java.lang.RuntimeException: subprocess failed with code 137",
            true,
        ),
        (
            "Container killed on request. Exit code is 137\nKilled by external signal",
            true,
        ),
        ("Container exited with a non-zero exit code 137.", true),
        (
            "Timed out after 600 secs\nContainer killed on request. Exit code is 137",
            false,
        ),
    ] {
        let log = format!(
            "INFO mapreduce.Job: Running job: job_17_0042
INFO mapreduce.Job: Task Id : attempt_17_0042_m_000000_0, Status : FAILED
{account}
INFO mapreduce.Job: Job job_17_0042 failed with state FAILED"
        );
        let run = fake(":", &log)
            .run(&format!("{RUN} g --reducers 1"))
            .exits(1);
        assert_eq!(
            run.stderr.contains("planning again"),
            is_shortage,
            "{run:#?}"
        );
    }
}

#[test]
fn banners_do_not_hide_the_error() {
    let banners = "SLF4J: Class path contains multiple SLF4J bindings.
SLF4J: Found binding in [jar:file:/a.jar!/org/slf4j/impl/StaticLoggerBinder.class]
Welcome to the cluster
Its maintenance is on Sundays
Ask in the chat
";
    for error in [
        "mkdir: The NameSpace quota of /user/me is exceeded",
        "No room is left",
    ] {
        let folder = fake("cat log >&2; exit 1", &format!("{banners}{error}\n"));
        let run = folder.run(&format!("{RUN} g")).fails(1, &[error]);
        assert!(!run.stderr.contains("SLF4J"), "{run:#?}");
    }
}

#[test]
fn a_site_s_settings_are_read_in_every_form_that_hadoop_accepts() {
    let site = r#"<?xml version="1.0"?>
<!DOCTYPE configuration [<!ENTITY proxy "-Dhttps.proxyHost=proxy">]>
<configuration>
  <property name="mapreduce.framework.name" value="yarn"/>
  <property name="shared.opts" value="-Xms8g &proxy;"/>
  <property><name>mapred.child.java.opts</name><value>${shared.opts} -Dwho=${user.name}</value></property>
  <property name="mapreduce.map.resource.memory-mb" value="4Gi"/>
  <property name="mapreduce.job.tags" value="team"/>
</configuration>"#;
    let submit = |options: &str| {
        let folder = fake(":", "").file("conf/mapred-site.xml", site);
        folder
            .run(&format!("HADOOP_CONF_DIR=conf {RUN} g {options}"))
            .exits(1);
        folder
    };
    let folder = submit("");
    let options = submitted(&folder, "mapreduce.map.java.opts").remove(0);
    assert!(
        options.starts_with("-Dhttps.proxyHost=proxy -Dwho=${user.name} -Xmx"),
        "{options}"
    );
    assert_eq!(
        submitted(&folder, "mapreduce.map.resource.memory-mb"),
        ["1280"]
    );
    assert!(submitted(&folder, "mapreduce.job.tags")[0].starts_with("team,pagerank-"));
    // Without this, S3A's blocks of 32 MB would be the splits.
    assert_eq!(
        submitted(&folder, "split.minsize"),
        [(128 << 20).to_string()]
    );

    let folder = submit("-D mapreduce.map.memory.mb=3000");
    assert_eq!(
        submitted(&folder, "mapreduce.map.resource.memory-mb"),
        ["3000"]
    );
    let plan = folder.run(&format!(
        "HADOOP_CONF_DIR=conf {RUN} g --dry-run -D mapreduce.map.resource.memory=3Gi"
    ));
    assert!(plan.stdout.contains("container of 3072 MB"), "{plan:#?}");
}

#[test]
fn a_site_that_names_no_framework_runs_locally() {
    let folder = fake(":", "").file("conf/core-site.xml", "<configuration/>");
    let plan = folder
        .run(&format!("HADOOP_CONF_DIR=conf {RUN} g --dry-run"))
        .ok();
    assert!(!plan.stdout.contains("container"), "{plan:#?}");
    assert!(!folder.path("calls").exists(), "YARN was asked");
}

#[test]
fn only_a_jvm_that_moves_little_data_goes_without_the_optimizing_compiler() {
    for (bytes, level) in [(1_000, "Level=1"), (1_000_000_000, "Level=4")] {
        let fs = format!(
            r#"case "$*" in
            *" -ls hdfs:///big") echo "-rw-r--r-- 3 me us {bytes} 2026-01-01 00:00 hdfs:///big" ;;
            *" -cat "*) echo "$HADOOP_CLIENT_OPTS" > options; exit 1 ;;
            esac"#
        );
        let folder = fake(&fs, "");
        folder.run(&format!("{RUN} hdfs:///big")).exits(1);
        let options = folder.read("options");
        assert!(
            options.contains(level) && options.matches("Level=").count() == 1,
            "{options}"
        );
    }
}

#[test]
fn a_report_cannot_go_inside_the_result() {
    fake(":", "")
        .run(&format!(
            "{RUN} g -o hdfs:///ranks --report hdfs:///ranks/report.json"
        ))
        .fails(2, &["--report", "inside the result"]);
}

#[test]
fn an_unknown_queue_is_the_first_and_only_complaint() {
    let log = "INFO mapreduce.JobSubmitter: Submitting tokens for job: job_17_0042
ERROR streaming.StreamJob: Error Launching job : org.apache.hadoop.yarn.exceptions.YarnException: Failed to submit \
application_17_0042 to YARN : Application application_17_0042 submitted by user me to unknown queue: nowhere";
    let run = fake(":", log)
        .run(&format!("{RUN} g -q"))
        .fails(1, &["mapreduce.job.queuename", "unknown queue: nowhere"]);
    assert_eq!(run.stderr.lines().count(), 1, "{run:#?}");
}

#[test]
fn a_job_that_cannot_start_is_announced_and_its_wait_is_explained() {
    let submitted = "INFO impl.YarnClientImpl: Submitted application application_17_0042
INFO mapreduce.Job: The url to track the job: http://rm:8088/proxy/application_17_0042/
";
    for (progress, warning) in [
        ("", "YARN says: Queue's AM resource limit exceeded"),
        (
            "INFO mapreduce.Job:  map 0% reduce 0%\n",
            "no map task of round 1 has started",
        ),
    ] {
        // The job's client waits until the driver has asked about the job.
        let script = r#"case "$*" in
            jar*) cat log >&2; until [ -e asked ]; do sleep 0.1; done; exit 1 ;;
            *-status*) echo "Diagnostics : Queue's AM resource limit exceeded"; touch asked ;;
            esac"#;
        let folder = Folder::with("a b\n").file("log", format!("{submitted}{progress}"));
        folder.write_program("fake/hadoop", script);
        let started = "started round 1 as application_17_0042: http://rm:8088/proxy/";
        folder
            .run(&format!(
                "{RUN} g --reducers 1 -D pagerank.container.wait-seconds=1"
            ))
            .fails(1, &[started, warning]);
    }
}
