"""What NetworkX shows about the backend. NetworkX imports this while it is itself being imported."""

from typing import Any


def get_info() -> dict[str, Any]:
    return {
        "backend_name": "pagerank_streaming",
        "project": "pagerank-streaming",
        "package": "pagerank_streaming",
        "short_summary": "PageRank in Rust, with a proven error.",
        "functions": {
            "pagerank": {
                "additional_docs": "`tol` bounds the summed error of all ranks. `alpha` must be below 1."
            }
        },
    }
