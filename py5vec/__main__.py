import sys

from py5vec.cli import main

sys.exit(main())
