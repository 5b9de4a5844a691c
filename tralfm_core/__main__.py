"""`python -m tralfm_core` is the `tralfm` command."""

import sys

from tralfm_core.cli import main

sys.exit(main())
