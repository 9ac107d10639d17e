"""A Flask app that signs its users in with Authlib. Its settings are in the environment."""

import os

from authlib.integrations.flask_client import OAuth
from flask import Flask, url_for

app = Flask(__name__)
app.secret_key = os.urandom(16)
postern = OAuth(app).register(
    "postern",
    client_id=os.environ["CLIENT_ID"],
    client_secret=os.environ["CLIENT_SECRET"],
    server_metadata_url=f"{os.environ['ISSUER']}/.well-known/openid-configuration",
    client_kwargs={"scope": "openid profile email", "code_challenge_method": "S256"},
)


@app.get("/")
def begin():
    return postern.authorize_redirect(url_for("callback", _external=True))


@app.get("/callback")
def callback():
    signed_in = postern.authorize_access_token()["userinfo"]
    return f"Hello, {postern.userinfo()['given_name']} at {signed_in['email']}"
