"""The template holds what the code expects."""

import json
import re
from fnmatch import fnmatchcase

import boto3
import openapi_spec_validator
import pytest

from support.iam import Call, denied
from support.process import POSTERN, ROOT, run
from support.template import Stack, logical_ids, source, translated

ANY = "x-amazon-apigateway-any-method"


@pytest.fixture(scope="module")
def routes():
    return json.loads(run(POSTERN, "routes", "--json"))


def paths(**parameters):
    return Stack(**parameters).properties("Api")["Body"]["paths"]


def keyed_methods(route):
    """HEAD runs a GET's handler, and so must not be a way around its key."""
    return [route["method"], *(["HEAD"] if route["method"] == "GET" else [])] if route["keyed"] else []


def test_every_binary_is_a_function_with_a_sample_event():
    binaries = {path.stem for path in (ROOT / "functions/src/bin").iterdir()}
    assert set(logical_ids()) == binaries == {path.stem for path in (ROOT / "infra/events").iterdir()}


def test_the_routes_are_the_codes(routes):
    expected = {("/{proxy+}", ANY, "InfoFunction")}
    for route in routes:
        methods = [ANY, *map(str.lower, keyed_methods(route) + [route["method"]] * route["throttled"])]
        expected |= {(route["resource"], method, logical_ids()[route["function"]]) for method in methods}
    found = {
        (path, method, re.search(r"functions/(\w+)\.Arn", operation["x-amazon-apigateway-integration"]["uri"])[1])
        for path, methods in paths().items()
        for method, operation in methods.items()
    }
    assert found == expected
    for function in {function for _, _, function in found}:
        grant = Stack().properties(function.removesuffix("Function") + "Permission")
        assert (grant["FunctionName"], grant["SourceArn"].rpartition(":")[2]) == (function, "abc123/*")


def test_the_api_key_is_asked_for_only_where_and_when_it_should_be(routes):
    def keyed(**parameters):
        operations = [(p, m, o) for p, methods in paths(**parameters).items() for m, o in methods.items()]
        return {(path, method.upper()) for path, method, operation in operations if operation.get("security")}

    assert keyed() == set()
    assert keyed(RequireApiKey="true") == {(route["path"], m) for route in routes for m in keyed_methods(route)}
    assert not any(re.search(r"^/account|well-known|\{token}", path) for path, _ in keyed(RequireApiKey="true"))


def test_throttles_name_real_methods_and_gateway_errors_are_in_the_envelope():
    for setting in Stack().properties("ApiprodStage")["MethodSettings"][1:]:
        assert setting["HttpMethod"].lower() in paths()[setting["ResourcePath"][1:].replace("~1", "/")]
    for response in Stack().properties("Api")["Body"]["x-amazon-apigateway-gateway-responses"].values():
        body = response["responseTemplates"]["application/json"].replace("$context.error.messageString", '"text"')
        assert {"success", "message", "data", "code"} <= set(json.loads(body))
        assert "gatewayresponse.header.Access-Control-Allow-Origin" in response["responseParameters"]


def test_a_page_has_the_throttle_of_the_route_that_does_the_same():
    settings = Stack(LoginRate="7", MailingRate="3").properties("ApiprodStage")["MethodSettings"]
    rates = {setting["ResourcePath"]: setting["ThrottlingRateLimit"] for setting in settings}
    pages = {"sign-in": "7", "sign-up": "3", "forgot": "3", "resend": "3", "email-code": "3"}
    assert {page: rates[f"/~1account~1{page}"] for page in pages} == pages


def test_max_memory_caps_every_function_and_raises_none():
    def sizes(**parameters):
        return [Stack(**parameters).function(binary)["MemorySize"] for binary in logical_ids()]

    assert set(sizes()) == {256, 1024, 1769}
    for cap in source()["Parameters"]["MaxMemory"]["AllowedValues"]:
        assert sizes(MaxMemory=cap) == [min(size, int(cap)) for size in sizes()]


def test_nothing_that_outlives_a_stack_has_a_name_that_the_next_needs():
    for logical_id, resource in translated()["Resources"].items():
        if resource.get("DeletionPolicy", "").startswith("Retain"):
            assert not {"Name", "TableName"} & set(resource["Properties"]), logical_id
    basic_role = [{"Effect": "Allow", "Action": ["logs:CreateLogGroup", "logs:PutLogEvents"], "Resource": "*"}]
    for binary in logical_ids():
        make, write = (Call(binary, action, "/postern/postern") for action in basic_role[0]["Action"])
        assert denied(basic_role + Stack().statements(binary), [make, write]) == {make}


@pytest.mark.parametrize("domain", ["", "auth.example.com"])
def test_the_http_api_replaces_the_rest_api_and_nothing_still_names_that(domain):
    rest, http = (Stack(Gateway=kind, DomainName=domain) for kind in ("rest", "http"))
    for stack, absent in [(rest, "def456"), (http, "abc123")]:
        assert absent not in json.dumps([stack.existing("Resources"), stack.existing("Outputs")])
    assert set(http.existing("Resources")) - set(rest.existing("Resources")) == {"HttpApi", "HttpStage"} | (
        {"HttpDomainMapping"} if domain else set()
    )
    assert http.output("ApiUrl") == f"https://{domain or 'def456.execute-api.us-east-1.amazonaws.com'}"
    assert http.properties("LoginPermission")["SourceArn"].endswith(":def456/*")


