import sys

from vrpsd.cli import main

sys.exit(main())
