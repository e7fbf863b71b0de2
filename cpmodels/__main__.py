from cpmodels.cli.main import main

raise SystemExit(main())
