from django.urls import include, path

from workbench.accounts.views import joining, members, people, signing_in, tokens

app_name = "accounts"
urlpatterns = [
    path("sign-in/", signing_in.sign_in, name="sign_in"),
    path("sign-out/", signing_in.sign_out, name="sign_out"),
    path("link/<slug:token>/", signing_in.link, name="link"),
    path("password/", signing_in.password, name="password"),
    path("invitation/<slug:token>/", joining.invitation, name="invitation"),
    path("people/", people.people, name="people"),
    path("people/<uuid:user_id>/deactivate/", people.deactivate, name="deactivate"),
    path("people/<uuid:user_id>/recover/", people.recover, name="recover"),
]

_members = [
    path("", members.members, name="list"),
    path("<uuid:user_id>/", members.member, name="member"),
    path("invitations/<int:invitation_id>/withdraw/", members.withdraw, name="withdraw"),
]
_tokens = [path("", tokens.tokens, name="list"), path("<uuid:token_id>/revoke/", tokens.revoke, name="revoke")]
within_a_ledger = [path("members/", include((_members, "members"))), path("tokens/", include((_tokens, "tokens")))]
