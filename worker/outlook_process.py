"""Outlooks and shaking, in a process of their own at low priority, so that they never slow a light."""

import logging
import os
import threading
import time

from aftlight.models.outlooks.warm_up import compile_kernels
from app.forecasting.outlooks.scoring import score_outlooks
from app.foundation.db.faults import DATABASE_FAULTS, in_words
from app.foundation.running.logs import configure_logging
from app.foundation.running.service import Service, open_service
from app.foundation.settings import load_settings
from app.operations.outlooks import due_regions, issue_outlooks
from app.operations.shaking import renew_shaking

log = logging.getLogger(__name__)
_REST_SECONDS = 0.5
_REST_AFTER_FAULT_SECONDS = 20


def _work(service: Service) -> int:
    try:
        return sum(issue_outlooks(service, each) for each in due_regions(service)) or score_outlooks(service)
    except DATABASE_FAULTS as error:
        log.warning("outlooks: the database is not available: %s", in_words(error))
        return 0


def _keep_shaking_renewed(service: Service) -> None:
    while True:
        went_well = True
        try:
            went_well = renew_shaking(service)
        except DATABASE_FAULTS as error:
            log.warning("shaking: the database is not available: %s", in_words(error))
        except Exception:
            log.exception("shaking failed")
            went_well = False
        time.sleep(_REST_SECONDS if went_well else _REST_AFTER_FAULT_SECONDS)


def main() -> None:
    os.nice(5)
    settings = load_settings()
    configure_logging(settings)
    with open_service(settings) as service:
        compile_kernels()
        # In a thread, since an outlook carries the alert of a strong aftershock.
        threading.Thread(target=_keep_shaking_renewed, args=[service], daemon=True).start()
        while True:
            if not _work(service):
                time.sleep(_REST_SECONDS)


main()
