from django.urls import path

from workbench.packages import views

app_name = "packages"
urlpatterns = [
    path("packages/", views.packages, name="list"),
    path("packages/<uuid:job_id>/download/", views.download, name="download"),
    path("packages/check/", views.check_package, name="check"),
    path("packages/keys/", views.keys, name="keys"),
    path("verify/", views.verify_ledger, name="verify"),
    path("checkpoint/", views.checkpoint, name="checkpoint"),
    path("verifier-key/", views.verifier_key, name="key"),
]
