"""The baseline's mapper: emits each node's links, and a share of its rank for each link."""

import sys


def main() -> None:
    write = sys.stdout.write
    for line in sys.stdin:
        node, _, rest = line.rstrip("\n").partition("\t")
        rank, _, links = rest.partition("\t")
        write(f"{node}\t|{links}\n")
        if links:
            targets = links.split(",")
            share = repr(float(rank) / len(targets))
            for target in targets:
                write(f"{target}\t{share}\n")


if __name__ == "__main__":
    main()
