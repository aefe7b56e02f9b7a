"""Signs of life before work that takes many seconds. They go to the logger "symcg", and so to stderr."""

import logging

logger = logging.getLogger("symcg")


def announce(work: str) -> None:
    logger.warning("symcg: %s ...", work)
