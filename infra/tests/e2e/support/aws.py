"""moto, behind a proxy that notes who calls what and fills the gaps in its SES."""

import json
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from email.utils import parseaddr
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Lock, Thread
from typing import Any

import boto3
import requests

from .cloudformation import CloudFormation
from .iam import Call
from .process import free_port, serving
from .template import ACCOUNT, Stack


@dataclass
class Aws:
    url: str = ""
    # A function's access key is its name.
    calls: set[Call] = field(default_factory=set)
    # The SendEmail requests that moto accepted.
    mails: list[Any] = field(default_factory=list)
    in_sandbox: bool = True
    verified: set[str] = field(default_factory=set)
    # In place of moto's, if it is set.
    cloudformation: CloudFormation | None = None

    def client(self, service: str) -> Any:
        keys = {"aws_access_key_id": "test", "aws_secret_access_key": "test"}
        return boto3.client(service, endpoint_url=self.url, region_name="us-east-1", **keys)  # type: ignore[call-overload]

    def create_state(self) -> str:
        """Creates the template's tables and secret, and returns the secret's ARN."""
        for name in ("AccountsTable", "CountersTable"):
            table = Stack().properties(name)
            kept = ("AttributeDefinitions", "KeySchema", "GlobalSecondaryIndexes", "BillingMode")
            self.client("dynamodb").create_table(TableName=name, **{key: table[key] for key in kept if key in table})
        secrets = self.client("secretsmanager")
        value = secrets.get_random_password(**Stack().properties("RootSecret")["GenerateSecretString"])
        return str(secrets.create_secret(Name="RootSecret", SecretString=value["RandomPassword"])["ARN"])

    def create_bus(self, name: str) -> Callable[[], list[Any]]:
        """Returns a way to take what a rule on the bus has matched."""
        events, queues = self.client("events"), self.client("sqs")
        events.create_event_bus(Name=name)
        url = queues.create_queue(QueueName=name)["QueueUrl"]
        target = {"Id": "queue", "Arn": f"arn:aws:sqs:us-east-1:{ACCOUNT}:{name}"}
        events.put_rule(Name="users", EventBusName=name, EventPattern=json.dumps({"source": ["postern"]}))
        events.put_targets(Rule="users", EventBusName=name, Targets=[target])

        def matched() -> list[Any]:
            messages = queues.receive_message(QueueUrl=url, MaxNumberOfMessages=10).get("Messages", [])
            return [json.loads(message["Body"]) for message in messages]

        return matched

    def note(self, function: str, service: str, target: str, body: bytes, accepted: bool) -> None:
        if service == "secretsmanager":
            self.calls.add(Call(function, f"secretsmanager:{target}", json.loads(body).get("SecretId", "")))
        elif service == "dynamodb" and target == "GetItem":
            read = json.loads(body)
            table = Stack().name(read["TableName"] + ".Arn")
            self.calls.add(Call(function, "dynamodb:GetItem", table, read["Key"]["pk"]["S"]))
        elif target == "PutEvents":
            for entry in json.loads(body)["Entries"]:
                bus = f"arn:aws:events:us-east-1:{ACCOUNT}:event-bus/{entry['EventBusName']}"
                self.calls.add(Call(function, "events:PutEvents", bus))
        elif target == "/v2/email/outbound-emails":
            mail = json.loads(body)
            sender = parseaddr(mail["FromEmailAddress"])[1]
            for resource in (f"identity/{sender}", f"configuration-set/{mail['ConfigurationSetName']}"):
                self.calls.add(Call(function, "ses:SendEmail", f"arn:aws:ses:us-east-1:{ACCOUNT}:{resource}", sender))
            self.mails += [mail] * accepted


@contextmanager
def moto(folder: Path) -> Iterator[Aws]:
    # moto's DynamoDB is not safe across threads.
    aws, port, one_at_a_time = Aws(), free_port(), Lock()

    class Proxy(BaseHTTPRequestHandler):
        def forward(self) -> None:
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            scope = re.search(r"/([^/]+)/cloudformation/aws4_request", self.headers.get("Authorization", ""))
            if scope and aws.cloudformation:
                status, answer = aws.cloudformation.answer(scope[1], body)
                return self.answer(status, {}, answer)
            if self.path == "/v2/email/account":
                account = {"ProductionAccessEnabled": not aws.in_sandbox, "SendingEnabled": True}
                return self.answer(200, {}, json.dumps(account).encode())
            if self.path.removeprefix("/v2/email/identities/") in aws.verified:
                return self.answer(200, {}, b'{"VerifiedForSendingStatus": true}')
            if self.path.startswith("/v2/email/suppression/"):
                return self.answer(404, {"x-amzn-errortype": "NotFoundException"}, b"{}")
            with one_at_a_time:
                url = f"http://127.0.0.1:{port}{self.path}"
                reply = requests.request(self.command, url, data=body, headers=dict(self.headers), timeout=60)
            if signed := re.search(r"Credential=(.+?)/.+?/.+?/(.+?)/", self.headers.get("Authorization", "")):
                target = self.headers.get("X-Amz-Target", self.path).rpartition(".")[2]
                aws.note(signed[1], signed[2], target, body, reply.ok)
            kept = {name: value for name, value in reply.headers.items() if name.lower().startswith(("x-", "etag"))}
            self.answer(reply.status_code, kept, reply.content)

        def answer(self, status: int, headers: dict[str, str], body: bytes) -> None:
            self.send_response_only(status)
            for name, value in {**headers, "Content-Length": str(len(body)), "Connection": "close"}.items():
                self.send_header(name, value)
            self.end_headers()
            with suppress(BrokenPipeError):
                self.wfile.write(body)

        do_HEAD = do_GET = do_POST = do_PUT = do_DELETE = forward

    command = [sys.executable, "-m", "moto.server", "--host", "127.0.0.1", "--port", str(port)]
    with serving(command, port, folder / "moto.log"), ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as proxy:
        aws.url = f"http://127.0.0.1:{proxy.server_port}"
        Thread(target=proxy.serve_forever).start()
        try:
            # moto loads a service at its first call, which takes longer than a function waits.
            aws.client("dynamodb").list_tables()
            aws.client("sesv2").list_email_identities()
            yield aws
        finally:
            proxy.shutdown()
