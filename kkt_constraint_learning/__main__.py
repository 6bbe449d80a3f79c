"""`python -m kkt_constraint_learning` is `kkt`."""

import sys

from .cli.main import main

sys.exit(main())
