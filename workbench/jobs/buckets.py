"""Django's default storage, when the files of jobs go to S3."""

from botocore.config import Config
from django.conf import settings
from storages.backends.s3 import S3Storage


class BucketStorage(S3Storage):  # type: ignore[misc]
    """Like the storage in a folder, it never overwrites, and holds no large file in memory."""

    def __init__(self) -> None:
        bucket, _, location = f"{settings.S3_URL}/files".removeprefix("s3://").partition("/")
        patience = Config(connect_timeout=3, read_timeout=30, retries={"mode": "standard", "total_max_attempts": 2})
        super().__init__(
            bucket_name=bucket, location=location, file_overwrite=False, max_memory_size=1 << 23, client_config=patience
        )
