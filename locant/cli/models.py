"""The models command."""

from argparse import ArgumentParser, Namespace

import locant


def add_arguments(parser: ArgumentParser) -> None:
    pass


def run(call: Namespace) -> int:
    raise locant.UsageError("not built")
