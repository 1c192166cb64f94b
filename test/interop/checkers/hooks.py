"""Gives each generated request the token that its operation wants, and every other one values that exist."""

import collections
import json
import os
import sys

import schemathesis

PLAN = json.loads(os.environ["PLAN"])
sent = collections.Counter()

schemathesis.serializer.alias("application/gzip", "application/octet-stream")


def stay_with_the_server(event, args):
    if event == "socket.connect":
        address = args[1][:2]
    elif event == "socket.getaddrinfo":
        address = args[:2]
    else:
        return
    if address != ("127.0.0.1", PLAN["port"]):
        raise OSError(f"{address} is not the server under test")


sys.addaudithook(stay_with_the_server)


def steer(values, turn):
    """A random string is next to never the name of anything, so it would only ever meet a 400 or a 404."""
    if isinstance(values, list):
        for item in values:
            steer(item, turn)
    if not hasattr(values, "items"):
        return
    for name, value in list(values.items()):
        known = PLAN["known"].get(name)
        if known and not isinstance(value, (dict, list)):
            values[name] = known[turn % len(known)]
        else:
            steer(value, turn)


@schemathesis.hook
def before_call(context, case, kwargs):
    operation = case.operation.definition.raw["operationId"]
    turn, steered = divmod(sent[operation], 2)
    sent[operation] += 1
    for values in (case.path_parameters, case.query, case.body):
        if steered:
            steer(values, turn)
        for name, value in PLAN["fixed"].get(operation, {}).items():
            if hasattr(values, "items") and name in values:
                values[name] = value
    case.headers["X-P2-Sensitive-Solution"] = PLAN["password"]
    if operation in PLAN["tokens"]:
        case.headers["Authorization"] = f"Bearer {PLAN['tokens'][operation]}"


@schemathesis.hook
def after_call(context, case, response):
    with open("answers", "a") as answers:
        print(case.operation.definition.raw["operationId"], response.status_code, file=answers)
