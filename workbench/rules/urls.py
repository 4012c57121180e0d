from django.urls import path

from workbench.rules import editing, questions, versions, views

app_name = "rules"
urlpatterns = [
    path("rules/", views.rule_sets, name="list"),
    path("new-rule-set/", editing.editor, name="new"),
    path("check-rules/", editing.check, name="check"),
    path("rules/<str:rule_set>/", editing.editor, name="editor"),
    path("rules/<str:rule_set>/results/", questions.results, name="results"),
    path("rules/<str:rule_set>/why-not/", questions.why_not, name="why_not"),
    path("rules/<str:rule_set>/versions/", versions.versions, name="versions"),
    path("rules/<str:rule_set>/runs/", views.runs, name="runs"),
]
