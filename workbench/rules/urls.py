from django.urls import path

from workbench.rules import views

app_name = "rules"
urlpatterns = [
    path("rules/", views.rule_sets, name="list"),
    path("new-rule-set/", views.editor, name="new"),
    path("rules/<str:rule_set>/", views.editor, name="editor"),
]
