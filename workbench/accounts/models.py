import secrets
import uuid
from datetime import timedelta
from hashlib import sha256

from django.contrib.auth.models import AbstractUser
from django.db import models
from django.utils import timezone

from ledger_core import Actor

LINK_LIFETIME = timedelta(days=1)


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
    def issue(cls, user: User) -> str:
        token = secrets.token_urlsafe(32)
        fresh = {"digest": sha256(token.encode()).hexdigest(), "expires": timezone.now() + LINK_LIFETIME}
        cls.objects.update_or_create(user=user, defaults=fresh)
        return token

    @classmethod
    def redeem(cls, token: str) -> User | None:
        links = cls.objects.filter(digest=sha256(token.encode()).hexdigest(), expires__gt=timezone.now())
        link = links.filter(user__is_active=True).select_related("user").first()
        return link.user if link and links.delete()[0] else None


def first_administrator() -> User:
    """Made, without a password, if the installation has none."""
    found = User.objects.filter(is_superuser=True).order_by("pk").first()
    return found or User.objects.create_superuser("admin", password=None)
