from django.urls import path

from workbench.review import views

app_name = "review"
urlpatterns = [
    path("review/", views.queue, name="queue"),
    path("review/lost-support/", views.lost_support, name="lost_support"),
    path("candidates/<slug:candidate_id>/", views.candidate, name="candidate"),
]
