"""The forms that change the ledger. Each shows its effect first, and records only that."""

from fastapi import APIRouter

from commands.service.pages.forms import closing, decisions, rows, starting, stays

router = APIRouter()
for _forms in (rows, stays, closing, decisions, starting):
    router.include_router(_forms.router)
