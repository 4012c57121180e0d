from django.urls import path

from workbench.ledgers import views

app_name = "ledgers"
urlpatterns = [path("", views.overview, name="overview")]
