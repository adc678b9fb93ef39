"""`--send`, for the commands that run an input through the engine."""

import argparse
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from beamscope.base.messages import say, warn
from beamscope.io.results.send import Sender
from beamscope.io.results.send_formats import Line


def add_send(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--send",
        action="append",
        default=[],
        metavar="URL",
        help="send each update to tcp://HOST:PORT or udp:// as JSON, or to osc:// or odas://; repeatable",
    )


@contextmanager
def sending(urls: list[str]) -> Iterator[Callable[[Line], None] | None]:
    """Give a function that hands a line to every receiver, if there is any. Afterwards, tell what was dropped."""
    senders = [Sender(url, say) for url in dict.fromkeys(urls)]

    def send(line: Line) -> None:
        for sender in senders:
            sender.put(line)

    for sender in senders:
        sender.start()
    try:
        yield send if senders else None
    finally:
        for sender in senders:
            sender.close()
            if dropped := sender.update_count - sender.sent_count:
                warn([f"{dropped} of {sender.update_count} updates for {sender.url} were dropped"])
