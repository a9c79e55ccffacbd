"""`python -m linetomo`."""

import sys

from linetomo.cli import main

sys.exit(main())
