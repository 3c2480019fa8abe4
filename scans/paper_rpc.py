"""Planar RPCs of 2, 1 and 0.5 mm with 1.8 mm electrodes, against field (arXiv:2510.05631)."""

import numpy as np

from rccscan import Scan

scan = Scan(field=np.arange(40, 101, 0.5), gap=[2, 1, 0.5], electrode_thickness=1.8)
