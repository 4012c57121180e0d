from django.urls import path

from workbench.branches import actions, policy, views

app_name = "branches"
urlpatterns = [
    path("branches/", views.branches, name="list"),
    path("branches/<str:branch>/", views.branch_page, name="branch"),
    path("branches/<str:branch>/drafts/", actions.amend, name="amend"),
    path("branches/<str:branch>/decision/", actions.decide, name="decide"),
    path("settings/editing/", policy.editing, name="settings"),
]
