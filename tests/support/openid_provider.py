"""A real OpenID Connect provider on loopback: Django OAuth Toolkit, as one small site.

Run with a folder, it prints its issuer, and serves until its input closes.
Anyone can sign in to it, at `/login`, under any email address.
"""

import sys
import threading
from wsgiref.simple_server import make_server

CLIENT_ID = "game"
CLIENT_SECRET = "a secret: with+signs/"
#: The provider has not verified an address that starts with this.
UNVERIFIED = "unverified"
LOGIN_PAGE = """<link rel="icon" href="data:,">
<form method="post"><label>Email<input name="email"></label></form>"""

urlpatterns = []


def configure(folder):
    import django
    from cryptography.hazmat.primitives import serialization
    from cryptography.hazmat.primitives.asymmetric import rsa
    from django.conf import settings

    key = rsa.generate_private_key(65537, 2048).private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    apps = ["django.contrib.auth", "django.contrib.contenttypes", "oauth2_provider"]
    settings.configure(
        SECRET_KEY="for tests",
        ALLOWED_HOSTS=["127.0.0.1"],
        ROOT_URLCONF=__name__,
        INSTALLED_APPS=apps,
        MIGRATION_MODULES={app.rpartition(".")[2]: None for app in apps},
        MIDDLEWARE=[
            "django.contrib.sessions.middleware.SessionMiddleware",
            "django.contrib.auth.middleware.AuthenticationMiddleware",
        ],
        SESSION_ENGINE="django.contrib.sessions.backends.signed_cookies",
        DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": f"{folder}/db"}},
        LOGIN_URL="/login",
        OAUTH2_PROVIDER={
            "OIDC_ENABLED": True,
            "OIDC_RSA_PRIVATE_KEY": key.decode(),
            "PKCE_REQUIRED": True,
            "SCOPES": {scope: scope for scope in ("openid", "email", "profile")},
            "OAUTH2_VALIDATOR_CLASS": f"{__name__}.Validator",
        },
    )
    django.setup()


def log_in(request):
    from django.contrib import auth
    from django.http import HttpResponse, HttpResponseRedirect

    if request.method == "GET":
        return HttpResponse(LOGIN_PAGE)
    user, _ = auth.get_user_model().objects.get_or_create(username=request.POST["email"])
    auth.login(request, user)
    return HttpResponseRedirect(request.GET["next"])


if __name__ == "__main__":
    configure(sys.argv[1])

    from django.core.management import call_command
    from django.core.wsgi import get_wsgi_application
    from django.urls import include, path
    from oauth2_provider.models import Application
    from oauth2_provider.oauth2_validators import OAuth2Validator

    class Validator(OAuth2Validator):
        def get_additional_claims(self, request):
            email = request.user.username
            verified = not email.startswith(UNVERIFIED)
            return {"email": email, "email_verified": verified, "name": email.partition("@")[0]}

    urlpatterns += [path("login", log_in), path("o/", include("oauth2_provider.urls"))]
    call_command("migrate", run_syncdb=True, verbosity=0)
    Application.objects.create(
        client_id=CLIENT_ID,
        client_secret=CLIENT_SECRET,
        hash_client_secret=False,
        client_type="confidential",
        authorization_grant_type="authorization-code",
        # On loopback, any port matches.
        redirect_uris="http://127.0.0.1/",
        algorithm="RS256",
        skip_authorization=True,
    )
    with make_server("127.0.0.1", 0, get_wsgi_application()) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        print(f"http://127.0.0.1:{server.server_port}/o", flush=True)
        sys.stdin.read()
