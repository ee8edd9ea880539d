import sys

from ictus.cli.main import main

sys.exit(main())
