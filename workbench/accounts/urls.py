from django.contrib.auth.views import LoginView, LogoutView
from django.urls import path

from workbench.accounts import views

app_name = "accounts"
urlpatterns = [
    path("sign-in/", LoginView.as_view(template_name="accounts/sign_in.html"), name="sign_in"),
    path("sign-out/", LogoutView.as_view(), name="sign_out"),
    path("link/<slug:token>/", views.link, name="link"),
    path("password/", views.password, name="password"),
]
