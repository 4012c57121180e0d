from django.urls import path

from workbench.schemas.views import editing, migrating, reading, steps

app_name = "schemas"
urlpatterns = [
    path("schema/", reading.schema, name="schema"),
    path("schema/versions/", reading.versions, name="versions"),
    path("schema/schema.json", reading.download, {"form": "json"}, name="json"),
    path("schema/schema.py", reading.download, {"form": "py"}, name="python"),
    path("schema/new/", editing.new_entity, name="new_entity"),
    path("schema/entity/", editing.entity, name="entity"),
    path("schema/field/", editing.field, name="field"),
    path("schema/key/", editing.key, name="key"),
    path("schema/upload/", editing.upload, name="upload"),
    path("schema/migrations/", migrating.migrations, name="migrations"),
    path("schema/plan/", migrating.plan, name="plan"),
    path("schema/plan/json/", migrating.plan_json, name="plan_json"),
    path("schema/plan/step/", steps.step, name="step"),
    path("schema/plan/rules/", steps.rules, name="rules"),
    path("schema/plan/<uuid:job_id>/", migrating.migrate, name="migrate"),
]
