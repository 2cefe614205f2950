"""The baseline's reducer: textbook_reducer.py NODES DANGLING_RANK.

It reports the new dangling rank in a counter, which the caller passes to the next round. A round
therefore takes one job, with any number of reducers.
"""

import sys
from itertools import groupby
from operator import itemgetter

DAMPING = 0.85
# Hadoop's counters are integers, so the rank is counted in this unit.
COUNTER_UNIT = 1e-15


def main(nodes: int, dangling: float) -> None:
    base = (1 - DAMPING + DAMPING * dangling) / nodes
    next_dangling = 0.0
    for node, records in groupby((line.split("\t") for line in sys.stdin), itemgetter(0)):
        inflow, links = 0.0, ""
        for _, value in records:
            if value[0] == "|":
                links = value[1:].rstrip("\n")
            else:
                inflow += float(value)
        rank = base + DAMPING * inflow
        if not links:
            next_dangling += rank
        sys.stdout.write(f"{node}\t{rank!r}\t{links}\n")
    print(f"reporter:counter:textbook,dangling,{round(next_dangling / COUNTER_UNIT)}", file=sys.stderr)


if __name__ == "__main__":
    main(int(sys.argv[1]), float(sys.argv[2]))
