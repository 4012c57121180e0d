"""Blobs in an S3 bucket. Credentials, region and endpoint come from the usual AWS_* variables."""

import os
import tempfile
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import cached_property
from typing import IO, Any

import boto3
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError, HTTPClientError
from botocore.exceptions import ConnectionError as Unreachable

from ledger_core.errors import ErrorCode, LedgerError, invalid_argument
from ledger_core.storage.blobs import CHUNK, SHARED, BlobStore
from ledger_core.values.refs import Blob

_PATIENCE = Config(connect_timeout=3, read_timeout=30, retries={"mode": "standard", "total_max_attempts": 2})
_making_client = threading.Lock()


class BucketBlobs(BlobStore):
    def __init__(self, url: str) -> None:
        self._url = url.rstrip("/")
        self._bucket, _, self._prefix = url.removeprefix("s3://").rstrip("/").partition("/")
        if not self._bucket:
            raise invalid_argument("The S3 location names no bucket.", "Write it as s3://BUCKET/PREFIX.", url)

    @cached_property
    def _client(self) -> Any:
        with _making_client:  # A client may be shared among threads, but the session that makes it may not.
            # boto3 takes an empty variable for a region's name.
            region = "us-east-1" if os.environ.get("AWS_DEFAULT_REGION") == "" else None
            return boto3.client("s3", region, config=_PATIENCE)

    def _key(self, blob: Blob) -> str:
        return f"{self._prefix}/{blob.hash}" if self._prefix else blob.hash

    @contextmanager
    def _translating(self) -> Iterator[None]:
        try:
            yield
        except (BotoCoreError, ClientError) as error:
            status = error.response["ResponseMetadata"]["HTTPStatusCode"] if isinstance(error, ClientError) else 0
            if status >= 500 or isinstance(error, Unreachable | HTTPClientError):
                remedy = "Check that the service runs and that AWS_ENDPOINT_URL is right, then try again."
                raise LedgerError(ErrorCode.SERVER_UNREACHABLE, f"Cannot reach {self._url}.", remedy=remedy) from error
            remedy = "Check that the bucket exists, and that the credentials may list, read and write it."
            raise LedgerError(
                ErrorCode.STORAGE_FAILED, f"{self._url} cannot be used: {error}.", remedy=remedy
            ) from error

    def __contains__(self, blob: Blob) -> bool:
        return self._has(self._key(blob))

    def is_shared(self, blob: Blob) -> bool:
        return self._has(self._key(blob) + SHARED)

    def mark_shared(self, blob: Blob) -> None:
        with self._translating():
            self._client.put_object(Bucket=self._bucket, Key=self._key(blob) + SHARED)

    def _has(self, key: str) -> bool:
        # A HEAD request would answer 404 for a missing bucket too, and a typing error would look like lost evidence.
        with self._translating():
            found = self._client.list_objects_v2(Bucket=self._bucket, Prefix=key, MaxKeys=1)
        return any(item["Key"] == key for item in found.get("Contents", ()))

    def remove(self, blob: Blob) -> None:
        with self._translating():
            self._client.delete_object(Bucket=self._bucket, Key=self._key(blob))

    def _scratch(self) -> IO[bytes]:
        return tempfile.SpooledTemporaryFile(CHUNK)

    def _keep(self, blob: Blob, draft: IO[bytes]) -> None:
        if blob not in self:
            draft.seek(0)
            with self._translating():
                self._client.upload_fileobj(draft, self._bucket, self._key(blob))

    def _chunks(self, blob: Blob) -> Iterator[bytes]:
        with (
            self._translating(),
            closing(self._client.get_object(Bucket=self._bucket, Key=self._key(blob))["Body"]) as body,
        ):
            yield from body.iter_chunks(CHUNK)
