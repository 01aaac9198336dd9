from pyhmm.cli.main import main

raise SystemExit(main())
