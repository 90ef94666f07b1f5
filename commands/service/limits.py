"""The service's limits. docs/service.md lists them."""

from datetime import timedelta

UPLOAD_BYTES = 256 << 20
BODY_BYTES = 1 << 20
FAILED_SIGN_INS = 10
FAILED_SIGN_IN_SECONDS = 300
SESSION_LIFE = timedelta(hours=12)
UPLOAD_LIFE = timedelta(hours=1)
PAGE_ROWS = 10_000
CACHED_ROWS = 400_000
