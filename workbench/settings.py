"""Django's settings. Importing them touches no file: `workbench.home.prepare` sets the data folder up."""

from datetime import timedelta
from pathlib import Path
from typing import Any

from workbench.environment import Environment

_PACKAGE = Path(__file__).parent
# A wheel has templates/ and static/ inside the package, and a checkout has them beside it.
_ASSETS = _PACKAGE if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent

_GIVEN = Environment.read()

HOME = _GIVEN.home
ORIGIN = _GIVEN.origin
DATABASE_URL = _GIVEN.database_url
S3_URL = _GIVEN.s3_url
SIGNING_KEY = _GIVEN.signing_key
METRICS_TOKEN = _GIVEN.metrics_token
API_REQUESTS_PER_MINUTE = _GIVEN.api_rate
LEASE = timedelta(seconds=_GIVEN.lease_seconds)
BROKER_URL = _GIVEN.redis_url or "sqla+sqlite:///broker.db"  # `jobs.broker` opens that file in HOME.

DEBUG = False
SECRET_KEY = _GIVEN.secret_key
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]", *_GIVEN.hosts]
CSRF_TRUSTED_ORIGINS = [ORIGIN] if ORIGIN else []

BEHIND_TLS = ORIGIN.startswith("https://")
SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SECURE_SSL_REDIRECT = BEHIND_TLS
SECURE_HSTS_INCLUDE_SUBDOMAINS = BEHIND_TLS
SILENCED_SYSTEM_CHECKS = ["security.W021"]  # Preloading is hard to undo, and is for the domain's owner to ask for.
SECURE_HSTS_SECONDS = 365 * 24 * 3600 if BEHIND_TLS else 0

INSTALLED_APPS = [
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.humanize",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "axes",
    "django_htmx",
    "workbench.accounts",
    "workbench.ledgers",
    "workbench.jobs",
    "workbench.imports",
    "workbench.history",
    "workbench.rules",
    "workbench.review",
    "workbench.documents",
    "workbench.packages",
    "workbench.schemas",
    "workbench.backups",
    "workbench.operations",
]
MIDDLEWARE = [
    "workbench.operations.probes.answer_probes",
    "workbench.operations.requests.observe_requests",
    "django.middleware.security.SecurityMiddleware",
    "workbench.middleware.content_security_policy",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "workbench.middleware.readers_time_zone",
    "workbench.schemas.forwarding.ForwardOldLinks",
    "axes.middleware.AxesMiddleware",
]
ROOT_URLCONF = "workbench.urls"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [_ASSETS / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ],
            "builtins": [
                "django.contrib.humanize.templatetags.humanize",
                "workbench.ledgers.templatetags.advice",
                "workbench.ledgers.templatetags.claims",
                "workbench.ledgers.templatetags.pages",
            ],
        },
    }
]
STATIC_URL = "/static/"
STATICFILES_DIRS = [_ASSETS / "static"]
WHITENOISE_USE_FINDERS = True

DATA_UPLOAD_MAX_MEMORY_SIZE = 16_000_000
DATA_UPLOAD_MAX_NUMBER_FIELDS = 5_100  # An import's form has 5 for each of up to 1,000 columns.
MEDIA_ROOT = HOME / "files"
STORAGES: dict[str, dict[str, Any]] = {
    "default": {"BACKEND": "workbench.jobs.buckets.BucketStorage"}
    if S3_URL
    else {"BACKEND": "django.core.files.storage.FileSystemStorage"},
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}

_database: dict[str, Any] = {
    "ENGINE": "django.db.backends.sqlite3",
    "NAME": HOME / "workbench.db",
    "OPTIONS": {"transaction_mode": "IMMEDIATE", "timeout": 30},
}
if DATABASE_URL:
    from ledger_core.host.postgres_links import link_options

    _options = link_options(DATABASE_URL)
    _database = {name.upper(): _options.pop(name, "") for name in ("user", "password", "host", "port")}
    _database |= {"ENGINE": "django.db.backends.postgresql", "NAME": _options.pop("dbname"), "OPTIONS": _options}
    _database["DISABLE_SERVER_SIDE_CURSORS"] = True
# One lasting connection for each thread. Unlike a pool, it fails at once when the server is down.
DATABASES = {"default": _database | {"CONN_MAX_AGE": None, "CONN_HEALTH_CHECKS": True}}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

AUTH_USER_MODEL = "accounts.User"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 10}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
]
AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = timedelta(minutes=15)
# By name and address together, so that nobody can lock a colleague out from elsewhere.
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_LOCKOUT_TEMPLATE = "accounts/locked_out.html"
AXES_RESET_ON_SUCCESS = AXES_DISABLE_ACCESS_LOG = True
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False
LOGIN_URL = LOGOUT_REDIRECT_URL = "accounts:sign_in"
LOGIN_REDIRECT_URL = "home"

TIME_ZONE = "UTC"
USE_I18N = False

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"line": {"()": f"workbench.operations.logs.{'JsonLines' if _GIVEN.json_logs else 'TextLines'}"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "line"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {
        "workbench": {"level": "INFO" if _GIVEN.json_logs else "WARNING"},
        # It would log the name that was typed, which is sometimes a password.
        "axes": {"level": "ERROR"},
        "django.request": {"level": "ERROR"},
        "waitress.queue": {"level": "ERROR"},
    },
}
