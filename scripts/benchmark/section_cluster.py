"""Whole runs and single rounds on the Docker cluster."""

import json
import re
import shutil
import statistics
from dataclasses import dataclass

import reference
from bench import HERE, Bench, Report, round_seconds
from client import Client, Job, connect
from graphs import Graph
from measure import Command, Failure, run
from rows import Row, Tables, figure, notes, ratio
from section_round import first_state
from textbook_reducer import COUNTER_UNIT

REDUCERS = 4
TIMED_JOBS = 3
SMALL_FILES = 5000
IN_BLOCKS = f"pagerank, {REDUCERS} reducers"


@dataclass(frozen=True)
class Run:
    seconds: float
    report: Report
    jobs: list[Job]

    def last_round(self) -> Job:
        for job in reversed(self.jobs):
            if any(re.fullmatch(r"mapreduce\.job\.name=.* round \d+", word) for word in job.arguments):
                return job
        raise Failure("no recorded job is named as a round")

    def counts(self) -> dict[str, str]:
        return {key.title(): str(self.report[key]) for key in ["reducers", "rounds", "jobs"]}


def round_rows(graph: Graph, in_blocks: Run, empty_seconds: float) -> list[Row]:
    work = f"The median round, {graph.name}"
    return [
        Row(work, IN_BLOCKS, round_seconds(in_blocks.report)),
        Row(work, "An empty job", empty_seconds, notes(f"Median of {TIMED_JOBS} jobs")),
    ]


def textbook_round(bench: Bench, client: Client, graph: Graph, rounds: int) -> float:
    """Runs the first rounds of textbook Python with Hadoop's default options. Returns the median time."""
    state, dangling = first_state(bench, graph)
    client.fs("-put", state.name, f"{client.hdfs}/state0")
    mapper, reducer = "textbook_mapper.py", "textbook_reducer.py"
    for script in mapper, reducer:
        shutil.copy(HERE / script, client.folder)
    times = []
    for index in range(rounds):
        seconds, log = client.streaming(
            [
                *("-files", f"{mapper},{reducer}", "-numReduceTasks", REDUCERS),
                *("-mapper", f"python3 {mapper}", "-reducer", f"python3 {reducer} {graph.nodes} {dangling}"),
                *("-input", f"{client.hdfs}/state{index}", "-output", f"{client.hdfs}/state{index + 1}"),
            ]
        )
        # Hadoop may leave out a counter that is zero.
        counter = re.search(r"^\s+dangling=(\d+)$", log, re.MULTILINE)
        dangling = int(counter[1]) * COUNTER_UNIT if counter else 0.0
        times.append(seconds)
        bench.record(f"textbook Python, round {index + 1}", seconds=seconds)
    ranks, expected = client.fetch(f"{client.hdfs}/state{rounds}"), reference.after_rounds(graph, rounds)
    bench.record(
        "textbook Python", error=reference.check(ranks, expected, reference.ROUNDING, best_first=False)
    )
    return statistics.median(times)


def whole_run(bench: Bench, client: Client, graph: Graph, links: str, options: Command, repeats: int) -> Run:
    """Returns the run of median time. The ranks go to HDFS if the links are there, and else to the client."""
    in_hdfs = links.startswith(client.hdfs)
    runs = []
    for index in range(repeats):
        output = f"{links}-ranks{''.join(map(str, options))}-{index}" if in_hdfs else "ranks.tsv"
        command: Command = ["pagerank", "--engine", "hadoop", links, "-o", output, "--report", "report.json"]
        seconds, jobs = client.recorded([*command, *options])
        ranks = client.fetch(output) if in_hdfs else client.folder / output
        error = reference.check(ranks, reference.exact(graph))
        ranks.unlink()
        report = json.loads((client.folder / "report.json").read_text())
        bench.record(f"pagerank {graph.name}", options=options, seconds=seconds, error=error, report=report)
        runs.append(Run(seconds, report, jobs))
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]


def empty_job(bench: Bench, client: Client, model: Job, count: int) -> float:
    """The median time of `cat` on four tiny files, with the options of `model` but no shipped files."""
    kept = model.arguments[:2]
    for flag, value in zip(model.arguments[2::2], model.arguments[3::2], strict=True):
        is_work = flag in {"-files", "-input", "-output", "-mapper", "-reducer"}
        if not is_work and not value.startswith("mapreduce.job.cache.files="):
            kept += [flag, value]
    lines = [f"{index}\tline" for index in range(4)]
    (client.folder / "tiny").mkdir()
    for index, line in enumerate(lines):
        (client.folder / f"tiny/part-{index}").write_text(line + "\n")
    client.fs("-put", "tiny", client.hdfs)
    times = []
    for index in range(count):
        output = f"{client.hdfs}/empty{index}"
        work = ["-input", f"{client.hdfs}/tiny", "-output", output, "-mapper", "cat", "-reducer", "cat"]
        seconds, _ = client.timed(
            ["env", f"HADOOP_CLIENT_OPTS={model.client_options}", "hadoop", *kept, *work]
        )
        if sorted(client.fetch(output).read_text().splitlines()) != lines:
            raise Failure("the empty job did not copy its input")
        times.append(seconds)
        bench.record("empty job", seconds=seconds, arguments=kept, client_options=model.client_options)
    return statistics.median(times)


