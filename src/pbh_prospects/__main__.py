import sys

from pbh_prospects.cli.main import main

sys.exit(main())
