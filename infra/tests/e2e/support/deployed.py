"""What the CLI's `--stack` finds."""

import json
from collections.abc import Callable

from .aws import Aws
from .process import POSTERN, run
from .template import Stack, source


def create_stack(aws: Aws, url: str, secret: str = "", **chosen: str) -> Callable[..., str]:
    """A stack with the real template's outputs, since moto cannot run the SAM transform."""
    outputs = {
        "ApiUrl": url,
        "AccountsTableName": "AccountsTable",
        "CountersTableName": "CountersTable",
        "RootSecretArn": secret or aws.create_state(),
        "DeadLetterQueueUrl": {"Ref": "Queue"},
        "ProxySecretIsSet": Stack(**chosen).output("ProxySecretIsSet"),
    }
    assert set(outputs) <= set(source()["Outputs"])
    template = {
        "Parameters": {
            name: {"Type": "String", "Default": "****" if spec.get("NoEcho") else Stack(**chosen).values[name]}
            for name, spec in source()["Parameters"].items()
        },
        "Resources": {"Queue": {"Type": "AWS::SQS::Queue", "Properties": {"QueueName": "dead"}}},
        "Outputs": {name: {"Value": value} for name, value in outputs.items()},
    }
    aws.client("cloudformation").create_stack(StackName="auth", TemplateBody=json.dumps(template))
    return lambda *words, status=0: run(
        POSTERN, *words, "--stack", "auth", env={"AWS_ENDPOINT_URL": aws.url}, status=status
    )
