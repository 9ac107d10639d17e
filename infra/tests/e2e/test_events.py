"""Events and hooks, as a team meets them."""

import json

import jwt
import requests

from support.deployed import create_stack
from support.dev import dev_stack
from support.iam import Call, denied
from support.team import SECRET
from support.template import Stack


def test_standardwebhooks_verifies_events_and_both_hooks(team, tmp_path):
    team.answers = {"/join": {"allow": True, "groups": ["café"]}, "/claims": {"claims": {"tenant": "acme"}}}
    urls = {"WEBHOOK_URL": team.url, "SIGN_UP_HOOK_URL": f"{team.url}/join", "TOKEN_HOOK_URL": f"{team.url}/claims"}
    with dev_stack(tmp_path, WEBHOOK_SECRET=SECRET, **urls) as dev:
        claims = jwt.decode(dev.member("jane")["access_token"], options={"verify_signature": False})
        assert (claims["groups"], claims["tenant"]) == (["café"], "acme")
        types = [call["type"] for call in team.next(4)]
        assert types == ["sign_up.requested", "token.requested", "user.created", "user.verified"]

        dev.postern("users", "delete", "jane", "--yes")
        (event,) = team.next(1)
        assert set(event) == {"id", "type", "timestamp", "data"}
        assert (event["type"], event["data"]["id"]) == ("user.deleted", claims["sub"])
        assert event["id"] in requests.get(f"{dev.url}/_dev/events", timeout=30).text


def test_a_receiver_that_hangs_holds_up_no_request_and_no_mail(team, tmp_path):
    team.is_up.clear()
    with dev_stack(tmp_path, WEBHOOK_SECRET=SECRET, WEBHOOK_URL=team.url) as dev:
        for name in ("jane", "bob"):
            assert dev.member(name)["access_token"]
        waiting = {event["id"] for event in json.loads(dev.postern("events", "list", "--json"))}
        assert len(waiting) == 4
        team.is_up.set()
        while waiting:
            waiting.discard(team.next(1)[0]["id"])


def test_commands_on_a_stack_queue_its_events_and_doctor_misses_its_bus(aws):
    postern = create_stack(aws, "http://127.0.0.1:1", EventBus="app", WebhookUrl="https://example.com/events")
    postern("users", "invite", "jane@example.com")
    assert sorted(event["to"] for event in json.loads(postern("events", "list", "--json"))) == ["bus", "webhook"]
    assert "FAIL  Events: there is no bus app" in postern("doctor", status=1)
    aws.create_bus("app")
    assert "ok    Events" in postern("doctor", status=1)


def test_the_stack_has_nothing_for_events_until_it_has_a_receiver():
    def parts(**parameters):
        return {name for name in Stack(**parameters).existing("Resources") if "Event" in name and "Mailer" not in name}

    assert parts() == set()
    assert {"EventSenderFunction", "EventStream"} < parts(WebhookUrl="https://example.com") == parts(EventBus="app")

    elsewhere = "arn:aws:events:eu-west-1:210987654321:event-bus/app"
    put = Call("event-sender", "events:PutEvents", elsewhere)
    allowed = [not denied(Stack(EventBus=bus).statements("event-sender"), [put]) for bus in (elsewhere, "app", "")]
    assert allowed == [True, False, False]
