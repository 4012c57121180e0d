from django.urls import path

from workbench.ledgers import preferences, views

app_name = "ledgers"
urlpatterns = [
    path("", views.overview, name="overview"),
    path("settings/", preferences.general, name="settings"),
    path("settings/views/", preferences.named_views, name="views"),
]