def tables(bench: Bench) -> Tables:
    """Compares Hadoop runs with textbook Python and an empty job. Needs the cluster."""
    graph = bench.subject()
    rounds = bench.plain_rounds(graph)
    shutil.copy(graph.text, bench.scratch)
    with connect(bench.scratch) as client:
        each = textbook_round(bench, client, graph, TIMED_JOBS)
        default = whole_run(bench, client, graph, graph.text.name, [], bench.repeats)
        in_blocks = whole_run(bench, client, graph, graph.text.name, ["--reducers", REDUCERS], bench.repeats)
        empty = empty_job(bench, client, in_blocks.last_round(), TIMED_JOBS)

    work, textbook = f"On Hadoop, a whole run, {graph.name}", each * rounds
    against = notes(f"Textbook Python takes {ratio(textbook / in_blocks.seconds)} as long.")
    scaled = notes(f"Scaled up from {TIMED_JOBS} timed rounds, whose median was {figure(each)} s")
    textbook_counts = {"Reducers": str(REDUCERS), "Rounds": str(rounds), "Jobs": str(rounds)}
    return {
        "cluster": [
            Row(work, "pagerank", default.seconds, default.counts()),
            Row(work, IN_BLOCKS, in_blocks.seconds, in_blocks.counts() | against),
            Row(work, "textbook Python", textbook, textbook_counts | scaled),
            *round_rows(graph, in_blocks, empty),
        ]
    }


def line_count(bench: Bench, client: Client, model: Job, graph: Graph, links: str) -> float:
    """The median time of a map-only `wc -l`, with the JVM and polling settings of `model`."""
    kept = model.arguments[:2]
    for flag, value in zip(model.arguments[2::2], model.arguments[3::2], strict=True):
        if flag == "-D" and re.search(r"opts=|interval|replication|am\.resource", value):
            kept += [flag, value]
    times = []
    for index in range(bench.repeats):
        output = f"{client.hdfs}/count{index}"
        work = ["-input", links, "-output", output, "-mapper", "wc -l", "-numReduceTasks", "0"]
        seconds, _ = client.timed(
            ["env", f"HADOOP_CLIENT_OPTS={model.client_options}", "hadoop", *kept, *work]
        )
        if sum(map(int, client.fetch(output).read_text().split())) != graph.links:
            raise Failure("`wc -l` did not count every link")
        times.append(seconds)
        bench.record("wc -l", seconds=seconds, arguments=kept)
    return statistics.median(times)


def large_tables(bench: Bench) -> Tables:
    """Compares R-MAT 22 from HDFS to HDFS with `wc -l` and an empty job. Needs the cluster."""
    graph = bench.rmat(22)
    (bench.scratch / graph.text.name).hardlink_to(graph.text)
    with connect(bench.scratch) as client:
        client.fs("-put", graph.text.name, client.hdfs)
        links = f"{client.hdfs}/{graph.text.name}"
        default = whole_run(bench, client, graph, links, [], bench.repeats)
        cap = max(192 >> bench.shrink, 8)
        capped = whole_run(bench, client, graph, links, ["--block-memory", cap], bench.repeats)
        counting = line_count(bench, client, default.jobs[0], graph, links)
        in_blocks = whole_run(bench, client, graph, links, ["--reducers", REDUCERS], 1)
        empty = empty_job(bench, client, in_blocks.last_round(), TIMED_JOBS)
    work = f"From HDFS to HDFS, {graph.name}"
    return {
        "cluster-large": [
            Row(work, "pagerank", default.seconds, default.counts()),
            Row(work, f"pagerank, `--block-memory {cap}`", capped.seconds, capped.counts()),
            Row(work, IN_BLOCKS, in_blocks.seconds, in_blocks.counts() | notes("One run")),
            Row(work, "Streaming `wc -l`", counting),
            *round_rows(graph, in_blocks, empty),
        ]
    }


def small_file_tables(bench: Bench) -> Tables:
    """Compares 5,000 small files with one file of the same links. Needs the cluster."""
    graph = bench.rmat(20)
    (bench.scratch / "one").hardlink_to(graph.text)
    (bench.scratch / "many").mkdir()
    run(
        ["split", "--suffix-length=4", f"--lines={-(-graph.links // SMALL_FILES)}", "one", "many/"],
        cwd=bench.scratch,
    )
    with connect(bench.scratch) as client:
        client.fs("-put", "-d", "-t", "8", "one", "many", client.hdfs)
        one, many = (
            whole_run(bench, client, graph, f"{client.hdfs}/{name}", [], bench.repeats)
            for name in ["one", "many"]
        )
        cat = 'HADOOP_CLIENT_OPTS=-XX:TieredStopAtLevel=1 hadoop fs -cat "$0" >/dev/null'
        cat_one, cat_many = (
            statistics.median(
                client.timed(["bash", "-c", cat, f"{client.hdfs}/{glob}"])[0] for _ in range(bench.repeats)
            )
            for glob in ["one", "many/*"]
        )
    ranking, reading = f"From HDFS to HDFS, {graph.name}", "Only reading, with `hadoop fs -cat`"
    return {
        "cluster-files": [
            Row(ranking, "One file", one.seconds),
            Row(ranking, f"{SMALL_FILES:,} files", many.seconds, many.counts()),
            Row(reading, "One file", cat_one),
            Row(reading, f"{SMALL_FILES:,} files", cat_many),
        ]
    }
