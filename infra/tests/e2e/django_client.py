"""A Django site on the port in argv[1]. Its OpenID library is argv[2], whose settings are the lines in argv[3]."""

import os
import sys

import django
from django.conf import settings
from django.core.management import call_command
from django.http import HttpResponse
from django.urls import include, path

port, library, lines = sys.argv[1:]
APPS, MIDDLEWARE, PREFIX = {
    "allauth": (
        ["allauth", "allauth.account", "allauth.socialaccount", "allauth.socialaccount.providers.openid_connect"],
        ["allauth.account.middleware.AccountMiddleware"],
        "accounts/",
    ),
    "mozilla_django_oidc": (["mozilla_django_oidc"], [], "oidc/"),
}[library]

sys.path.append(os.getcwd())
from_the_guide = {}
exec(lines, {"os": os}, from_the_guide)
settings.configure(
    SECRET_KEY="only for this test",
    ALLOWED_HOSTS=["localhost"],
    ROOT_URLCONF=__name__,
    DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": "site.sqlite"}},
    INSTALLED_APPS=[f"django.contrib.{app}" for app in ("auth", "contenttypes", "sessions", "messages")] + APPS,
    MIDDLEWARE=[
        "django.contrib.sessions.middleware.SessionMiddleware",
        "django.contrib.auth.middleware.AuthenticationMiddleware",
        "django.contrib.messages.middleware.MessageMiddleware",
        *MIDDLEWARE,
    ],
    TEMPLATES=[{"BACKEND": "django.template.backends.django.DjangoTemplates", "APP_DIRS": True}],
    LOGIN_REDIRECT_URL="/",
    SOCIALACCOUNT_LOGIN_ON_GET=True,
    **from_the_guide,
)
django.setup()
urlpatterns = [
    path("", lambda request: HttpResponse(f"User {request.user.pk} is {request.user.email}")),
    path(PREFIX, include(f"{library}.urls")),
]
call_command("migrate", verbosity=0)
call_command("runserver", f"127.0.0.1:{port}", use_reloader=False, skip_checks=True)
