"""Deploying over a stack of an earlier release replaces nothing.

`released/` holds each release's template. Never change one.
"""

from pathlib import Path

import pytest

from support.template import Stack, translated

# Where a change of properties is made in place, as long as the resource's own name stays.
UPDATED_IN_PLACE = {"AWS::Lambda::Function", "AWS::IAM::Role", "AWS::IAM::ManagedPolicy", "AWS::ApiGateway::RestApi"}
UPDATED_IN_PLACE |= {"AWS::ApiGateway::Stage"}
NAMES = ("FunctionName", "RoleName", "ManagedPolicyName", "Path", "Description", "StageName", "RestApiId")


@pytest.fixture(params=sorted(path.name for path in (Path(__file__).parent / "released").iterdir()))
def released(request):
    return translated(Path(__file__).parent / "released" / request.param)


@pytest.fixture(params=[{}, {"DomainName": "auth.example.com", "HostedZoneId": "Z1", "RequireApiKey": "true"}])
def before_and_after(request, released):
    """CloudFormation compares values as they resolve, and a new parameter takes its default."""
    return Stack(released, **request.param), Stack(**request.param)


def without(key, mapping):
    return {name: value for name, value in mapping.items() if name != key}


def lasting_part(resource):
    if resource["Type"] == "AWS::CloudWatch::Alarm":
        # An alarm's description is changed in place.
        return resource | {"Properties": without("AlarmDescription", resource["Properties"])}
    if resource["Type"] not in UPDATED_IN_PLACE:
        return resource
    return resource | {"Properties": {name: resource["Properties"].get(name) for name in NAMES}}


def test_every_resource_keeps_its_id_and_is_not_replaced(before_and_after):
    before, after = (stack.existing("Resources") for stack in before_and_after)
    # SAM names a deployment after its contents, so that every change of the API makes a new one.
    kept = {name: r for name, r in before.items() if r["Type"] != "AWS::ApiGateway::Deployment"}
    assert {"RootSecret", "AccountsTable", "CountersTable", "Api", "LoginFunction"} <= set(kept)
    for name, resource in kept.items():
        assert lasting_part(after[name]) == lasting_part(resource), name


def test_every_parameter_takes_what_it_took_and_a_new_one_has_a_default(released):
    for name, parameter in released["Parameters"].items():
        assert without("Description", translated()["Parameters"][name]) == without("Description", parameter), name
    assert all("Default" in p for name, p in translated()["Parameters"].items() if name not in released["Parameters"])


def test_every_output_and_route_stays(before_and_after):
    before, after = before_and_after
    for name, output in before.existing("Outputs").items():
        assert without("Description", after.existing("Outputs")[name]) == without("Description", output), name
    paths = after.properties("Api")["Body"]["paths"]
    for path, methods in before.properties("Api")["Body"]["paths"].items():
        assert methods.items() <= paths[path].items(), path
