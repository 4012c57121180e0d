from django.urls import include, path

from workbench.ledgers import views

_APPS = ("ledgers", "history", "imports", "rules", "review", "packages", "jobs")

urlpatterns = [
    path("", views.home, name="home"),
    path("ledgers/", views.ledgers, name="ledgers"),
    path("accounts/", include("workbench.accounts.urls")),
    *(path("ledgers/<slug:name>/", include(f"workbench.{app}.urls")) for app in _APPS),
]
