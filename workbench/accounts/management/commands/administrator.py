from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError

from ledger_core.errors import invalid_value
from workbench.accounts.models import User, first_administrator
from workbench.accounts.recovery import let_back_in
from workbench.terminal import WorkbenchCommand


class Command(WorkbenchCommand):
    help = "Make or recover an administrator of the installation, and print a one-time sign-in link."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", nargs="?", help="an existing or a new user (default: the first administrator)")

    def run(self, **options: Any) -> None:
        user = _promoted(options["name"]) if options["name"] else first_administrator()
        self.warn(f"{user.username} administers the installation. This link works once, within a day:")
        self.say(f"{settings.ORIGIN or 'http://127.0.0.1:8000'}{let_back_in(user)}")


def _promoted(name: str) -> User:
    try:
        User._meta.get_field("username").run_validators(name)
    except ValidationError:
        raise invalid_value(name, "a user's name", "Use up to 150 letters, digits and @ . + - _.") from None
    user = User.objects.filter(username__iexact=User.normalize_username(name)).first() or User.objects.create_user(name)
    user.is_superuser = True
    user.save(update_fields=["is_superuser"])
    return user
