#!/usr/bin/env python3
import sys

from gnuradio.ftnlsd.cli.ber_flowgraph import main

if __name__ == "__main__":
    sys.exit(main())
