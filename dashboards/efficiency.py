"""panel serve dashboards/efficiency.py --address 127.0.0.1 [--args FILE --scheduler ADDRESS]"""

import sys

from rccscan.dashboard.server import TITLE, page_from_arguments

page_from_arguments(sys.argv[1:]).servable(title=TITLE)
