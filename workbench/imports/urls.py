from django.urls import path

from workbench.imports.views import history, steps

app_name = "imports"
urlpatterns = [
    path("imports/", history.imports, name="list"),
    path("imports/<int:import_id>/", history.one_import, name="import"),
    path("imports/<int:import_id>/file/", history.kept_file, name="file"),
    path("imports/uploads/<uuid:upload_id>/", steps.columns, name="columns"),
    path("imports/previews/<uuid:preview_id>/confirm/", steps.confirm, name="confirm"),
    path("imports/previews/<uuid:preview_id>/problems/", steps.problems, name="problems"),
]
