"""The command line that the long runs of generated problems share."""

import argparse


def seeds_asked_for(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("count", type=int)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    given = parser.parse_args()
    return range(given.first, given.first + given.count)
