"""The service's limits. docs/service.md lists them."""

from datetime import timedelta

UPLOAD_BYTES = 256 << 20
BODY_BYTES = 1 << 20
FAILED_SIGN_INS = 10
FAILED_SIGN_IN_SECONDS = 300
SESSION_LIFE = timedelta(hours=12)
UPLOAD_LIFE = timedelta(hours=1)
SESSIONS_HELD = 10_000
SESSION_STORING_SECONDS = 1.0
WRITERS = 32
WRITERS_RETRY_SECONDS = 5
READY_SECONDS = 2.0
PAGE_ROWS = 10_000
CACHED_ROWS = 400_000
