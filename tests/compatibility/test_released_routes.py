"""A client written against a release can still send what it sent, and read what it read."""


def shape(schema, document, where="", seen=()):
    """Each field's path with each type and value that it may have, and "required" where it is."""
    if reference := schema.get("$ref"):
        if reference not in seen:
            named = document["components"]["schemas"][reference.rpartition("/")[2]]
            yield from shape(named, document, where, (*seen, reference))
        return
    for choice in (*schema.get("anyOf", ()), *schema.get("oneOf", ())):
        yield from shape(choice, document, where, seen)
    if "type" in schema:
        yield where, schema["type"]
    yield from ((where, f"value {value}") for value in schema.get("enum", ()))
    yield from ((f"{where}.{name}", "required") for name in schema.get("required", ()))
    inner = {f".{name}": field for name, field in schema.get("properties", {}).items()}
    inner |= {"[]": schema.get("items"), ".*": schema.get("additionalProperties")}
    for step, field in inner.items():
        if isinstance(field, dict):
            yield from shape(field, document, where + step, seen)


def facts(document):
    """What the routes accept, and what they answer."""
    accepted, answered = set(), set()
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            route = f"{method.upper()} {path}"
            accepted.add((route, "exists"))
            for each in operation.get("parameters", ()):
                accepted.update(shape(each["schema"], document, f"{route}.{each['name']}"))
                accepted.update([(f"{route}.{each['name']}", "required")] * each["required"])
            for kind, body in operation.get("requestBody", {}).get("content", {}).items():
                accepted.update(shape(body["schema"], document, f"{route} {kind}"))
            for status, response in operation["responses"].items():
                answered.add((route, status))
                for kind, body in response.get("content", {}).items():
                    answered.update(shape(body.get("schema", {}), document, f"{route} {status} {kind}"))
    return accepted, answered


def test_the_recorded_routes_parameters_and_fields(release, world):
    accepted_then, answered_then = facts(release.read("openapi.json"))
    accepted, answered = facts(world.api.get("/openapi.json").json())
    assert len(answered_then) > 1000
    assert answered_then - answered == set()
    assert {fact for fact in accepted_then - accepted if fact[1] != "required"} == set()
    known = {where for where, _ in accepted_then}
    newly_required = [where for where, what in accepted - accepted_then if what == "required"]
    assert [where for where in newly_required if where.rpartition(".")[0] in known] == []
