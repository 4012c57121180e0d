from django.urls import path

from workbench.imports import views

app_name = "imports"
urlpatterns = [path("imports/", views.imports, name="list")]
