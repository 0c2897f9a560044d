"""`python -m ekmp_ros` is the `ekmp` command."""

from ekmp_ros.cli.main import main

raise SystemExit(main())