def test_the_http_api_leads_each_route_to_its_function_under_the_same_throttle(routes):
    http = Stack(Gateway="http", LoginRate="7", MailingRate="3")
    body, throttles = http.properties("HttpApi")["Body"], http.properties("HttpStage")["RouteSettings"]
    rest = Stack(LoginRate="7", MailingRate="3").properties("ApiprodStage")["MethodSettings"][1:]
    expected = {
        f"{s['HttpMethod']} {s['ResourcePath'][1:].replace('~1', '/')}{end}": s["ThrottlingRateLimit"]
        for s in rest
        for end in ("", "/{proxy+}")
    }
    assert {key: setting["ThrottlingRateLimit"] for key, setting in throttles.items()} == expected
    assert all(key.split()[0].lower() in body["paths"][key.split()[1]] for key in throttles)
    for route in routes:
        path = "/$default" if route["function"] == "info" else re.sub(r"/\{.*", "/{proxy+}", route["resource"])
        for operation in (value for key, value in body["paths"][path].items() if key != "parameters"):
            name = operation["x-amazon-apigateway-integration"]["$ref"].rpartition("/")[2]
            integration = body["components"]["x-amazon-apigateway-integrations"][name]
            assert f"functions/{logical_ids()[route['function']]}.Arn" in integration["uri"]
            assert integration["payloadFormatVersion"] == "2.0"


def test_the_http_apis_body_is_sound_openapi():
    """API Gateway takes anything else for a warning, which fails the deploy."""
    body = Stack(Gateway="http").properties("HttpApi")["Body"]
    openapi_spec_validator.validate(body)
    for path, item in body["paths"].items():
        assert [parameter["name"] for parameter in item.get("parameters", [])] == re.findall(r"\{(.+?)\}", path)


def test_the_tables_are_the_codes(dev):
    url = (dev.data / "database-url").read_text()
    local = boto3.client("dynamodb", "us-east-1", endpoint_url=url, aws_access_key_id="x", aws_secret_access_key="x")

    def shape(table, ttl):
        indexes = [(i["IndexName"], i["KeySchema"], i["Projection"]) for i in table.get("GlobalSecondaryIndexes", [])]
        stream = table.get("StreamSpecification", {}).get("StreamViewType")
        attributes = sorted(map(str, table["AttributeDefinitions"]))
        return table["KeySchema"], attributes, indexes, stream, ttl["AttributeName"]

    for logical_id, name in [("AccountsTable", "postern-accounts"), ("CountersTable", "postern-counters")]:
        declared = Stack().properties(logical_id)
        ttl = local.describe_time_to_live(TableName=name)["TimeToLiveDescription"]
        created = shape(local.describe_table(TableName=name)["Table"], ttl)
        assert shape(declared, declared["TimeToLiveSpecification"]) == created
    for kept in ("AccountsTable", "CountersTable", "RootSecret"):
        assert translated()["Resources"][kept]["DeletionPolicy"].startswith("Retain")


def test_every_setting_has_a_parameter_that_reaches_the_functions():
    settings = set(re.findall(r"(?m)^\| `([A-Z0-9_]+)`", (ROOT / "docs/reference/settings.md").read_text()))
    by_the_stack = {"ACCOUNTS_TABLE", "COUNTERS_TABLE", "ROOT_SECRET_ARN", "ROOT_SECRET", "SES_CONFIGURATION_SET"}
    assert set(Stack().function("mailer")["Environment"]["Variables"]) == settings | {"AWS_ENDPOINT_URL"}
    for setting in settings - by_the_stack:
        parameter = "".join(word.capitalize() for word in setting.split("_"))
        assert parameter in source()["Parameters"]
        assert Stack(**{parameter: "chosen"}).function("mailer")["Environment"]["Variables"][setting] == "chosen"
    assert "MAIL_PASSWORD" not in Stack().function("login")["Environment"]["Variables"]


def test_the_console_shows_every_parameter_in_a_group_with_a_plain_description():
    groups = source()["Metadata"]["AWS::CloudFormation::Interface"]["ParameterGroups"]
    assert sorted(name for group in groups for name in group["Parameters"]) == sorted(source()["Parameters"])
    for name, parameter in source()["Parameters"].items():
        assert re.fullmatch(r"[A-Z][^`\[\]]+\.", parameter["Description"]), name


def test_the_translated_template_is_within_quota_and_has_no_cycle(tmp_path):
    resources = translated()["Resources"]
    assert len(resources) < 500

    def lint(template, status):
        (tmp_path / "template.json").write_text(json.dumps(template))
        return run("cfn-lint", "--non-zero-exit-code", "error", "-t", tmp_path / "template.json", status=status)

    lint(translated(), status=0)
    cyclic = json.loads(json.dumps(translated()))
    cyclic["Resources"]["LoginFunction"]["Properties"]["Environment"]["Variables"]["PUBLIC_URL"] = {"Ref": "Api"}
    assert "Circular" in lint(cyclic, status=2)


@pytest.mark.parametrize(
    ("given", "trusted"),
    [("acme/auth", {"acme/auth", "acme@1/auth@2", "acme@8/auth@9"}), ("acme@1/auth@2", {"acme@1/auth@2"})],
)
def test_the_deploy_role_trusts_its_repository_in_either_spelling_and_no_other(given, trusted):
    role = Stack(source(ROOT / "infra/deploy-role.yaml"), Repository=given).properties("Role")
    (statement,) = role["AssumeRolePolicyDocument"]["Statement"]
    patterns = statement["Condition"]["StringLike"]["token.actions.githubusercontent.com:sub"]
    names = ["acme/auth", "acme@1/auth@2", "acme@8/auth@9", "acme2@1/auth@2", "acme@1/auth2@2", "acme@1/x-auth@2"]
    for environment, expected in [("production", trusted), ("staging", set())]:
        subjects = {name: f"repo:{name}:environment:{environment}" for name in names}
        assert {name for name in names if any(fnmatchcase(subjects[name], p) for p in patterns)} == expected
