"""template.yaml as CloudFormation would see it: translated by SAM, with its intrinsics resolved."""

import copy
import json
import re
from functools import cache
from pathlib import Path
from typing import Any

from cfnlint.decode import cfn_yaml
from samtranslator.parser.parser import Parser
from samtranslator.translator.translator import Translator

from .process import ROOT

ACCOUNT = "123456789012"
SENDER = "auth@example.com"


@cache
def source(path: Path = ROOT / "template.yaml") -> Any:
    return json.loads(json.dumps(cfn_yaml.load(str(path))))


@cache
def translated(path: Path = ROOT / "template.yaml") -> Any:
    template = copy.deepcopy(source(path))
    template["Globals"]["Function"]["CodeUri"] = "s3://bucket/code.zip"
    return translate(template)


def translate(template: Any) -> Any:
    session = type("Session", (), {"region_name": "us-east-1"})()
    translator = Translator(None, Parser(), boto_session=session)
    return translator.translate(template, {"MailDefaultSender": SENDER})


def logical_ids() -> dict[str, str]:
    """Each function's logical id, by the name of its binary."""
    functions = {name: r for name, r in source()["Resources"].items() if r["Type"] == "AWS::Serverless::Function"}
    return {resource["Metadata"]["BuildProperties"]["Binary"]: name for name, resource in functions.items()}


class Stack:
    """The template with values for its parameters. A resource's name is its logical id, unless given."""

    def __init__(self, template: Any = None, /, **values: str) -> None:
        self.template = template or translated()
        defaults = {name: str(spec.get("Default", SENDER)) for name, spec in self.template["Parameters"].items()}
        pseudo = {"AWS::Partition": "aws", "AWS::Region": "us-east-1", "AWS::AccountId": ACCOUNT}
        self.values = defaults | pseudo | {"AWS::StackName": "postern", "Api": "abc123", "HttpApi": "def456"} | values

    def properties(self, logical_id: str) -> Any:
        return self.resolve(self.template["Resources"][logical_id]["Properties"])

    def existing(self, section: str) -> dict[str, Any]:
        """The resources or outputs whose condition holds, resolved."""
        entries = self.template[section].items()
        kept = {name: e for name, e in entries if "Condition" not in e or self.resolve({"Condition": e["Condition"]})}
        return {name: self.resolve({k: v for k, v in e.items() if k != "Condition"}) for name, e in kept.items()}

    def output(self, name: str) -> Any:
        return self.resolve(self.template["Outputs"][name]["Value"])

    def function(self, binary: str) -> Any:
        return self.properties(logical_ids()[binary])

    def statements(self, binary: str) -> list[Any]:
        """What the function's role is allowed, apart from AWS's own policy for writing logs."""
        role = self.properties(logical_ids()[binary] + "Role")
        managed = [arn for arn in role["ManagedPolicyArns"] if not arn.endswith("/AWSLambdaBasicExecutionRole")]
        policies = [*map(self.properties, managed), *role.get("Policies", [])]
        return [statement for policy in policies for statement in policy["PolicyDocument"]["Statement"]]

    def name(self, reference: str) -> str:
        resource, _, attribute = reference.partition(".")
        if resource.endswith("Table") and attribute == "Arn":
            return f"arn:aws:dynamodb:us-east-1:{ACCOUNT}:table/{resource}"
        return self.values.get(reference, reference)

    def resolve(self, node: Any) -> Any:
        match node:
            case {"Ref": reference}:
                return self.name(reference)
            case {"Fn::GetAtt": parts}:
                return self.name(".".join(parts))
            case {"Fn::Sub": str(text)}:
                return self.resolve({"Fn::Sub": [text, {}]})
            case {"Fn::Sub": [text, local]}:
                return re.sub(r"\$\{(.+?)}", lambda m: self.resolve(local.get(m[1], {"Ref": m[1]})), text)
            case {"Fn::If": [condition, yes, no]}:
                return self.resolve(yes if self.resolve(self.template["Conditions"][condition]) else no)
            case {"Fn::Equals": [left, right]}:
                return self.resolve(left) == self.resolve(right)
            case {"Fn::Not": [condition]}:
                return not self.resolve(condition)
            case {"Fn::And": conditions}:
                return all(map(self.resolve, conditions))
            case {"Fn::Or": conditions}:
                return any(map(self.resolve, conditions))
            case {"Condition": str(name)} if len(node) == 1:
                return self.resolve(self.template["Conditions"][name])
            case {"Fn::FindInMap": [name, row, column]}:
                return self.template["Mappings"][name][self.resolve(row)][column]
            case {"Fn::Split": [separator, text]}:
                return self.resolve(text).split(separator)
            case {"Fn::Select": [index, values]}:
                return self.resolve(values)[index]
            case dict():
                return {key: self.resolve(value) for key, value in node.items()}
            case list():
                return [value for value in map(self.resolve, node) if value != "AWS::NoValue"]
        return node
