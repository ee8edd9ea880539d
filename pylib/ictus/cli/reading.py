"""The options that `inspect` and `detect` share."""

import argparse


def add_read_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--channel-map",
        metavar="MAP",
        help="names for the file's labels: a file of LABEL=NAME lines, or LABEL=NAME,LABEL=NAME",
    )
    parser.add_argument(
        "--unit", help="unit of every EEG signal, whatever the header says: uV, mV, V or nV"
    )
