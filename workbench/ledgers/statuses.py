"""The HTTP status of each of the library's errors, for pages and for the API alike."""

from ledger_core import ErrorCode, LedgerError

_CODES_OF = {
    403: "APPROVAL_BARRED",
    404: "NOT_FOUND",
    409: "CONDITION_FAILED IDEMPOTENCY_CONFLICT STALE_CANDIDATE STALE_PREVIEW ALREADY_DECIDED ALREADY_RETRACTED"
    " NOT_RETRACTED SCHEMA_MISMATCH MERGE_CONFLICT BRANCH_REQUIRED RULE_RETIRED LEDGER_SEALED PATCH_FAILED"
    " MIGRATION_FAILED",
    500: "STORAGE_FAILED VERIFICATION_FAILED LEDGER_NOT_FOUND NOT_A_LEDGER UNSUPPORTED_FORMAT",
    503: "LEDGER_BUSY LEDGER_CLOSED SERVER_UNREACHABLE STORAGE_FULL",
}
STATUS = {ErrorCode(code): status for status, codes in _CODES_OF.items() for code in codes.split()}


def http_status(error: LedgerError) -> int:
    return STATUS.get(error.code, 400)
