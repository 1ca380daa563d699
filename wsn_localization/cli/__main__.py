import sys

from wsn_localization.cli.main import main

sys.exit(main())
