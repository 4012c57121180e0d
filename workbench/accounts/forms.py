from datetime import timedelta
from typing import Any

from django import forms
from django.contrib.auth.forms import UserCreationForm

from workbench.accounts.models import Role, User
from workbench.accounts.secrets_shown_once import new_secret

_PASSWORD_HINT = "At least 10 characters, and not a common password."


class RoleForm(forms.Form):
    role = forms.TypedChoiceField(choices=Role.choices, coerce=Role)


class InvitationForm(RoleForm):
    once = forms.CharField(widget=forms.HiddenInput, initial=new_secret, required=False)
    addressee = forms.CharField(label="Who it is for", max_length=150)
    field_order = ["addressee", "role"]


class JoiningForm(UserCreationForm):  # type: ignore[type-arg]
    class Meta:
        model = User
        fields = ["username"]
        help_texts = {"username": "Your commits will bear it. Letters, digits and @ . + - _ only."}

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.fields["password1"].help_text, self.fields["password2"].help_text = _PASSWORD_HINT, ""


class TokenForm(forms.Form):
    once = forms.CharField(widget=forms.HiddenInput, initial=new_secret, required=False)
    name = forms.CharField(label="What it is for", max_length=100)
    role = forms.TypedChoiceField(coerce=Role)
    lifetime = forms.TypedChoiceField(
        label="Expires",
        choices=[*((days, f"In {days} days") for days in (7, 30, 90, 365)), ("never", "Never")],
        initial=90,
        coerce=lambda days: None if days == "never" else timedelta(days=int(days)),
    )

    def __init__(self, data: Any, roles: list[Role]) -> None:
        super().__init__(data)
        self.fields["role"].choices = [(role.value, role.label) for role in roles]  # type: ignore[attr-defined]
