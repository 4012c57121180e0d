from django.urls import path

from workbench.ledgers import overview, preferences

app_name = "ledgers"
urlpatterns = [
    path("", overview.overview, name="overview"),
    path("lost-commits/dismiss/", overview.dismiss_lost_commits, name="dismiss_lost_commits"),
    path("settings/", preferences.general, name="settings"),
    path("settings/views/", preferences.named_views, name="views"),
]
