from ghigrid._cli import main

raise SystemExit(main())
