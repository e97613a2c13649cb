"""`python -m lagfactor`."""

from .cli import main

raise SystemExit(main())
