from statfem.cli.main import main

raise SystemExit(main())
