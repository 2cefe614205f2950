"""Runs GraphX through py4j.

Usage: graphx.py LINKS ROUNDS RANKS
The time without Spark's start and stop is written to the file RANKS.seconds.
"""

import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from peer import write_ranks

CORES = 2


@contextmanager
def spark(cores: int) -> Iterator[Any]:
    from pyspark import SparkConf, SparkContext

    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.log.level": "ERROR",
        "spark.driver.memory": "4g",
        # Spark serializes an RDD's lineage recursively, and each round makes the lineage longer.
        "spark.driver.extraJavaOptions": "-Xss16m",
    }
    context = SparkContext(f"local[{cores}]", "graphx", conf=SparkConf().setAll(list(settings.items())))
    jvm = context._gateway.proc
    try:
        yield context
    finally:
        context.stop()
        # The JVM exits when its input closes. Its peak memory is counted only if we wait for it.
        jvm.stdin.close()
        jvm.wait()


def static_pagerank(
    context: Any, links: Path, rounds: int, reset: float = 0.15, source: int | None = None
) -> list[float]:
    """The ranks by node, on GraphX's own scale."""
    spark_package = context._jvm.org.apache.spark
    level = spark_package.storage.StorageLevel.MEMORY_ONLY()
    graph = spark_package.graphx.GraphLoader.edgeListFile(
        context._jsc.sc(), str(links), False, context.defaultParallelism, level, level
    )
    if source is None:
        ranked = graph.ops().staticPageRank(rounds, reset)
    else:
        ranked = graph.ops().staticPersonalizedPageRank(source, rounds, reset)
    with tempfile.TemporaryDirectory() as folder:
        ranked.vertices().saveAsTextFile(f"file://{folder}/ranks")
        lines = [line for part in Path(folder).glob("ranks/part-*") for line in part.read_text().split()]
    ranks = {int(node): float(rank) for node, rank in (line.strip("()").split(",") for line in lines)}
    return [ranks[node] for node in range(len(ranks))]


def main(links: str, rounds: str, output: str) -> None:
    with spark(CORES) as context:
        started = time.perf_counter()
        ranks = static_pagerank(context, Path(links), int(rounds))
        write_ranks([rank / len(ranks) for rank in ranks], output)
        Path(f"{output}.seconds").write_text(str(time.perf_counter() - started))


if __name__ == "__main__":
    main(*sys.argv[1:])
