"""When vrpsd was first imported. A script that changed since may not be the one that runs."""

import time

IMPORTED_AT = time.time()
