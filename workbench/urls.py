from django.urls import include, path

from workbench.accounts.audiences import Audience, open_to
from workbench.accounts.urls import within_a_ledger
from workbench.ledgers import views

_APPS = ("ledgers", "history", "imports", "rules", "review", "documents", "branches", "packages", "schemas", "jobs")

urlpatterns = [
    path("", open_to(Audience.SIGNED_IN)(views.home), name="home"),
    path("ledgers/", open_to(Audience.SIGNED_IN)(views.ledgers), name="ledgers"),
    path("api/v1/", include("workbench.api.urls")),
    path("accounts/", include("workbench.accounts.urls")),
    path("ledgers/<slug:name>/", include(within_a_ledger)),
    *(path("ledgers/<slug:name>/", include(f"workbench.{app}.urls")) for app in _APPS),
]

handler500 = "workbench.operations.failures.server_error"
