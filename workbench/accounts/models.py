import secrets
import uuid
from datetime import timedelta
from hashlib import sha256

from django.contrib.auth.models import AbstractUser
from django.db import models
from django.utils import timezone

from ledger_core import Actor

LINK_LIFETIME = timedelta(days=1)


def digest_of(secret: str) -> str:
    """All that is stored of a link or a token. With 256 random bits in it, a quick hash is enough."""
    return sha256(secret.encode(errors="replace")).hexdigest()


class User(AbstractUser):
    """A superuser administers the installation, and so every ledger."""

    permanent_id = models.UUIDField(default=uuid.uuid4, unique=True, editable=False)
    time_zone = models.CharField(max_length=64, blank=True)

    @property
    def actor(self) -> Actor:
        return Actor(f"user:{self.permanent_id}", self.get_full_name() or self.username)


class Role(models.TextChoices):
    AUDITOR = "auditor"
    EDITOR = "editor"
    REVIEWER = "reviewer"
    ADMINISTRATOR = "administrator"


class Membership(models.Model):
    user = models.ForeignKey(User, models.CASCADE)
    ledger = models.ForeignKey("ledgers.Ledger", models.CASCADE)
    role = models.CharField(max_length=16, choices=Role.choices)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["user", "ledger"], name="one_role_per_ledger")]

    def __str__(self) -> str:
        return f"{self.user} is {self.role} of {self.ledger}"


class SignInLink(models.Model):
    """Works once. Only its hash is stored, and a user has one at a time."""

    user = models.OneToOneField(User, models.CASCADE)
    digest = models.CharField(max_length=64, unique=True)
    expires = models.DateTimeField()

    def __str__(self) -> str:
        return f"Sign-in link of {self.user}"

    @classmethod
    def issue(cls, user: User, token: str = "") -> str:
        token = token or secrets.token_urlsafe(32)
        fresh = {"digest": digest_of(token), "expires": timezone.now() + LINK_LIFETIME}
        cls.objects.update_or_create(user=user, defaults=fresh)
        return token

    @classmethod
    def holder(cls, token: str) -> User | None:
        links = cls.objects.filter(digest=digest_of(token), expires__gt=timezone.now(), user__is_active=True)
        return link.user if (link := links.select_related("user").first()) else None

    @classmethod
    def redeem(cls, token: str) -> User | None:
        user = cls.holder(token)
        return user if user and cls.objects.filter(digest=digest_of(token)).delete()[0] else None


class Invitation(models.Model):
    """A role in a ledger for whoever opens its link first."""

    ledger = models.ForeignKey("ledgers.Ledger", models.CASCADE)
    role = models.CharField(max_length=16, choices=Role.choices)
    addressee = models.CharField(max_length=150)
    invited_by = models.ForeignKey(User, models.CASCADE)
    digest = models.CharField(max_length=64, unique=True)
    expires = models.DateTimeField()

    def __str__(self) -> str:
        return f"Invitation of {self.addressee}"


class ApiToken(models.Model):
    """Acts for its owner, in one ledger, with no more than one role."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    owner = models.ForeignKey(User, models.CASCADE)
    ledger = models.ForeignKey("ledgers.Ledger", models.CASCADE)
    role = models.CharField(max_length=16, choices=Role.choices)
    name = models.CharField(max_length=100)
    digest = models.CharField(max_length=64, unique=True)
    ending = models.CharField(max_length=4, help_text="Its last characters, to know it by.")
    created = models.DateTimeField(auto_now_add=True)
    expires = models.DateTimeField(null=True)
    revoked = models.DateTimeField(null=True)
    last_used = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return self.name

    @property
    def state(self) -> str:
        if self.revoked:
            return "revoked"
        return "expired" if self.expires and self.expires <= timezone.now() else "active"


def first_administrator() -> User:
    """Made, without a password, if the installation has none."""
    found = User.objects.filter(is_superuser=True).order_by("pk").first()
    return found or User.objects.create_superuser("admin", password=None)
