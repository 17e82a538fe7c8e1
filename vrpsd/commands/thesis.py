"""The command `vrpsd thesis`, which compares our results with the thesis that vrpsd reproduces.

The thesis is Pourmanouchehri's (TU Wien, 2016), and the results come from `make thesis`.
"""

import sys
from argparse import Namespace

from vrpsd.analysis.report.reproduction import write_reproduction


def main(options: Namespace) -> int:
    target = options.output_dir / "thesis" / "reproduction"
    print(write_reproduction(options.output_dir, target))
    print(f"Wrote {target / 'index.html'}", file=sys.stderr)
    return 0
