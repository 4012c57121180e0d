import os

# Whatever installation the developer's shell points at, the tests leave it alone.
for name in [name for name in os.environ if name.startswith(("WORKBENCH_", "DATABASE_URL", "REDIS_URL", "AWS_"))]:
    del os.environ[name]

from workbench.settings import *  # noqa: E402, F403

SECRET_KEY = "only for tests"
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
BROKER_URL = "memory://"
