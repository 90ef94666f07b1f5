"""What sending the form does to an upload: start it, change its answers, or confirm it."""

import secrets
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from commands.intake.cells import prose
from commands.intake.files import File
from commands.service.uploading.answers import REMEMBER, SKIP_BAD
from commands.service.uploading.form import AnswerForm, key_of
from commands.service.uploading.holding import Stage, Upload

_EDITED = "You changed something after the preview, so this is a new one."
_UNSETTLED = "Some files still have problems. Settle them, or leave them out."


@dataclass(frozen=True)
class Sent:
    fields: Mapping[str, str]
    files: Sequence[File]

    @cached_property
    def digest(self) -> str:
        return key_of(self.fields, [(file.name, file.source.sha256) for file in self.files])


def told_apart(files: Iterable[File]) -> list[File]:
    """Files from different folders may have one name."""
    seen, named = Counter[str](), []
    for file in files:
        seen[file.name] += 1
        copy = f"#{seen[file.name]}" if seen[file.name] > 1 else ""
        named.append(File(file.name + copy, file.content))
    return named


def started(sent: Sent, *, is_book: bool) -> Upload:
    names = sorted(file.name for file in sent.files)
    upload = Upload(ticket=secrets.token_hex(16), is_book=is_book, names=names)
    answers = AnswerForm(upload).answers(sent.fields)
    return replace(upload, answers=answers, reason=sent.fields.get("reason", ""))


def is_current(upload: Upload, sent: Sent) -> bool:
    """Whether the form was filled in on the preview that now stands."""
    return upload.stage is Stage.PREVIEWED and sent.fields.get("effect", "") in ("", upload.effect)


def continued(upload: Upload, sent: Sent, position: int) -> Upload:
    """It is recorded only if it is confirmed exactly as it was previewed."""
    answers = AnswerForm(upload).answers(sent.fields)
    reason, confirm = sent.fields.get("reason", upload.reason), sent.fields.get("confirm")
    after = replace(upload, answers=answers, reason=reason, form=sent.digest, notice=None)
    if sent.files or answers != upload.answers:
        after = _with_more(after, sent.files)
        return replace(after, stage=Stage.PREVIEWING, notice=_EDITED if confirm else None)
    receipt = upload.preview.receipt
    if receipt is None or not _is_prose(reason):
        return replace(after, stage=Stage.PREVIEWING)
    if confirm and sent.fields.get("effect"):
        if confirm == "rest" or not holds_back(upload):
            return replace(after, stage=Stage.RECORDING)
        return replace(after, notice=_UNSETTLED)
    return after if receipt.position == position else replace(after, stage=Stage.PREVIEWING)


def holds_back(upload: Upload) -> bool:
    """Whether it has problems that the user has not agreed to pass over."""
    preview = upload.preview
    is_stuck = any(line.is_stuck for line in preview.lines)
    return preview.receipt is None or (is_stuck and not upload.answers.says(SKIP_BAD))


def _with_more(upload: Upload, files: Sequence[File]) -> Upload:
    """What was said of a lone file must not spread to those that join it."""
    names, answers = sorted({*upload.names, *(file.name for file in files)}), upload.answers
    if names != upload.names and AnswerForm(upload).is_lone:
        own = {o: value for o, value in answers.for_all.items() if o not in (REMEMBER, SKIP_BAD)}
        file = upload.preview.lines[0].file
        answers = answers.changed({None: dict.fromkeys(own, ""), file: own})
    return replace(upload, names=names, answers=answers)


def _is_prose(reason: str) -> bool:
    try:
        prose(reason)
    except ValueError:
        return False
    return True
