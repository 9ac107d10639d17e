"""Mail through a real SMTP server, with STARTTLS and a login."""

import email
import email.policy
import queue
import ssl

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from support.dev import dev_stack
from support.process import POSTERN, free_port, run


class Mailbox:
    def __init__(self):
        self.mails = queue.Queue()

    async def handle_RCPT(self, server, session, envelope, address, options):
        if refusal := {"gone@example.com": "550 No such user", "later@example.com": "451 Try later"}.get(address):
            return refusal
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.mails.put(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"


@pytest.fixture
def smtp(tmp_path):
    request = "req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=test"
    extensions = ["-addext", "subjectAltName=IP:127.0.0.1", "-addext", "basicConstraints=critical,CA:FALSE"]
    run("openssl", *request.split(), *extensions, cwd=tmp_path)
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    tls.load_cert_chain(tmp_path / "cert.pem", tmp_path / "key.pem")

    def authenticate(server, session, envelope, mechanism, given):
        return AuthResult(success=(given.login, given.password) == (b"postern", b"app password"), handled=False)

    mailbox, port = Mailbox(), free_port()
    options = {"tls_context": tls, "require_starttls": True, "auth_required": True, "authenticator": authenticate}
    server = Controller(mailbox, "127.0.0.1", port, **options)
    server.start()
    settings = {"MAIL_SERVER": "127.0.0.1", "MAIL_PORT": str(port), "MAIL_USERNAME": "postern"}
    yield mailbox, settings | {"MAIL_PASSWORD": "app password", "SSL_CERT_FILE": str(tmp_path / "cert.pem")}
    server.stop()


def outbox(dev):
    # Asking the inbox waits until the mailer has tried all that is queued.
    with pytest.raises(IndexError):
        dev.mail("nobody@example.com")
    return dev.postern("mail", "list")


def test_mail_is_sent_and_a_refused_address_holds_up_no_other(smtp, tmp_path):
    mailbox, settings = smtp
    with dev_stack(tmp_path, APP_NAME="Café, Inc.", MAIL_REPLY_TO="help@example.com", **settings) as dev:
        for name in ("gone", "later", "jane"):
            dev.register(name)
        mail = mailbox.mails.get(timeout=30)
        assert (mail["To"], mail["From"].addresses[0].display_name) == ("jane@example.com", "Café, Inc.")
        assert mail["Subject"] == "Café, Inc.: Verify your email address"
        assert mail["Reply-To"] == "help@example.com"
        code = next(word for word in mail.get_body(["plain"]).get_content().split() if word.isdigit())
        assert code in mail.get_body(["html"]).get_content()
        assert dev.post("/auth/verify-email", email="jane@example.com", code=code).ok
        gone, later = outbox(dev).splitlines()[1:]
        assert "No such user" in gone.partition("dead:")[2]
        assert "Try later" in later.partition("waiting:")[2]


@pytest.mark.parametrize("fault", [{"MAIL_PASSWORD": "wrong"}, {"SSL_CERT_FILE": ""}])
def test_mail_waits_out_a_wrong_password_or_an_untrusted_server(smtp, tmp_path, fault):
    mailbox, settings = smtp
    with dev_stack(tmp_path, **{name: value for name, value in (settings | fault).items() if value}) as dev:
        dev.register("jane")
        assert "waiting" in outbox(dev)
        assert mailbox.mails.empty()
    with dev_stack(tmp_path, **settings):
        assert mailbox.mails.get(timeout=30)["To"] == "jane@example.com"


@pytest.mark.parametrize(
    ("fault", "advice"),
    [
        ({"MAIL_SECURITY": "tls"}, "Try MAIL_SECURITY=starttls"),
        ({"MAIL_SECURITY": "none"}, "Try MAIL_SECURITY=starttls"),
        ({"MAIL_SECURITY": "none", "MAIL_USERNAME": "", "MAIL_PASSWORD": ""}, "Try MAIL_SECURITY=starttls"),
        ({"MAIL_USERNAME": "", "MAIL_PASSWORD": ""}, "wants MAIL_USERNAME"),
        ({"MAIL_PASSWORD": "wrong"}, "Check MAIL_USERNAME and MAIL_PASSWORD"),
        ({"MAIL_SERVER": "localhost"}, "certificate must be for MAIL_SERVER"),
        ({"MAIL_PORT": "1"}, "Check MAIL_SERVER and MAIL_PORT"),
    ],
)
def test_a_test_mail_explains_its_failure(smtp, tmp_path, fault, advice):
    assert advice in run(POSTERN, "mail", "test", "jane@example.com", env=smtp[1] | fault, cwd=tmp_path, status=1)


@pytest.mark.parametrize(("starts_with_tls", "advice"), [(True, "MAIL_SECURITY=tls"), (False, "offers no TLS")])
def test_a_test_mail_names_the_mode_of_a_server_without_starttls(smtp, tmp_path, starts_with_tls, advice):
    tls, port = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH), free_port()
    tls.load_cert_chain(tmp_path / "cert.pem", tmp_path / "key.pem")
    server = Controller(Mailbox(), "127.0.0.1", port, ssl_context=tls if starts_with_tls else None)
    server.start()
    try:
        assert advice in run(POSTERN, "mail", "test", "a@example.com", env=smtp[1] | {"MAIL_PORT": str(port)}, status=1)
    finally:
        server.stop()


def test_a_test_mail_goes_from_here_or_through_the_running_mailer(smtp, tmp_path):
    mailbox, settings = smtp
    test = [POSTERN, "mail", "test", "--data", tmp_path / "data"]
    assert "was accepted" in run(*test, "here@example.com", env=settings)
    with dev_stack(tmp_path, **settings) as dev:
        assert "was accepted" in run(*test, "mailer@example.com")
        assert "No such user" in run(*test, "gone@example.com", status=1)
        assert "Try later" in run(*test, "later@example.com", status=1)
        assert outbox(dev).splitlines()[1:] == []
    assert [mailbox.mails.get(timeout=30)["To"] for _ in range(2)] == ["here@example.com", "mailer@example.com"]
    assert "nothing here sends email" in run(*test, "jane@example.com", status=1)
