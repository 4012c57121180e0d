from django.urls import path

from workbench.packages import views

app_name = "packages"
urlpatterns = [
    path("packages/", views.packages, name="list"),
    path("packages/<uuid:job_id>/download/", views.download, name="download"),
]
