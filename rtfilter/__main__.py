from rtfilter._cli import main

raise SystemExit(main())
